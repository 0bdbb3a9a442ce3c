"""Which result tables to offer a user, and under which headings."""

from urllib.parse import urlencode

import polars as pl
from django.http import Http404
from django.urls import reverse

from calculations.engine import result_tables
from calculations.engine.table_description import ResultTable
from calculations.engine.trading.result_tables import CHARGEABLE_DEMAND
from calculations.models.runs import Run
from calculations.publication import results
from registers.actors import Actor

HEADINGS = {
    "Supplier volumes": result_tables.SUPPLIER_TABLES,
    "Balancing services": result_tables.FLEXIBILITY_TABLES,
    "Declared sites": (*result_tables.SITE_TABLES, CHARGEABLE_DEMAND),
    "Reports": (*result_tables.REPORTS, result_tables.EXCEPTIONS),
}
OTHER_HEADING = "Prices and charges"

#: Tables that are read together, and so are shown as tabs of one page.
COMPANIONS = tuple(
    (first, *others)
    for first in results.RESULT_TABLES
    if (others := [t.name for t in results.RESULT_TABLES.values() if t.beside == first])
)
ROLE_OF_OWNER = {"supplier_id": "supplier", "party_id": "vlp"}


def slug(name: str) -> str:
    return name.replace("_", "-")


def table_at(table_slug: str) -> ResultTable:
    """The table that an address names."""
    try:
        return {slug(name): table for name, table in results.RESULT_TABLES.items()}[table_slug]
    except KeyError:
        raise Http404 from None


def url_of(name: str, run: Run, **filters: str) -> str:
    """The page of one of a run's tables."""
    return f"{reverse('result', args=[slug(name)])}?{urlencode({'run': run.pk, **filters})}"


def concerns(table: ResultTable, actor: Actor) -> bool:
    """Whether the actor's roles could give it rows of a table. This tidies menus, and no more."""
    roles = {*table.roles, *(ROLE_OF_OWNER.get(owner) for owner in table.owners)}
    if "distributor" in table.keys:
        roles.add("distributor")
    return actor.is_bscco or table.public or not roles.isdisjoint(actor.roles)


def has_rows(rows: pl.LazyFrame) -> bool:
    return not rows.head(1).collect().is_empty()


def is_offered(table: ResultTable, run: Run, actor: Actor) -> bool:
    """A long report is offered unread, since reading it would first have to work it out."""
    return (
        concerns(table, actor)
        if table.on_demand
        else has_rows(results.seen(run, table.name, actor))
    )


def offered(run: Run, actor: Actor) -> dict[str, list[tuple[ResultTable, str]]]:
    """By heading, the tables that hold something for the actor, each with its address."""
    heading_of = {table.name: heading for heading, group in HEADINGS.items() for table in group}
    groups: dict[str, list[tuple[ResultTable, str]]] = {}
    for name, table in results.RESULT_TABLES.items():
        if is_offered(table, run, actor):
            heading = heading_of.get(name, OTHER_HEADING)
            groups.setdefault(heading, []).append((table, url_of(name, run)))
    return groups


def tabs(table: ResultTable, run: Run) -> list[tuple[str, str]]:
    """The titles and addresses of a table and its companions, if it has any."""
    names = next((group for group in COMPANIONS if table.name in group), ())
    return [(results.RESULT_TABLES[name].title, url_of(name, run)) for name in names]

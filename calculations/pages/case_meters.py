"""From a case about many meters to the explanation that lists them."""

from collections.abc import Iterator

import polars as pl

from calculations.lifecycle import runs
from calculations.models.runs import Run
from calculations.pages.analysis.explain import url_of
from calculations.publication import results
from calculations.store.files import StoreError
from registers.actors import Actor
from registers.models.cases import Case
from registers.pages.casework.case_days import standing
from registers.pages.casework.causes import Link
from registers.pages.casework.cures import LISTINGS
from registers.pages.common.words import show

KINDS = ("missing_export_readings", "unregistered_readings", "wrong_bm_unit")
DAYS_LINKED = 3


def to_its_meters(case: Case, actor: Actor) -> Iterator[Link]:
    """A link for each of the case's latest days, where the day's latest run found the same."""
    if case.kind not in KINDS:
        return
    days = sorted({each.settlement_date for each in standing(case) if each.settlement_date})
    own = pl.col("kind") == case.kind, pl.col("subject") == case.subject
    party = pl.col("party_id").fill_null("") == case.party_id
    for day in reversed(days[-DAYS_LINKED:]):
        run = runs.latest(day)
        if run is None or not Run.objects.visible_to(actor).filter(pk=run.pk).exists():
            continue
        try:
            found = results.seen(run, "exceptions", actor, *own, party).head(1).collect()
        except StoreError:  # a damaged file must not close the case's page too
            continue
        for row in found.to_dicts():
            yield Link(f"List the meters of {show(day)}", url_of(run, "exceptions", "mwh", row))


LISTINGS.append(to_its_meters)

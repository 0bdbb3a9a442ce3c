"""A record's recent figures and open cases, for its own page."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from django.db.models import Q

from calculations.pages.over_time import panels
from calculations.pages.over_time.panels import Stat
from calculations.pages.over_time.window import Window
from calculations.publication.over_time.totals import Where
from registers.actors import Actor
from registers.models.cases import Case
from registers.models.records import MODELS, Record, RecordQuerySet
from registers.pages import records
from settlement_portal.pages.boards import charges, lead_party, supplier
from settlement_portal.pages.boards.board import ROWS_SHOWN, Panel, Section

RECENT_DAYS = 28


class Recent(Section):
    """The four weeks to the latest settled day or, for a record that ended, to its last."""

    def __init__(self, record: Record, actor: Actor) -> None:
        super().__init__()
        self.values, self.actor = record.values, actor
        self.window = window = Window.recent(actor, RECENT_DAYS)
        if (end := self.values.get("effective_to")) and end < window.range.last:
            window.range = window.range.ending(end, RECENT_DAYS)

    def show(self, name: str, where: Where, *columns: str, title: str = "") -> None:
        """Headlines of a table, if it has anything, and a chart of the first."""
        if (both := self.window.read(name).where(where)).now.is_empty:
            return
        # A page over time takes one value for each subject.
        lists = {key: [v] if isinstance(v, str) else list(v) for key, v in where.items()}
        one = {key: values[0] for key, values in lists.items() if len(values) == 1}
        has_page = len(one) == len(where)
        for column in columns:
            url = self.window.url(name, figure=column, **one) if has_page else ""
            self.stats.append(Stat.of(both, column, title, url))
        if not self.panels:
            chart = panels.trend(self.window, both, columns[0], title, **one)
            self.add(Panel(chart=chart if has_page else replace(chart, links=())))

    def alike(self, table: str, column: str, **same: Any) -> list[str]:
        return list(self.rows(table).filter(**same).values_list(column, flat=True).distinct())

    def rows(self, table: str) -> RecordQuerySet:
        return MODELS[table].objects.visible_to(self.actor)


def _about(subjects: Collection[str | None]) -> Q:
    return Q(subject__in=list(filter(None, subjects)))


def _pair(recent: Recent) -> Q:
    values = recent.values
    party, sides = (
        values["party_id"],
        {"import": values["import_msid"], "export": values["export_msid"]},
    )
    msids = [msid for msid in sides.values() if msid]
    recent.show(lead_party.METERS, {"party_id": party, "msid": msids}, "delivered_mwh")
    for side, msid in sides.items() if msids[1:] else ():
        where = {"party_id": party, "msid": msid}
        recent.show(lead_party.METERS, where, "delivered_mwh", title=f"Of that, on the {side} MSID")
    if unit := values["bm_unit_id"]:
        where = {"bm_unit_id": unit, "import_id": sides["import"]}
        recent.show("baselines", where, "baseline_mwh", "metered_mwh")
    return _about(sides.values()) & Q(party_id__in=[party, ""])


def _declaration(recent: Recent) -> Q:
    name = recent.values["declaration_id"]
    where = {"declaration_id": name}
    recent.show(supplier.DECLARED, where, "non_chargeable_mwh", "chargeable_mwh")
    recent.show("on_site_allocations", where, "storage_proportion")
    return _about([name, *recent.alike("emr_declarations", "meter_id", **where)])


def _non_final_demand(recent: Recent) -> Q:
    """Runs keep it by BM Unit, and not by declaration."""
    name = recent.values["declaration_id"]
    msids = recent.alike("non_final_demand_declarations", "msid", declaration_id=name)
    own = recent.rows("metering_systems").filter(msid__in=msids)
    units = recent.alike(
        "bm_units",
        "bm_unit_id",
        party_id=recent.values["supplier_id"],
        gsp_group__in=own.values("gsp_group"),
    )
    title = "The Supplier's Non-Final Demand in this GSP Group"
    recent.show("non_final_demand", {"bm_unit_id": units}, "demand_mwh", title=title)
    return _about([name, *msids])


def _shared_meter(recent: Recent) -> Q:
    primary, msid = recent.values["primary_msid"], recent.values["msid"]
    recent.show(supplier.SHARES, {"msid": msid}, "kwh", title=f"Share of {msid}")
    recent.show(supplier.WHOLES, {"msid": primary}, "kwh")
    split = supplier.shared_meters(recent.window, primary)
    recent.add(split if split and split.sheet and split.sheet.rows[1:] else None)
    return _about([primary, msid])


def _bm_unit(recent: Recent) -> Q:
    where = {"bm_unit_id": recent.values["bm_unit_id"]}
    recent.show("bm_unit_volumes", where, "allocated_demand_mwh", "non_chargeable_mwh")
    recent.show(supplier.CHARGEABLE, where, "chargeable_mwh")
    recent.show("secondary_bm_unit_volumes", where, "demand_mwh")
    if not recent:
        recent.show(lead_party.UNITS, where, "metered_mwh")
    units = recent.window.read(lead_party.UNITS).where(where)
    if told := lead_party.delivery_stats(recent.window, units, **where):
        recent.stats += told
        recent.show(lead_party.UNITS, where, "bm_cashflow_gbp")
    return _about(where.values())


def _party(recent: Recent) -> Q:
    party, window = recent.values["party_id"], recent.window
    recent.show(supplier.TAKES, {"supplier_id": party}, "deemed_take_mwh")
    recent.show(lead_party.METERS, {"party_id": party}, "delivered_mwh")
    if not window.read(supplier.QUALITY).now.where({"supplier_id": party}).is_empty:
        recent.stats.append(supplier.actual_share(window, supplier_id=party))
    if paid := charges.Charges(window, party_id=party):
        recent.stats.append(paid.net("Trading Charges, net credit"))
        recent.add(paid.by_step("Trading Charges paid to it"))
    return Q(party_id=party)


#: For a register, what fills in a record's figures and says which cases are about it.
FIGURES: dict[str, Callable[[Recent], Q]] = {
    "msid_pairs": _pair,
    "emr_declarations": _declaration,
    "non_final_demand_declarations": _non_final_demand,
    "shared_meters": _shared_meter,
    "bm_units": _bm_unit,
    "parties": _party,
}


def beside(record: Record, actor: Actor) -> dict[str, Any]:
    if record.table.name not in FIGURES:
        return {}
    recent = Recent(record, actor)
    cases = Case.objects.visible_to(actor).open().filter(FIGURES[record.table.name](recent))
    return {
        "recent": recent,
        "cases": cases.ranked()[:ROWS_SHOWN],
        "case_count": cases.count(),
    }


records.BESIDE.append(beside)

"""What usually follows a new record, as links to forms that are filled in from it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from django.urls import reverse

from registers.actors import Actor
from registers.models.records import Record
from registers.models.tables.balancing_services import MsidPair
from registers.models.tables.standing_data import BmUnit
from registers.pages.common.catalogue import catalogue

Row = Mapping[str, Any]
#: Its words and its address.
Link = tuple[str, str]

#: The table whose file usually follows a file of each.
NEXT_FILES = {
    "asset_allocations": "delivered_volumes",
    "assets": "asset_allocations",
    "bm_units": "msid_pairs",
    "metering_systems": "readings",
    "msid_pairs": "delivered_volumes",
    "parties": "bm_units",
    "shared_meters": "allocation_schedules",
}


class Step(NamedTuple):
    text: str
    table: str
    answers: Row
    route: str = "add"

    @property
    def url(self) -> str:
        given = {name: value for name, value in self.answers.items() if value is not None}
        return reverse(self.route, args=[self.table], query=given)


def after_a_record(record: Record, actor: Actor) -> list[Link]:
    steps = _STEPS.get(record.table.name, lambda row, actor: ())(record.values, actor)
    return [(step.text, step.url) for step in steps if _may_submit(step.table, actor)]


def after_a_file(table: str, actor: Actor) -> list[Link]:
    if (following := NEXT_FILES.get(table)) and _may_submit(following, actor):
        return [(f"Upload {catalogue()[following].title}", reverse("upload", args=[following]))]
    return []


def _may_submit(table: str, actor: Actor) -> bool:
    return catalogue()[table].register.may_submit(actor)


def _some(row: Row, *names: str) -> dict[str, Any]:
    return {name: row[name] for name in (*names, "party_id", "effective_from") if name in row}


def _of_a_party(party: Row, actor: Actor) -> Iterator[Step]:
    if {"supplier", "vlp", "vtp"} & set(party["roles"]):
        yield Step("Register a BM Unit for it", "bm_units", _some(party))


def _of_a_unit(unit: Row, actor: Actor) -> Iterator[Step]:
    if unit["type"] in ("secondary", "additional"):
        yield Step("Register an MSID Pair in it", "msid_pairs", _some(unit, "bm_unit_id"))


def _of_a_meter(meter: Row, actor: Actor) -> Iterator[Step]:
    yield from _for_readings(meter["msid"], {**meter, "party_id": meter["supplier_id"]})


def _for_readings(meter_id: str, row: Row) -> Iterator[Step]:
    answers = _some(row) | {"meter_id": meter_id}
    yield Step(f"Appoint a data service for {meter_id}", "agent_appointments", answers)
    yield Step("Upload its readings", "readings", {}, "upload")


def _of_a_pair(pair: Row, actor: Actor) -> Iterator[Step]:
    if pair["use"] != "boundary":
        units = BmUnit.objects.visible_to(actor).filter(bm_unit_id=pair["bm_unit_id"])
        group = units.on(pair["effective_from"]).values_list("gsp_group", flat=True).first()
        answers = _some(pair) | {"boundary_msids": pair["import_msid"], "gsp_group": group}
        yield Step("Register an asset behind it", "assets", answers)
        yield Step(
            "Allocate an asset that is already registered",
            "asset_allocations",
            _some(pair, "bm_unit_id", "use"),
        )
    if pair["use"] != "asset_metering":
        yield from _for_volumes(pair["import_msid"], pair)


def _for_volumes(import_id: str, row: Row) -> Iterator[Step]:
    answers = {"party_id": row["party_id"], "import_id": import_id}
    if row["status"] == "active":
        yield Step("Send its delivered volumes", "delivered_volumes", answers)
    elif row["status"] == "baselined":
        yield Step("Name a day that its baseline should leave out", "event_days", answers)


def _of_an_asset(asset: Row, actor: Actor) -> Iterator[Step]:
    """An allocation needs a pair on the asset's boundary, and takes that pair's unit and use."""
    pairs = MsidPair.objects.visible_to(actor).exclude(use="boundary")
    pairs = pairs.filter(party_id=asset["party_id"], import_msid__in=asset["boundary_msids"])
    pair = (
        pairs.exclude(effective_to__lt=asset["effective_from"]).order_by("effective_from").first()
    )
    if pair:
        start = max(asset["effective_from"], pair.values["effective_from"])
        answers = _some(pair.values, "bm_unit_id", "use") | _some(asset, "import_amsid")
        answers |= {"status": "active", "effective_from": start}
        yield Step("Allocate it to a BM Unit", "asset_allocations", answers)
    elif _may_submit("asset_allocations", actor):
        answers = _some(asset) | {
            "import_msid": asset["boundary_msids"][0],
            "use": "asset_metering",
        }
        yield Step(
            "Register a pair on its boundary, so that it can be allocated", "msid_pairs", answers
        )
    if "supplier" in actor.roles:
        answers = {"type": "amsid", "effective_from": asset["effective_from"]}
        lines = [(id, "boundary") for id in asset["boundary_msids"][:1]]
        for number, (id, role) in enumerate([*lines, (asset["import_amsid"], None)], 1):
            answers |= {f"meter_id-{number}": id, f"role-{number}": role}
        yield Step("Put it in an EMR Declaration", "emr_declarations", answers)
    yield from _for_readings(asset["import_amsid"], asset)


def _of_an_allocation(allocation: Row, actor: Actor) -> Iterator[Step]:
    if allocation["use"] == "asset_metering":
        yield from _for_volumes(allocation["import_amsid"], allocation)


def _of_a_shared_meter(share: Row, actor: Actor) -> Iterator[Step]:
    yield Step("Send its Allocation Schedule", "allocation_schedules", _some(share, "primary_msid"))


_STEPS: dict[str, Callable[[Row, Actor], Iterator[Step]]] = {
    "asset_allocations": _of_an_allocation,
    "assets": _of_an_asset,
    "bm_units": _of_a_unit,
    "metering_systems": _of_a_meter,
    "msid_pairs": _of_a_pair,
    "parties": _of_a_party,
    "shared_meters": _of_a_shared_meter,
}

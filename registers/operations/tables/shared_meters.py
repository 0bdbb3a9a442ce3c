"""Shared SVA Meter Arrangements (BSCP550)."""

from collections.abc import Iterator

from registers.domain.faults import Fault
from registers.models.tables.shared_meters import SharedMeter
from registers.operations.base import Work, register
from registers.operations.model_register import ModelRegister
from registers.operations.rules import Effect, Rule, registered
from registers.operations.staging import Staging


def _beside_the_primary(column: str, same_way: bool) -> Iterator[Rule]:
    both = f"""JOIN metering_systems meter ON meter.msid = new.{column} AND days(meter) && days(new)
        JOIN metering_systems whole ON whole.msid = new.primary_msid
        AND days(whole) && days(new) * days(meter)"""
    way = "the same way as" if same_way else "the opposite way to"
    yield registered(column)
    yield Rule(
        "wrong_direction",
        column,
        f"{{{column}}} must flow {way} {{primary_msid}}. Check the MSID.",
        f"{both} WHERE meter.direction {'<>' if same_way else '='} whole.direction",
    )
    yield Rule(
        "wrong_gsp_group",
        column,
        f"{{{column}}} is not in the GSP Group of {{primary_msid}}. Check the MSID.",
        f"{both} WHERE meter.gsp_group <> whole.gsp_group",
    )


@register
class SharedMeters(ModelRegister):
    """The Primary Supplier registers an arrangement. A later one lists every sharing MSID."""

    model = SharedMeter
    roles = ("supplier",)
    rank = 40
    succession = ("primary_msid", "msid")
    authority = """EXISTS (SELECT FROM metering_systems meter WHERE meter.msid = new.primary_msid
        AND meter.supplier_id = ANY(%(party_ids)s) AND days(meter) @> new.effective_from)"""
    authority_column = "primary_msid"
    authority_message = (
        "You do not supply {primary_msid} on {effective_from}. Ask its Primary Supplier to send it."
    )
    rules = (
        *_beside_the_primary("msid", same_way=True),
        *_beside_the_primary("opposite_msid", same_way=False),
        Rule(
            "no_primary_row",
            "primary_msid",
            "The Primary takes a share too. Add a row with {primary_msid} as its msid.",
            """WHERE NOT EXISTS (SELECT FROM shared_meters own WHERE own.msid = new.primary_msid
                AND own.primary_msid = new.primary_msid AND days(own) && days(new))""",
        ),
        Rule(
            "shared_twice",
            "msid",
            "{msid} takes a share of another meter on some of these days. End that row first.",
            """JOIN shared_meters other USING (msid)
            WHERE other.primary_msid NOT IN (new.primary_msid, msid) AND new.primary_msid <> msid
            AND days(other) && days(new)""",
        ),
        Rule(
            "circular_sharing",
            "msid",
            "{primary_msid} itself takes its energy from {msid}. Check which is the Primary.",
            """WHERE new.msid <> new.primary_msid AND new.msid IN (
                WITH RECURSIVE source(msid) AS (
                    SELECT new.primary_msid
                    UNION SELECT above.primary_msid FROM shared_meters above
                    JOIN source USING (msid) WHERE days(above) && days(new)
                ) SELECT msid FROM source)""",
        ),
        Rule(
            "sub_meter_taken",
            "sub_meter_id",
            "{sub_meter_id} is the id of another meter. Give the sub-meter an id of its own.",
            """WHERE EXISTS (
                SELECT FROM shared_meters other WHERE other.sub_meter_id = new.sub_meter_id
                AND (other.primary_msid, other.msid) <> (new.primary_msid, new.msid)
                AND days(other) && days(new)
            ) OR (NOT %(is_bscco)s AND new.sub_meter_id ~ '^[0-9]{13}$')""",
        ),
        Rule(
            "others_meters",
            "msid",
            "This gives energy to another Supplier, or changes days gone by,"
            " so an analyst must approve it.",
            """WHERE new.effective_from <= %(today)s OR EXISTS (
                SELECT FROM metering_systems meter
                WHERE meter.msid IN (new.msid, new.opposite_msid) AND days(meter) && days(new)
                AND meter.supplier_id <> ALL(%(party_ids)s))""",
            effect=Effect.WAIT,
        ),
    )

    def check(self, work: Work) -> None:
        super().check(work)
        if work.replacing.get(self.table.name) and not (work.actor.is_bscco or work.approved):
            message = "Taking out a share moves its energy, so an analyst must approve it."
            work.waits.append(Fault(message, kind="others_meters"))

    def prepare(self, rows: Staging) -> None:
        successor = f"{_starts_version('old', 'new', rows.stored)} AND NOT {self.restated(rows)}"
        self.stop_at(rows, successor)
        super().prepare(rows)

    def make_room(self, rows: Staging) -> None:
        self.displace(rows, _starts_version("new", "old", rows.name))
        super().make_room(rows)


def _starts_version(later: str, earlier: str, among: str) -> str:
    """SQL: `later` is the Primary's row of a later list of those who share the meter."""
    return f"""{later}.primary_msid = {earlier}.primary_msid AND {later}.msid = {later}.primary_msid
        AND {later}.effective_from > {earlier}.effective_from
        AND EXISTS (SELECT FROM {among} other WHERE other.primary_msid = {later}.primary_msid
            AND other.msid <> {later}.msid AND other.effective_from = {later}.effective_from)"""

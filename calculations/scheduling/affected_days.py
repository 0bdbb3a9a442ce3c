"""Which settled days a change affects: its own, and the later ones that look back on it."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import cache, cached_property

import polars as pl
from django.db.models import Q

from calculations.engine.inputs import Inputs
from calculations.engine.trading.rows import NEIGHBOURING
from calculations.engine.trading.stage import is_traded
from calculations.lifecycle.pinning import READINGS_LOOK_BACK
from calculations.models.runs import Run
from calculations.publication import results
from calculations.rules.dated import Parameters
from calculations.rules.flexibility import baselines
from calculations.rules.supplier_volumes.load_shapes import categories_on
from calculations.scheduling import undated_inputs
from calculations.store.files import StoreError
from registers import frames
from registers.domain import calendar
from registers.models.submissions import Change
from registers.models.tables.balancing_services import Asset, AssetAllocation, MsidPair
from registers.models.tables.declarations import EmrDeclaration
from registers.models.tables.metering import DemandDisconnection, MeteringSystem
from registers.models.tables.shared_meters import SharedMeter
from registers.operations.tables.standing_data import holidays

#: Registers that no run reads.
UNREAD = {
    "agent_appointments",
    "credit_assessments",
    "credit_cover",
    "declaration_exclusions",
    "gsp_groups",
    "market_participant_roles",
    "market_participants",
    "pair_confirmations",
    "rr_bids",
    "rr_suspensions",
}
#: What a meter's volume on an earlier day is worked out from.
VOLUME_INPUTS = {"readings", "metering_systems", "assets", "shared_meters", "allocation_schedules"}
SITE_INPUTS = VOLUME_INPUTS | {"emr_declarations", "line_loss_factors"}
BASELINE_INPUTS = VOLUME_INPUTS | {"event_days"}
SHAPE_INPUTS = {"readings", "metering_systems", "shared_meters", "load_shape_categories"}
KIND = ("segment", "connection_type", "direction")


class Effects:
    """Answers for one day, as one of its runs found it. Where unsure, it says yes."""

    def __init__(
        self, run: Run, parameters: pl.DataFrame, read: Callable[[str], pl.DataFrame] = frames.read
    ) -> None:
        """`read` gives a register as it now stands. Many days may share one that remembers."""
        self._read = read
        self._bears = cache(self._bears_on_the_day)
        self.run, self.day = run, run.settlement_date
        self.reference_days = Parameters.on(self.day, parameters).ncsp_reference_days

    def of(self, changes: Iterable[Change]) -> list[Change]:
        return [
            change
            for change in changes
            if change.table not in UNREAD and self._affect(change) and self._bears(change.table)
        ]

    def _bears_on_the_day(self, table: str) -> bool:
        """Whether the day reads a table, and any of what has changed in it."""
        if (
            not self.run.pins
            or table not in undated_inputs.TRADING_ONLY | undated_inputs.TAKEN.keys()
        ):
            return True
        try:
            if table in undated_inputs.TRADING_ONLY and not is_traded(self._inputs):
                return False
            return table not in undated_inputs.TAKEN or undated_inputs.differs(
                table, self._read(table), self._inputs
            )
        except StoreError:  # its run will name the file
            return True

    @cached_property
    def _inputs(self) -> Inputs:
        return results.inputs_of(self.run)

    def _affect(self, change: Change) -> bool:
        table = change.table
        reach = 1 if table in NEIGHBOURING else 0
        return (
            self._touches(change, reach, reach)
            # A role's first spell takes the role away on the days outside it.
            or table == "party_roles"
            # A holiday changes which earlier days are like this one.
            or (table == "bank_holidays" and self._touches(change, READINGS_LOOK_BACK.days))
            or (
                table in SITE_INPUTS
                and self._touches(change, self.reference_days)
                and _concerns(change, self._declared)
            )
            # The in-day adjustment can reach into the day before, which has a baseline of its own.
            or (
                table in BASELINE_INPUTS
                and self._touches(change, baselines.WINDOW_DAYS + 1)
                and _concerns(change, self._baselined)
            )
            or (
                table in VOLUME_INPUTS | SHAPE_INPUTS
                and any(_covers(change, date.min, day) for day in self._disconnection_references)
            )
            or (
                table in SHAPE_INPUTS
                and self._touches(change, READINGS_LOOK_BACK.days)
                and self._lends_a_shape(change)
            )
        )

    def _touches(self, change: Change, days_before: int, days_after: int = 0) -> bool:
        return _covers(
            change, self.day - days_before * calendar.DAY, self.day + days_after * calendar.DAY
        )

    @cached_property
    def _declared(self) -> set[str]:
        """The meters of the day's EMR AMSID Declarations, on it or on an earlier day."""
        declarations = (
            EmrDeclaration.objects.on(self.day).filter(type="amsid").values("declaration_id")
        )
        return set(
            EmrDeclaration.objects.filter(declaration_id__in=declarations).values_list(
                "meter_id", flat=True
            )
        )

    @cached_property
    def _baselined(self) -> set[str]:
        pairs, allocations = MsidPair.objects.on(self.day), AssetAllocation.objects.on(self.day)
        units = {
            unit
            for rows in (pairs, allocations)
            for unit in rows.filter(status="baselined").values_list("bm_unit_id", flat=True)
        }
        # One baselined member makes a whole differencing scheme baselined.
        wanted = Q(bm_unit_id__in=units) & (Q(status="baselined") | Q(use="differencing"))
        assets = Asset.objects.filter(
            import_amsid__in=allocations.filter(wanted).values("import_amsid")
        )
        # The pairs that an asset sits behind share its volume by baselines of their own.
        boundary = {
            msid for each in assets.values_list("boundary_msids", flat=True) for msid in each
        }
        rows = (
            *pairs.filter(wanted | Q(import_msid__in=boundary)).values_list(
                "import_msid", "export_msid"
            ),
            *assets.values_list("import_amsid", "export_amsid"),
        )
        return {meter for row in rows for meter in row if meter}

    @cached_property
    def _disconnection_references(self) -> set[date]:
        """A reference day's volumes may be load shapes, which any meter up to that day may move."""
        return set(
            DemandDisconnection.objects.on(self.day).values_list("reference_date", flat=True)
        )

    @cached_property
    def _borrowing_kinds(self) -> set[tuple[str, ...]] | None:
        """The kinds of meter whose load shapes sought an earlier day's, or None if not known."""
        if self.run.status != Run.Status.PUBLISHED:
            return None
        borrowed = results.read(self.run, "load_shapes").filter(pl.col("flag").is_in(["E", "B"]))
        if borrowed.is_empty():
            return set()
        categories = categories_on(self.day, frames.read("load_shape_categories"))
        return set(categories.join(borrowed, on="category_id", how="semi").select(KIND).rows())

    def _lends_a_shape(self, change: Change) -> bool:
        if self._borrowing_kinds == set():
            return False
        if change.table != "readings" or change.meters is None or self._borrowing_kinds is None:
            return True
        changed = calendar.days(change.first_day or self.day, change.last_day or self.day)
        if _day_types(changed).isdisjoint(_day_types([self.day])):
            return False
        kinds = MeteringSystem.objects.filter(msid__in=[m for m in change.meters if m.isdigit()])
        return not self._borrowing_kinds.isdisjoint(kinds.values_list(*KIND))


def _covers(change: Change, first: date, last: date) -> bool:
    return (change.first_day or first) <= last and (change.last_day or last) >= first


def _concerns(change: Change, meters: set[str]) -> bool:
    """Whether a change may move any of these meters, itself or through a meter that they share."""
    if not meters:
        return False
    if change.meters is None or not meters.isdisjoint(change.meters):
        return True
    ids = [meter for meter in meters if meter.isdigit()]
    return SharedMeter.objects.filter(Q(msid__in=ids) | Q(opposite_msid__in=ids)).exists()


def _day_types(days: Iterable[date]) -> set[calendar.DayType]:
    """The types of the UTC days that Settlement Days draw on."""
    in_force = holidays()
    return {
        calendar.day_type(utc_day, in_force)
        for day in days
        for utc_day in calendar.utc_half_hours(day)
    }

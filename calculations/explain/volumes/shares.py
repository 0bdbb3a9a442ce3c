"""How a shared meter's reading was split (BSCP550 4.2, Annex S-3 3.6.7)."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from calculations.engine.allocation.meters import Meters
from calculations.explain.context import Context, at, first, kwh
from calculations.explain.steps import OTHERS_DATA, Source, Step, Terms, Working, show
from calculations.rules.grids import PERIOD
from calculations.rules.sharing.allocation_schedules import FIXED_BLOCK_METHODS, Row
from calculations.rules.sharing.shared_meters import Round
from calculations.rules.sharing.splitting import remainder_taker


class Sharing:
    """One MSID's share. Only the Primary Supplier, who has the whole reading, may open it."""

    def __init__(
        self,
        x: Context,
        meters: Meters,
        msid: str,
        period: int,
        unsplit: Callable[[str, int], Step],
    ) -> None:
        self.x, self.meters, self.msid, self.period, self.unsplit = x, meters, msid, period, unsplit
        self.root = first(at(meters.splits[0], period, meter_id=msid)).get("root_msid")
        read = at(meters.readings(meters.sub_meters), period)
        self.sub_meters = {(m, period): wh for m, wh in read.select("meter_id", "wh").iter_rows()}
        self.rounds: list[Round] = []
        if self.root:
            whole = first(at(meters.whole, period, meter_id=self.root))["wh"]
            self.rounds += meters.shared.rounds(self.root, period, whole, self.sub_meters)

    def working(self) -> Working:
        if not self.rounds:
            return Working("0", note="The shared meter is de-energised and has no reading.")
        last = [each for each in self.rounds if self.msid in each.arrangement.taking_part][-1]
        primary = first(self.meters.standing.filter(meter_id=self.root)).get("supplier_id")
        viewer = self.x.viewer
        if viewer.sees_all or (viewer.acts_for(primary) and last is self.rounds[0]):
            return self._in_round(last, self.msid)
        return OTHERS_DATA

    def whole(self) -> Step:
        """What the arrangement of this Primary MSID had to share out."""
        turn = next(each for each in self.rounds if each.arrangement.primary == self.msid)
        reading = self._reading(turn)
        if turn is self.rounds[0] or self.x.viewer.sees_all:
            return reading
        return replace(reading, open=lambda: OTHERS_DATA)

    def _share(self, turn: Round, msid: str) -> Step:
        wh = turn.split.shares.get(msid, 0)
        working = partial(self._in_round, turn, msid)
        return Step(f"Share of {msid}", kwh(wh), "kWh", "Annex S-3 3.6.7", working)

    def _shares(self, title: str, turn: Round, msids: Iterable[str]) -> Step:
        steps = [self._share(turn, msid) for msid in msids]
        working = Working("sum", Terms.listed(steps)) if self.x.viewer.sees_all else OTHERS_DATA
        return Step(title, sum(step.value or 0 for step in steps), "kWh", open=lambda: working)

    def _reading(self, turn: Round) -> Step:
        primary = turn.arrangement.primary
        if turn is self.rounds[0]:
            return self.unsplit(primary, turn.reading)
        return self._share(next(r for r in self.rounds if primary in r.arrangement.msids), primary)

    def _in_round(self, turn: Round, msid: str) -> Working:
        primary, inputs = turn.arrangement.primary, {"reading": self._reading(turn)}
        if not turn.rows:
            note = "No schedule was in time, so the Primary MSID takes everything."
            return Working("reading", inputs, note) if msid == primary else Working("0", note=note)

        taker = remainder_taker(primary, turn.rows)
        served = [row.msid for row in turn.rows if row.msid != taker]
        own = next((row for row in turn.rows if row.msid == msid), None)
        if msid == taker or msid in turn.split.shortfall:
            inputs["others"] = self._shares("The other shares", turn, served)
            formula = "max(reading - others, 0)" if msid == taker else "max(others - reading, 0)"
            note = "It takes the remainder." if msid == taker else "It takes the shortfall."
        elif own is None:
            formula, inputs, note = "0", {}, "The schedule leaves it nothing in this period."
        else:
            formula, note = self._claim(turn, own, inputs)
            if own.method not in FIXED_BLOCK_METHODS or taker not in turn.arrangement.opposites:
                before = served[: served.index(msid)]
                inputs["served_first"] = self._shares("Shares served before it", turn, before)
                formula = f"min({formula}, reading - served_first)"
        if "blocks_over_capacity" in turn.split.exceptions:
            note += " The day's own blocks were over capacity, so an earlier day's apply."
        return Working(formula, inputs, note.strip(), self._schedule(turn, own or turn.rows[0]))

    def _claim(self, turn: Round, row: Row, inputs: dict[str, Step]) -> tuple[str, str]:
        """The formula for what an MSID asks for, with its inputs added, and any note on it."""
        step = show(row.rounding_kwh or 1)

        def agreed(title: str, column: str = "value", unit: str = "") -> Step:
            sources = [replace(each, column=column) for each in self._schedule(turn, row)]
            value = getattr(row, column) or 0
            return Step(title, value, unit, open=lambda: Working(sources=sources))

        if "sub_meter_fallback" in turn.split.exceptions:
            inputs["percent"] = agreed("Fallback percentage", "fallback_percent")
            return f"round(reading * percent / 100, {step})", "The sub-meters could not be used."
        if row.method == "percentage":
            inputs["percent"] = agreed("Percentage")
            return f"round(reading * percent / 100, {step})", ""
        if row.method not in ("proportional", "loss_factor"):
            inputs["block"] = agreed("Block", unit="kWh")
            return "block", ""

        def sub_meter(msid: str) -> Step:
            name = turn.arrangement.sub_meters[msid]
            return self.unsplit(name, self.sub_meters[name, self.period])

        inputs["sub_meter"] = sub_meter(row.msid)
        if row.method == "loss_factor":
            inputs["factor"] = agreed("Agreed loss factor")
            return f"round(sub_meter * factor, {step})", ""
        every = [sub_meter(r.msid) for r in turn.rows if r.msid in turn.arrangement.sub_meters]
        total, working = sum(s.value or 0 for s in every), Working("sum", Terms.listed(every))
        inputs["sub_meters"] = Step("All the sub-meters", total, "kWh", open=lambda: working)
        return f"round(reading * sub_meter / sub_meters, {step})", ""

    def _schedule(self, turn: Round, row: Row) -> list[Source]:
        rows = self.x.inputs.table("allocation_schedules").filter(
            primary_msid=turn.arrangement.primary, schedule_id=row.schedule_id, msid=row.msid
        )
        agreed = (row.value, row.fallback_percent)
        every = rows.sort(PERIOD).to_dicts()
        alike = [r for r in every if (r["value"], r["fallback_percent"]) == agreed]
        own = [r for r in alike if r[PERIOD] == self.period]
        return [Source("allocation_schedules", (own or alike)[0])]

"""What a BM Unit notified and was told to do, from the NETSO's rows, which are public."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from calculations.engine.trading.rows import activations
from calculations.explain.steps import Row, Source, Step, Working
from calculations.explain.trading.scene import Scene, described, stated, step, sum_of
from calculations.rules.trading.bm_units import reserve
from calculations.rules.trading.bm_units.acceptances import (
    AcceptedVolume,
    Kind,
    Piece,
    accepted_pieces,
)
from calculations.rules.trading.bm_units.balancing import Dispatch
from calculations.rules.trading.bm_units.levels import (
    HOUR,
    Profile,
    Span,
    instant_of,
    spot_time,
    straight_spans,
)
from calculations.rules.trading.bm_units.reserve import Activation
from calculations.rules.trading.bm_units.rr_schedules import deem_schedules

ACCEPTED = (
    "The level instructed, less the level before it, both held within this pair and integrated "
    "over the period."
)
IN_A_PAIR = "(min(max(level, low), high) - min(max(previous, low), high)) * minutes / 60"
UNDER_A_LINE = "(level_from + level_to) / 2 * minutes / 60"


def _times(span: Span) -> str:
    start, end = (f"{instant_of(time):%H:%M:%S}".removesuffix(":00") for time in span)
    return f"{start} to {end} UTC"


def _level(title: str, mw: Fraction, note: str, sources: list[Source]) -> Step:
    return step(title, mw, "MW", lambda: Working(note=note, sources=sources))


def _minutes(span: Span) -> Step:
    note = f"From {_times(span)}."
    return step("Duration", Fraction(span.end - span.start), "minutes", lambda: Working(note=note))


def integral(profile: Profile, period: Span, note: str, sources: list[Source]) -> Working:
    """The energy under each straight line of a profile."""

    def under(span: Span) -> Step:
        first, last = profile.ends(span)
        inputs = {
            "level_from": _level("Level at the start", first, note, sources),
            "level_to": _level("Level at the end", last, note, sources),
            "minutes": _minutes(span),
        }
        return step(
            _times(span), profile.energy(span), "MWh", lambda: Working(UNDER_A_LINE, inputs)
        )

    return Working(
        "sum", sum_of(map(under, straight_spans([profile], period))).inputs, sources=sources
    )


class BlockSteps:
    """One quarter hour of an auction's result, and the row of a table that it came from."""

    def __init__(self, block: Activation, table: str, rows: Iterable[Row]) -> None:
        self.block, self.table = block, table
        self.rows = [row for row in rows if block in activations([dict(row)])][:1]
        self.name = f"{block.direction} from {instant_of(block.start):%H:%M} UTC"

    def activated(self) -> Step:
        size = stated("Quantity", abs(self.block.mw), "MW", self.table, self.rows, "mw")
        working = Working("mw" if self.block.direction == "up" else "-mw", {"mw": size})
        return step(f"Activated, {self.name}", self.block.mw, "MW", lambda: working, "P344 BR9.4")

    def price(self) -> Step:
        return stated("Activation price", self.block.price, "£/MWh", self.table, self.rows, "price")

    def volume(self) -> Step:
        working = Working.of(reserve.ACTIVATION_VOLUME, {"activated": self.activated()})
        return step(
            f"Volume, {self.name}", self.block.volume, "MWh", lambda: working, "P344 BR10.1"
        )

    def cashflow(self) -> Step:
        inputs = {"volume": self.volume(), "price": self.price()}
        working = Working.of(reserve.ACTIVATION_CASHFLOW, inputs)
        title = f"RR cashflow, {self.name}"
        return step(title, self.block.cashflow, "£", lambda: working, "P344 BR10.2")

    def standard_product(self, period: Span) -> Step:
        shape, sources = self.block.standard_product, [Source(self.table, r) for r in self.rows]
        note = "The block ramps between zero and its level for five minutes each side of its ends."
        return step(
            f"Standard product, {self.name}",
            shape.energy(period),
            "MWh",
            lambda: integral(shape, period, note, sources),
            "P344 BR14.1",
        )


class Instructions:
    """One BM Unit in one period, whether or not it is registered."""

    def __init__(self, scene: Scene, name: str) -> None:
        self.scene, self.name, self.span = scene, name, scene.day.span(scene.number)
        self.dispatch = scene.day.dispatches.get(name) or Dispatch()
        unit = scene.settled.units.get(name)
        self.instructed = unit.position.instructed if unit else scene.period.unregistered[name]

    def _lines(self, table: str, **key: object) -> list[Source]:
        """The BM Unit's straight lines that reach into the period."""
        return [
            Source(table, row)
            for row in self.scene.day.lookup(table, bm_unit_id=self.name, **key)
            if self.span.overlaps(Span(spot_time(row["time_from"]), spot_time(row["time_to"])))
        ]

    def notified(self) -> Working:
        sources = self._lines("physical_notifications")
        if not sources:
            return Working("0", note="Nothing was notified, which is zero (Section T 3.2.3).")
        return integral(self.dispatch.fpn, self.span, "Read off the notified line.", sources)

    def find(self, acceptance_id: str | None, pair: int | None, is_up: bool) -> AcceptedVolume:
        volumes = (*self.instructed.accepted, *self.instructed.scheduled)
        wanted = (acceptance_id, pair, is_up)
        return next(a for a in volumes if (a.acceptance.id, a.pair, a.volume > 0) == wanted)

    def volume(self, accepted: AcceptedVolume) -> Step:
        acceptance = accepted.acceptance

        def working() -> Working:
            if acceptance.kind is Kind.RR_SCHEDULE:
                own = _auction_rows(self.scene, self.name, self.span)
            else:
                own = self._lines("acceptances", acceptance_id=acceptance.id)
            terms = sum_of(self._piece(piece, own) for piece in self._pieces(accepted)).inputs
            return Working("sum", terms, ACCEPTED, own + self._lines("physical_notifications"))

        title = f"Acceptance {acceptance.id} in pair {accepted.pair}"
        return step(title, accepted.volume, "MWh", working, "Section T 3.8")

    def _pieces(self, accepted: AcceptedVolume) -> Iterator[Piece]:
        dispatch, wanted = self.dispatch, (accepted.acceptance, accepted.pair, accepted.volume > 0)
        told, pairs = (
            [*dispatch.acceptances, *dispatch.schedules],
            dispatch.pairs.get(self.span.start, ()),
        )
        pieces = accepted_pieces(dispatch.fpn.within(self.span), pairs, told, self.span)
        return (p for p in pieces if (p.acceptance, p.pair, p.volume > 0) == wanted)

    def _piece(self, piece: Piece, own: list[Source]) -> Step:
        def working() -> Working:
            notified = self._lines("physical_notifications")
            before = notified + self._lines("acceptances")
            edges = notified + self._lines("bid_offer_pairs")
            edge = "The notified level plus the pairs' widths, as Section T 3.4A sets it."
            inputs = {
                "level": _level("Level instructed", piece.level, "Read off its line.", own),
                "previous": _level(
                    "Level before it", piece.previous, "As notified, or as last instructed.", before
                ),
                "low": _level("The pair's lower edge", piece.low, edge, edges),
                "high": _level("The pair's upper edge", piece.high, edge, edges),
                "minutes": _minutes(piece.span),
            }
            return Working(IN_A_PAIR, inputs, "Each level is that at the middle of this time.")

        return step(_times(piece.span), piece.volume, "MWh", working, "Section T 3.6")

    def price(self, accepted: AcceptedVolume) -> Step:
        rows = [source.row for source in self._lines("bid_offer_pairs", pair=accepted.pair)]
        if not rows:
            note = "This pair was not submitted, so its price is zero (Section T 3.4B.3)."
            return step("Price", accepted.price, "£/MWh", lambda: Working("0", note=note))
        column = "offer_price" if accepted.volume > 0 else "bid_price"
        return stated("Price", accepted.price, "£/MWh", "bid_offer_pairs", rows, column)

    def block(self, block: Activation) -> BlockSteps:
        rows = self.scene.day.lookup("rr_activations", bm_unit_id=self.name)
        return BlockSteps(block, "rr_activations", rows)

    def block_of(self, row: Row) -> BlockSteps:
        """The block that a row of rr_quarter_hours or rr_standard_products is about."""
        wanted = spot_time(row["quarter_start"]), row["direction"]
        near = self.instructed.reserve.standard_blocks
        return self.block(next(block for block in near if (block.start, block.direction) == wanted))


def _auction_rows(scene: Scene, name: str, span: Span) -> list[Source]:
    """A BM Unit's activations in the auctions whose ramps may reach a span."""
    return [
        Source("rr_activations", row)
        for row in scene.day.lookup("rr_activations", bm_unit_id=name)
        if span.start - 3 * HOUR // 2 < spot_time(row["auction_start"]) < span.end + HOUR // 2
    ]


def schedule_level(scene: Scene, row: Row, column: str) -> Step:
    """The level at one end of a line of an RR Schedule. Any period's scene serves."""
    name, end = row["bm_unit_id"], column == "level_to"
    told = scene.day.dispatches[name]
    deemed = deem_schedules(told.activations, told.fpn, told.acceptances, told.rates)
    schedule, standing, added = next(d for d in deemed if d.schedule.id == row["acceptance_id"])
    line = next(s for s in schedule.profile.segments if instant_of(s.start) == row["time_from"])
    span = Span(line.start, line.end)

    def working() -> Working:
        lines = [
            Source(table, each)
            for table in ("physical_notifications", "acceptances")
            for each in scene.day.lookup(table, bm_unit_id=name)
            if span.overlaps(Span(spot_time(each["time_from"]), spot_time(each["time_to"])))
        ]
        rates = [
            Source("dynamic_data", each)
            for item in ("run_up_rate", "run_down_rate")
            for each in scene.day.lookup("dynamic_data", bm_unit_id=name, item=item)
            if spot_time(each["notified_at"]) <= span.end
        ]
        inputs = {
            "standing": _level(
                "Level at gate closure",
                standing.ends(span)[end],
                "As notified, or as last instructed by the auction's gate closure.",
                lines,
            ),
            "added": _level(
                "Added by the auction",
                added.ends(span)[end],
                "Its activated blocks, joined by ramps at the declared rates.",
                _auction_rows(scene, name, span) + rates,
            ),
        }
        return Working("standing + added", inputs)

    return described(
        "rr_schedules", column, f"{name}, {_times(span)}", getattr(line, column), working
    )

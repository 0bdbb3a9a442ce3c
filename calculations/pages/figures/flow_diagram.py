"""A Sankey diagram of where a declared site's power is deemed to have flowed."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

#: The places of the On-Site Methodology, from top to bottom, as sources and as destinations.
PLACES = {
    "boundary": ("Grid import", "Grid export"),
    "generation": ("Generation", "Generation's own use"),
    "storage": ("Storage discharge", "Storage charge"),
    "other": ("Other users' export", "Other users"),
}

WIDTH, HEIGHT = 760, 340
LEFT, RIGHT, BAR = 170, 578, 12
MARGIN, GAP = 20, 34


class Flow(NamedTuple):
    source: str
    destination: str
    mwh: Decimal

    @property
    def name(self) -> str:
        return f"{PLACES[self.source][0]} to {PLACES[self.destination][1].lower()}"


class Node(NamedTuple):
    place: str
    name: str
    mwh: Decimal
    x: float
    y: float
    height: float

    @property
    def middle(self) -> float:
        return self.y + self.height / 2


class Ribbon(NamedTuple):
    flow: Flow
    path: str


@dataclass(frozen=True)
class FlowDiagram:
    """Sources on the left, destinations on the right, and ribbons as thick as their flows."""

    sources: list[Node]
    destinations: list[Node]
    ribbons: list[Ribbon]
    width: int = WIDTH
    height: int = HEIGHT
    bar: int = BAR


def flows_in(row: Mapping[str, Decimal]) -> list[Flow]:
    """The flows among the figures of an `on_site_flows` row, in the order they are drawn."""
    pairs = ((source, destination) for source in PLACES for destination in PLACES)
    return [Flow(a, b, row[f"{a}_to_{b}_mwh"]) for a, b in pairs if a != b]


def draw(flows: list[Flow], row: Mapping[str, Decimal] | None = None) -> FlowDiagram | None:
    """Lays the flows out, but for negative ones, which a meter flowing both ways can give.

    Each place is labelled with its own total in `row`, which its rounded flows may not add up to.
    """
    drawn = [flow for flow in flows if flow.mwh > 0]
    if not drawn:
        return None
    room = HEIGHT - 2 * MARGIN - (len(PLACES) - 1) * GAP
    scale = room / float(sum(flow.mwh for flow in drawn))
    sources = _column(drawn, 0, LEFT, scale)
    destinations = _column(drawn, 1, RIGHT, scale)

    if row:
        sources = [node._replace(mwh=row[_total(node.place, 0)]) for node in sources]
        destinations = [node._replace(mwh=row[_total(node.place, 1)]) for node in destinations]

    leaving = {node.place: node.y for node in sources}
    arriving = {node.place: node.y for node in destinations}
    ribbons = []
    for flow in drawn:
        thickness = float(flow.mwh) * scale
        path = _ribbon(leaving[flow.source], arriving[flow.destination], max(thickness, 1))
        ribbons.append(Ribbon(flow, path))
        leaving[flow.source] += thickness
        arriving[flow.destination] += thickness
    return FlowDiagram(sources, destinations, ribbons)


def _total(place: str, side: int) -> str:
    """The boundary's import is a source of the site's power. Anything else's export is."""
    is_import = (place == "boundary") == (side == 0)
    return f"{place}_{'import' if is_import else 'export'}_mwh"


def _column(flows: list[Flow], side: int, x: float, scale: float) -> list[Node]:
    """The places at one end of the flows, centred on the diagram's height."""
    totals = {place: sum(f.mwh for f in flows if f[side] == place) for place in PLACES}
    used = {place: Decimal(mwh) for place, mwh in totals.items() if mwh}
    y = (HEIGHT - float(sum(used.values())) * scale - (len(used) - 1) * GAP) / 2
    nodes = []
    for place, mwh in used.items():
        height = max(float(mwh) * scale, 1)
        nodes.append(Node(place, PLACES[place][side], mwh, x, round(y, 1), round(height, 1)))
        y += height + GAP
    return nodes


def _ribbon(start: float, end: float, thickness: float) -> str:
    left, middle = LEFT + BAR, (LEFT + BAR + RIGHT) / 2
    return (
        f"M{left},{start:.1f} C{middle},{start:.1f} {middle},{end:.1f} {RIGHT},{end:.1f} "
        f"v{thickness:.1f} C{middle},{end + thickness:.1f} {middle},{start + thickness:.1f} "
        f"{left},{start + thickness:.1f} Z"
    )

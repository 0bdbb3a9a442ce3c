"""The pairs, assets and differencing schemes that count on a day (Annex S-3 5.1.1C, 5.1.1CA)."""

from datetime import date
from typing import NamedTuple

from tests.reference.market import Market, Row


class Pair(NamedTuple):
    """An MSID Pair or an AMSID Pair. `export_id` is empty if there is no export meter."""

    import_id: str
    export_id: str


class Entity(NamedTuple):
    """What is metered, and may be baselined, as one: a pair, an asset or a differencing scheme."""

    party_id: str
    bm_unit_id: str
    use: str
    baselined: bool
    added: tuple[Pair, ...]
    subtracted: tuple[Pair, ...] = ()

    @property
    def import_id(self) -> str:
        return self.added[0].import_id

    def alone(self, pair: Pair) -> "Entity":
        """One of the MSID Pairs that it delivers through, as an entity of its own."""
        return self._replace(use="boundary", added=(pair,), subtracted=())

    @property
    def signs(self) -> dict[str, int]:
        """How each meter counts towards net import."""
        return {
            meter_id: adds * flow
            for pairs, adds in ((self.added, 1), (self.subtracted, -1))
            for pair in pairs
            for meter_id, flow in zip(pair, (1, -1), strict=True)
            if meter_id
        }


def msid_pair(row: Row) -> Pair:
    return Pair(row["import_msid"], row["export_msid"])


class Holdings:
    def __init__(self, market: Market, day: date) -> None:
        self.market, self.day = market, day
        self.pairs = [row for row in market.rows("msid_pairs", day) if self.counts(row)]
        self.allocations = [r for r in market.rows("asset_allocations", day) if self.counts(r)]
        self.entities = [
            *(self.entity([r], [msid_pair(r)]) for r in self.pairs if r["use"] == "boundary"),
            *(
                self.entity([row], [self.amsid_pair(row)])
                for row in self.allocations
                if row["use"] == "asset_metering"
            ),
            *self.schemes(),
        ]

    def counts(self, row: Row) -> bool:
        """It is not inactive, and its Party is still the NETSO or still leads the BM Unit."""
        market, day, party, unit = self.market, self.day, row["party_id"], row["bm_unit_id"]
        if row["status"] == "inactive":
            return False
        if not unit:
            return market.has_role(party, "netso", day)
        if not market.leads(party, unit, day):
            return False
        if self.unit_type(unit) == "secondary":
            return True
        # A Supplier's pair needs its own meter, and a baseline must be of what the unit meters.
        meter = market.meters(day)[row["import_msid"]]
        in_unit = meter["bm_unit_id"] == unit
        return meter["supplier_id"] == party and (in_unit or row["status"] != "baselined")

    def unit_type(self, unit: str) -> str:
        return self.market.units(self.day)[unit]["type"] if unit else ""

    def amsid_pair(self, allocation: Row) -> Pair:
        asset = self.market.meters(self.day)[allocation["import_amsid"]]
        return Pair(asset["import_amsid"], asset["export_amsid"])

    def boundary_msids(self, amsid: str) -> list[str]:
        return self.market.meters(self.day)[amsid]["boundary_msids"].split()

    def entity(
        self, rows: list[Row], added: list[Pair], subtracted: tuple[Pair, ...] = ()
    ) -> Entity:
        party, unit, use = (rows[0][column] for column in ("party_id", "bm_unit_id", "use"))
        baselined = any(row["status"] == "baselined" for row in rows)
        may_be = self.unit_type(unit) in ("secondary", "additional")
        return Entity(party, unit, use, baselined and may_be, tuple(sorted(added)), subtracted)

    def schemes(self) -> list[Entity]:
        """Each asset joins the pairs that it sits behind. One behind none is left out."""
        schemes = [([pair], []) for pair in self.pairs if pair["use"] == "differencing"]
        for asset in (row for row in self.allocations if row["use"] == "differencing"):
            places = {(asset["bm_unit_id"], m) for m in self.boundary_msids(asset["import_amsid"])}
            linked = [
                (pairs, assets)
                for pairs, assets in schemes
                if any((pair["bm_unit_id"], pair["import_msid"]) in places for pair in pairs)
            ]
            if linked:
                pairs = [pair for pairs, _ in linked for pair in pairs]
                assets = [other for _, assets in linked for other in assets]
                schemes = [s for s in schemes if s not in linked] + [(pairs, [*assets, asset])]
        return [
            self.entity(pairs + assets, [*map(msid_pair, pairs)], (*map(self.amsid_pair, assets),))
            for pairs, assets in schemes
        ]

    def in_unit(self, unit: str) -> list[Entity]:
        return [entity for entity in self.entities if entity.bm_unit_id == unit]

    def baselined(self, unit: str) -> list[Entity]:
        return [entity for entity in self.in_unit(unit) if entity.baselined]

    def boundaries(self, entity: Entity) -> list[Pair]:
        """The MSID Pairs that an entity delivers through, first to last."""
        if entity.use != "asset_metering":
            return list(entity.added)
        held = {r["import_msid"]: r for r in self.pairs if r["party_id"] == entity.party_id}
        return [msid_pair(held[m]) for m in self.boundary_msids(entity.import_id) if m in held]

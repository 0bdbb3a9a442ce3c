"""The ordinary meters, which are nearly all of them, invented a block at a time."""

from typing import NamedTuple

import numpy as np
import polars as pl

from settlement_portal.demo.market import demand_profiles, network, parties
from settlement_portal.demo.market.demand_profiles import HALF_HOURS, Day, Floats, Integers, Profile
from settlement_portal.demo.market.plan import Market

BLOCK_SIZE = 100_000
"""Meters invented at once. It bounds memory, and changing it changes every market."""

EMBEDDED = 0.04
DE_ENERGISED = 0.004
MISSING_THE_DAY = 0.02
WITH_A_GAP = 0.015
WITH_MIXED_QUALITY = 0.015
WHOLLY_ESTIMATED = 0.01
QUALITIES = ["A", "E2", "E6"]
ABSENT, ESTIMATED_DAY, ESTIMATED_SPELL = -1, 1, 2


class Kind(NamedTuple):
    """A kind of customer. `kwh` scales its profile to a typical half hour's energy."""

    share: float
    segment: str
    connection_type: str
    direction: str
    domestic: bool
    profile: Profile
    kwh: float
    spikiness: float


KINDS = [
    Kind(0.860, "smart", "W", "import", True, demand_profiles.home, 0.19, 0.55),
    Kind(0.050, "smart", "W", "export", True, demand_profiles.solar, 1.1, 0.25),
    Kind(0.072, "smart", "W", "import", False, demand_profiles.shop, 0.8, 0.25),
    Kind(0.011, "advanced", "L", "import", False, demand_profiles.shop, 9, 0.12),
    Kind(0.001, "advanced", "H", "import", False, demand_profiles.works, 90, 0.06),
    Kind(0.002, "advanced", "L", "export", False, demand_profiles.solar, 25, 0.15),
    Kind(0.0005, "advanced", "H", "export", False, demand_profiles.wind, 200, 0.15),
    Kind(0.0035, "unmetered", "U", "import", False, demand_profiles.street_lights, 3, 0),
]


class Block:
    """Some ordinary meters: who and where they are, and what they use each day."""

    def __init__(self, market: Market, serials: range) -> None:
        self.market = market
        self.first_serial = serials.start
        random = market.random("meters", serials.start)
        size = len(serials)
        self.kind = random.choice(len(KINDS), size, p=[kind.share for kind in KINDS])
        self.group = random.choice(market.gsp_groups, size, p=network.group_shares(market))
        shares = parties.supplier_shares(market)
        self.supplier = random.choice(len(shares), size, p=shares)
        self.distributor = np.where(
            random.random(size) < EMBEDDED,
            network.EMBEDDED_DISTRIBUTOR,
            np.array(network.distributors(market))[self.group],
        )
        self.llf_variant = random.integers(network.llf_variants(market), size=size)
        self.energised = random.random(size) >= DE_ENERGISED
        self.appetite = random.lognormal(-0.125, 0.5, size) * self.energised
        numbers = network.meter_numbers(self.distributor, np.arange(serials.start, serials.stop))
        self.msids = pl.Series("msid", numbers).cast(pl.String)

    def metering_systems(self) -> pl.DataFrame:
        """These meters' rows of the `metering_systems` table."""
        market = self.market
        traits = ["direction", "segment", "connection_type", "domestic"]
        kinds = pl.DataFrame({name: [getattr(kind, name) for kind in KINDS] for name in traits})
        meters = kinds[self.kind].with_columns(
            self.msids,
            gsp_group=pl.Series(network.gsp_groups(market)).gather(self.group),
            supplier_id=pl.Series(list(parties.suppliers(market))).gather(self.supplier),
            energised=self.energised,
            effective_from=market.opened,
            distributor=self.distributor,
            llf_variant=self.llf_variant,
        )
        distributor = pl.col("distributor")
        embedded = distributor == network.EMBEDDED_DISTRIBUTOR
        return meters.with_columns(
            bm_unit_id=parties.registered_unit(market),
            llf_id=network.llf_id(distributor, pl.col("connection_type"), pl.col("llf_variant")),
            duos_tariff_id=network.duos_tariff_id(),
            embedded_network_id=pl.when(embedded).then(pl.lit(network.EMBEDDED_NETWORK)),
        )

    def energy(self, day: Day) -> Floats:
        """The kWh that flowed in each half hour, a row per meter, whether or not it was read."""
        random = self.market.random("energy", self.first_serial, day.utc_date.toordinal())
        shapes = np.array([kind.kwh * kind.profile(day) for kind in KINDS], dtype=np.float32)
        spikiness = np.array([kind.spikiness for kind in KINDS])[self.kind]
        size = self.appetite.astype(np.float32)[:, None]
        return shapes[self.kind] * size * demand_profiles.noise(random, spikiness)

    def readings(self, day: Day, kwh: Floats) -> pl.DataFrame:
        """The readings that reach settlement, with their share of gaps and estimates."""
        return demand_profiles.readings_table(day, self.msids, kwh, self._quality(day), QUALITIES)

    def demand(self, kwh: Floats) -> Floats:
        """The net kWh that these meters draw from each GSP Group, typical losses included."""
        drawn = np.array(
            [network.drawn_per_kwh(kind.direction, kind.connection_type) for kind in KINDS]
        )[self.kind]
        return network.total_by_group(self.market, self.group, kwh, drawn)

    def _quality(self, day: Day) -> Integers:
        random = self.market.random("quality", self.first_serial, day.utc_date.toordinal())
        size = len(self.kind)
        chances = [MISSING_THE_DAY, WHOLLY_ESTIMATED, WITH_A_GAP, WITH_MIXED_QUALITY]
        chances = [chance * self.market.faulty_readings for chance in chances]
        fate = random.choice(5, size, p=[*chances, 1 - sum(chances)])
        missing, estimated, gappy, mixed = (fate == n for n in range(4))
        start = random.integers(HALF_HOURS, size=(size, 1))
        end = start + random.integers(1, 13, size=(size, 1))
        spell = (np.arange(HALF_HOURS) >= start) & (np.arange(HALF_HOURS) < end)

        quality = np.zeros((size, HALF_HOURS), dtype=np.int8)
        quality[estimated] = ESTIMATED_DAY
        quality[spell & mixed[:, None]] = ESTIMATED_SPELL
        quality[spell & gappy[:, None]] = ABSENT
        quality[missing | ~self.energised] = ABSENT
        return quality

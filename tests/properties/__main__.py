"""Settle each day of some random markets, list what differs from the reference, and count.

`python -m tests.properties 20` takes seeds 0 to 19, and `python -m tests.properties 7 8` seed 7.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from datetime import date

from tests.properties.markets import random_market, settlement_days
from tests.reference.baselines import Baselines
from tests.reference.compare import Check, checks, load_shape_totals
from tests.reference.market import Market
from tests.reference.metering import Metering
from tests.reference.settle import settle_day
from tests.support import engine


def checked(seed: int) -> Iterator[tuple[date, list[Check]]]:
    tables, _ = random_market(seed)
    reference = Baselines(Metering(Market(tables)))
    for day in settlement_days(seed):
        written = engine.settle(tables, day, reports=True)
        totals = load_shape_totals(reference.metering.load_shapes, day, written)
        yield day, [*checks(settle_day(reference, day), written), *totals]


def main(seeds: range) -> int:
    compared, not_zero, wrong = Counter(), Counter(), Counter()
    for seed in seeds:
        for day, made in checked(seed):
            compared.update(check.table for check in made)
            not_zero.update(check.table for check in made if check.exact)
            for check in (check for check in made if not check.agrees):
                wrong[check.table] += 1
                print(f"seed {seed}, {day}: {check}")
    counts = (compared, not_zero, wrong)
    print(f"{'Table':28}{'Compared':>10}{'Not zero':>10}{'Disagree':>10}")
    for table in sorted(compared):
        print(f"{table:28}", *(f"{count[table]:10,}" for count in counts), sep="")
    print(f"{'All':28}", *(f"{count.total():10,}" for count in counts), sep="")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(range(*map(int, sys.argv[1:] or ["20"]))))

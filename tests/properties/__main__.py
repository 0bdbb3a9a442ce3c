"""`python -m tests.properties 20`: settle each day of so many random markets, and count."""

import os
import sys
from collections import Counter

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from tests.properties.markets import random_market, settlement_days  # noqa: E402
from tests.reference.compare import checks  # noqa: E402
from tests.reference.settle import settle_days  # noqa: E402
from tests.support import engine  # noqa: E402

compared, wrong = Counter(), Counter()
for seed in range(*map(int, sys.argv[1:] or ["20"])):
    tables, _ = random_market(seed)
    for day, exact in settle_days(tables, settlement_days(seed)).items():
        made = checks(exact, engine.settle(tables, day))
        compared.update(check.table for check in made)
        for check in made:
            if not check.agrees:
                wrong[check.table] += 1
                print(f"seed {seed}, {day}: {check}")

print(f"{'Table':28}{'Compared':>10}{'Disagree':>10}")
for table in sorted(compared):
    print(f"{table:28}{compared[table]:10,}{wrong[table]:10,}")
print(f"{'All':28}{compared.total():10,}{wrong.total():10,}")
sys.exit(bool(wrong))

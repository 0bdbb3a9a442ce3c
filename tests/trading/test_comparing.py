"""Comparing prices and charges, on the paper market of tests/support/trading_day.py."""

import csv
import io
from decimal import Decimal

from tests.support.market import user
from tests.support.pages import bytes_of, text_of
from tests.support.runs import run_here
from tests.support.trading_day import CALLED, DAY, send


def test_a_worker_compares_a_large_market_and_each_party_sees_its_own_charges(
    worker, loaded, client, monkeypatch
):
    before = run_here(DAY)
    when = {"settlement_date": DAY, "settlement_period": CALLED}
    send(price_adjustments=[{"market_price": 74, **when}])
    url = f"/runs/{before.pk}/compare/{run_here(DAY, 'R1').pk}"
    monkeypatch.setattr("calculations.pages.pending_work.PROMPT_METERS", 0)
    client.force_login(user("FLEX"))

    assert "being worked out" in text_of(client.get(f"{url}/"))
    worker.wait_until_idle()

    # FLEX is 0.25 MWh short at £24 more, and gives back £24 less on what it did not deliver.
    rows = list(csv.DictReader(io.StringIO(bytes_of(client.get(f"{url}.csv")).decode())))
    assert {
        (r["measure"], r["party_id"], r["unit"]): Decimal(r["balancing_actions"]) for r in rows
    } == {
        ("system_price", "", "£/MWh"): 24,
        ("imbalance_cashflow", "FLEX", "£"): 6,
        ("non_delivery_charge", "FLEX", "£"): -6,
    }
    price = client.get(f"{url}/?measure=system_price")
    assert [step.change for step in price.context["steps"]] == [Decimal(24) / 48] * 2
    charge = text_of(client.get(f"{url}/?measure=imbalance_cashflow"))
    assert f"FLEX {CALLED} (09:30) 12.500000 18.500000 6.000000" in charge
    assert "GENR" not in charge


def test_a_worker_tries_a_trading_parameter_on_a_large_market(worker, loaded, client, monkeypatch):
    run_here(DAY)
    monkeypatch.setattr("calculations.pages.pending_work.PROMPT_METERS", 0)
    client.force_login(user())
    url = "/what-if/?name=information_imbalance_price&value=8"

    assert "being settled again" in text_of(client.get(url))
    worker.wait_until_idle()

    view = client.get(f"{url}&measure=information_imbalance_charge&party_id=FLEX").context["view"]
    assert view.totals["change"] == Decimal("0.25") * 8

"""`price` on stacks as Elexon publishes them, and against Elexon's own prices."""

import json

import pytest

from tests.trading.test_published_data import price

PERIOD = {"settlementDate": "2026-06-17", "settlementPeriod": 1}


def action(volume: float, original_price: float, **more) -> dict:
    flags = dict.fromkeys(("cadlFlag", "soFlag", "storProviderFlag"), False)
    ids = {"id": "T_A-1", "acceptanceId": 7, "bidOfferPairId": 1 if volume > 0 else -1}
    figures = {"originalPrice": original_price, "volume": volume, "transmissionLossMultiplier": 1}
    return PERIOD | ids | flags | figures | more


@pytest.fixture
def folder(tmp_path):
    """Period 1 buys 10 MWh at £80 and sells 4, and period 2 buys 5 at £60 and sells nothing."""
    (folder := tmp_path / "stacks").mkdir()
    files = {
        "offer-1": [action(10, 80)],
        "bid-1": [action(-4, 20)],
        "offer-2": [action(5, 60, settlementPeriod=2)],
        "bid-2": [],
    }
    for name, rows in files.items():
        (folder / f"{name}.json").write_text(json.dumps({"data": rows}))
    return folder


def test_a_stack_in_many_files_against_the_published_prices(folder, tmp_path, capsys):
    published = [
        PERIOD
        | {"settlementPeriod": period, "systemSellPrice": sold, "netImbalanceVolume": niv}
        | {"buyPriceAdjustment": 1.5, "sellPriceAdjustment": 0}
        for period, sold, niv in ((1, 81.5, 6), (2, 61.5, 5.02), (3, 1, 1))
    ]
    (against := tmp_path / "prices.json").write_text(json.dumps({"data": published}))

    assert price(capsys, folder, "--against", against).rows() == [
        ("2026-06-17", 1, 81.5, 6, 81.5, 6, True),
        ("2026-06-17", 2, 61.5, 5, 61.5, 5.02, False),
    ]


def test_the_same_actions_in_two_files_are_refused(folder, capsys):
    (folder / "offer-1 (copy).json").write_bytes((folder / "offer-1.json").read_bytes())

    with pytest.raises(SystemExit, match="1"):
        price(capsys, folder)

    assert "repeats the actions" in capsys.readouterr().err


def test_a_price_column_that_we_do_not_know_is_asked_about(tmp_path, capsys):
    (stack := tmp_path / "stack.csv").write_text("Date,SP,Rate,Volume\n17/06/2026,1,50,5\n")

    with pytest.raises(SystemExit, match="1"):
        price(capsys, stack)

    assert '--map "Rate=price"' in capsys.readouterr().err
    assert price(capsys, stack, "--map", "Rate=price").row(0) == ("2026-06-17", 1, 50, 5)


def test_elexons_stack_gives_elexons_prices(shared, capsys):
    against = shared / "data/prices/published-prices.csv"

    ours = price(capsys, shared / "data/insights/stack.csv", "--against", against)

    assert ours["agrees"].to_list() == [True] * 24


def test_the_portals_prices_serve_too(shared, tmp_path, capsys):
    (stack := tmp_path / "stack.csv").write_text("Date,SP,price,volume\n19/03/2022,27,-90.32,-5\n")

    ours = price(capsys, stack, "--against", shared / "data/published/portal-prices.csv")

    assert ours["system_price", "published_price", "agrees"].row(0) == (-90.32, -90.32, False)

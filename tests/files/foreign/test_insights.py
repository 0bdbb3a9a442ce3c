"""The datasets of Elexon's Insights service, in invented rows."""

import json
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from registers.files import read
from tests.files.uploads import joined, lines

PERIOD = {"settlementDate": "2026-06-17", "settlementPeriod": 1}
LINE = {
    "timeFrom": "2026-06-16T23:00:00Z",
    "timeTo": "2026-06-16T23:30:00Z",
    "levelFrom": 10,
    "levelTo": "20.5",
    "nationalGridBmUnit": "MILL-1",
    "bmUnit": "T_MILL-1",
}
PN = {"dataset": "PN", **PERIOD, **LINE}
FLAGS = {"soFlag": True, "storFlag": False}
ACTION = {
    **PERIOD,
    "id": "T_MILL-1",
    "acceptanceId": 7,
    "bidOfferPairId": 1,
    "cadlFlag": None,
    "soFlag": False,
    "storProviderFlag": False,
    "repricedIndicator": True,
    "reserveScarcityPrice": 300,
    "originalPrice": 80,
    "volume": 5,
    "finalPrice": 999,
    "transmissionLossMultiplier": 0.98,
}


def as_csv(rows: list[dict]) -> str:
    frame = pl.DataFrame(
        [{k: None if v is None else str(v) for k, v in row.items()} for row in rows]
    )
    return frame.rename(lambda name: name[0].upper() + name[1:]).write_csv()


@pytest.fixture(params=["bare", "wrapped", "csv"])
def dataset(request, upload):
    """Reads rows in each of the ways that they are published."""

    def frame_of(*rows: dict) -> pl.DataFrame:
        texts = {"bare": json.dumps(rows), "wrapped": json.dumps({"metadata": {}, "data": rows})}
        return upload.frame(texts.get(request.param) or as_csv(list(rows)))

    return frame_of


def test_physical_notifications_and_what_is_passed_over(dataset, upload):
    no_length = PN | {"timeTo": LINE["timeFrom"]}

    frame = dataset(PN, PN | {"dataset": "MELS"}, PN | {"bmUnit": None}, no_length)

    assert frame["bm_unit_id", "settlement_date", "level_to"].rows() == [
        ("T_MILL-1", date(2026, 6, 17), Decimal("20.5"))
    ]
    assert all(why in upload.notes for why in ("other datasets", "no Elexon BM Unit", "no length"))


def test_bid_offer_pairs(dataset):
    frame = dataset(PN | {"dataset": "BOD", "pairId": 2, "bid": -5.5, "offer": 90})

    assert frame["pair", "bid_price", "offer_price"].row(0) == (2, Decimal("-5.5"), 90)


def test_an_acceptance_belongs_to_the_day_in_which_its_line_starts(dataset):
    accepted = {"acceptanceNumber": 7, "acceptanceTime": "2026-06-16T22:40:00Z", "rrFlag": False}
    row = PN | FLAGS | accepted | {"dataset": "BOALF", "timeFrom": "2026-06-16T22:50:00Z"}

    frame = dataset(row, row | {"bmUnit": "T_MILL-2"})

    assert (
        frame["settlement_date", "acceptance_id", "so_flag"].rows()
        == [(date(2026, 6, 16), "7", True)] * 2
    )


def test_an_adjustment_actions_price_is_its_cost_over_its_volume(dataset):
    costs = [(6071.75, 25), (-100, -3), (0, 0), (None, 2)]

    frame = dataset(
        *(PERIOD | FLAGS | {"id": n, "cost": c, "volume": v} for n, (c, v) in enumerate(costs))
    )

    assert frame["price"].to_list() == [Decimal("242.87"), Decimal("33.333333"), None, None]


def test_the_market_price_is_weighted_by_volume(dataset):
    quotes = [(1, "A", 100, 300), (1, "B", 60, 100), (2, "A", 0, 0), (2, "B", 0, 0)]
    keys = ("settlementPeriod", "dataProvider", "price", "volume")

    frame = dataset(*(PERIOD | dict(zip(keys, quote, strict=True)) for quote in quotes))

    # (100 * 300 + 60 * 100) / 400. Nothing was traded in period 2.
    assert frame["settlement_period", "market_price"].rows() == [(1, 90)]


def test_price_adjusters(dataset):
    frame = dataset(PERIOD | {"buyPricePriceAdjustment": 1.5, "sellPricePriceAdjustment": -2})

    assert frame["buy_price_adjustment", "sell_price_adjustment"].row(0) == (Decimal("1.5"), -2)


def test_a_metered_volume_comes_from_the_latest_run(dataset):
    row = {"dataset": "B1610", **PERIOD, "bmUnit": "T_MILL-1"}
    runs = {"SF": 2, "R1": 3, "II": 1}

    frame = dataset(*(row | {"settlementRunType": run, "quantity": q} for run, q in runs.items()))

    assert frame["mwh"].to_list() == [3]


def test_a_stack_takes_the_original_price_and_none_of_elexons_results(dataset):
    frame = dataset(
        ACTION, ACTION | {"id": "3", "acceptanceId": 0}, ACTION | {"storProviderFlag": True}
    )

    assert frame["acceptance_id", "price"].rows() == [("7", 80), (None, 80), ("7", 300)]


def test_eighteen_decimals_are_rounded_without_a_float(upload):
    text = json.dumps([ACTION]).replace('"volume": 5', '"volume": 0.000000000499999999')

    assert upload.frame(text)["volume"].item() == 0


def test_a_fault_names_the_record_and_elexons_key(upload):
    fault = upload.fault(json.dumps([PN, PN | {"levelTo": "high"}]))

    assert (fault.row, fault.column) == (2, "levelTo")


def test_a_users_own_table_with_like_headers_is_not_taken_for_elexons(upload):
    header = "BM Unit,Settlement Date,Time From,Level From,Time To,Level To"
    text = f"{header}\nT_A,17/06/2026,17/06/2026 09:00,1,17/06/2026 09:30,2\n"

    assert len(upload.frame(text)) == 1
    assert "Elexon" not in upload.notes


def test_any_table_may_come_as_json(upload):
    rows = [{"party_id": "A", "name": "Alder", "roles": ["vlp", "supplier"]}]

    assert upload.frame(json.dumps(rows)).rows() == [
        ("A", "Alder", ["vlp", "supplier"], None, None, 1)
    ]


@pytest.mark.parametrize(
    ("text", "what"),
    [
        (json.dumps([PN])[:-9], "cut short"),
        ('{"values": [{"a": 1}]}', "not a list of rows"),
        (json.dumps([PN | {"dataset": "MELS"}]), '"MELS" dataset'),
        (json.dumps([{"dataset": "FUELHH", **PERIOD, "generation": 5}]), '"FUELHH" dataset'),
        ("Date,Period,System Sell Price,NIV (MWh)\n17/06/2026,1,55,-543\n", "--against"),
        (
            lines(joined(["SSP\nDate,Run", *range(1, 49)]), [joined(["1/6/2026,SF", *[55] * 48])]),
            "--against",
        ),
        (
            "Date,SP,BM Unit,Period FPN,Information Imbalance Cashflow\n1/6/2026,1,T_A,5,0\n",
            "Settlement Report",
        ),
    ],
)
def test_what_is_not_an_input_is_refused_as_what_it_is(upload, text, what):
    message = upload.fault(text).message

    assert what in message
    assert "--meter" not in message


def test_the_portals_list_gives_dates_loss_factors_and_trading_units(upload):
    text = (
        "BM Units Registered\n \n"
        "BM Unit ID,Party Name,Party ID,BMU Type,GSP Group Id,Trading Unit Name,"
        "Prod/Cons Status,TLF,Effective From\n"
        "2__AALDR000,Alder,ALDR,G,_A,DEFAULT__A,C,.002616,01/06/22\n"
        "T_MILL-1,Mill,MILL,T,,,P,-.01,01/06/22\n"
    )

    tables = {batch.table.name: batch.frame() for batch in read(upload.save(text))}

    assert set(tables["bm_units"]["effective_from"]) == {date(2022, 6, 1)}
    assert tables["transmission_loss_factors"]["factor"].to_list() == [
        Decimal("0.002616"),
        Decimal("-0.01"),
    ]
    assert tables["trading_units"]["bm_unit_id", "trading_unit_id"].rows() == [
        ("2__AALDR000", "_A")
    ]
    upload.frame(text, table="bm_units")
    assert "also holds parties and transmission_loss_factors and trading_units" in upload.notes

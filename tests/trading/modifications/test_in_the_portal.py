"""Wholesale trading and compensation, from the ways in to the pages, reports and explanations."""

import csv
import io
import random
from decimal import Decimal

import polars as pl
import pytest
from django.db import transaction

from calculations import explain
from calculations.engine import local, settlement
from calculations.engine.alternatives import shadow
from calculations.explain.context import Context, Viewer, Workings
from calculations.publication import results
from calculations.reports.statements import credit
from registers.domain.faults import Refused
from registers.domain.findings import Finding
from registers.domain.quantities import round_half_away
from registers.files import read
from registers.files.foreign.envelope import neta_file
from registers.models.tables.trading import WholesaleNotification
from registers.operations import submit
from registers.operations.review.cases import reconcile
from registers.pages.casework.cures import Cures
from tests.explain.test_steps import check
from tests.support import pages, site
from tests.support import wholesale_day as w
from tests.support.market import actor, user
from tests.support.runs import run_here
from tests.support.trading_day import send
from tests.support.wholesale_day import CEDR, DAY, TRADED, UNIT, when
from tests.trading.test_explanations import titles

D = Decimal
NOTIFIED = {"bm_unit_id": UNIT, **when()}
NEW_FIGURES = ("compensat", "deviation_mwh", "wholesale", "reported", "mutualised", "direct_")


def busy(**more):
    """Of 1.5 moved, 0.3 is the Lead Party's own assets' and 0.3 was instructed."""
    return w.market(
        "0.8",
        "0.4",
        sold="1",
        exempt_supply=[{"bm_unit_id": CEDR, "mwh": D("1.5"), **when()}],
        reported_asset_volumes=[NOTIFIED | {"metered_mwh": D("-0.7"), "delivered_mwh": D("0.3")}],
        submitted_expected_volumes=[NOTIFIED | {"party_id": "FLEX", "mwh": -1}],
        **w.instruction("0.3"),
        **more,
    )


@pytest.fixture(scope="module")
def workings():
    with local.inputs_of(busy(losses="0.5"), DAY) as inputs:
        workings = Workings(inputs)
        yield workings, settlement.settle(workings.volumes).tables


@pytest.fixture(scope="module")
def _loaded_once(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        tables = busy()
        readings = tables.pop("readings")
        send(**{name: rows.to_dicts() for name, rows in tables.items()})
        yield readings
        transaction.set_rollback(True)


@pytest.fixture
def registers(_loaded_once, db):
    return _loaded_once


@pytest.fixture
def run(registers):
    send(readings=registers.to_dicts())
    return run_here(DAY)


def test_each_new_figure_opens_into_steps_that_give_it(workings):
    workings, tables = workings
    context, seen, moved = Context(workings, Viewer()), set(), set()
    wanted = {
        (table, column)
        for table, column in explain.FIGURES
        if table in ("chargeable_demand", "final_demand")
        or (column.startswith(NEW_FIGURES) or "compensation" in column)
    }
    for table, column in sorted(wanted):
        rows = tables[table]
        for row in (
            rows.filter(settlement_period=TRADED) if "settlement_period" in rows else rows
        ).to_dicts():
            step = explain.figure(context, table, column, row)
            assert round_half_away(step.value, -row[column].as_tuple().exponent) == row[column]
            check(step, seen, random.Random(0), breadth=4)
            if row[column]:
                moved.add((table, column))
    assert moved == wanted
    assert len(wanted) > 20


def test_a_trader_reaches_its_baselines_and_a_supplier_learns_nothing_of_it(workings):
    workings, tables = workings

    def reached(party_id, column):
        row = tables["trading_charges"].filter(party_id=party_id, settlement_period=TRADED)
        viewer = Viewer(frozenset([party_id]), lambda meter, day: party_id == "FLEX")
        return titles(Context(workings, viewer), "trading_charges", column, row.row(0, named=True))

    own = reached("FLEX", "imbalance_cashflow_gbp")
    assert [word for word in ("Deviation", "Baseline", w.SHOP) if word not in own] == []
    for column in ("supplier_compensation_gbp", "mutualised_compensation_gbp"):
        seen = reached("ALDR", column)
        assert "Reference Price" in seen
        assert [word for word in (UNIT, "FLEX", w.SHOP, "BRCH", "CEDR") if word in seen] == []


def test_advice_notes_reports_and_credit_carry_the_compensation(run, client):
    client.force_login(user("ALDR"))
    note = client.get(f"/trading/notes/{run.pk}/ALDR/")
    lines = {line.figure.term: line.amount for line in note.context["note"].lines}
    # Its 0.8 at £80. Four fifths of 1.2 is funded, and it has 1.2 of the 6.8 of Final Demand.
    assert (lines["SPCC"], lines["SVCC"]) == (64, -round(D("76.8") * D("1.2") / D("6.8"), 2))
    assert "SPDC" not in lines
    assert [word for word in (UNIT, "FLEX", w.SHOP) if word in note.text] == []
    for address, shows in {
        f"notes/{run.pk}/ALDR/supplier_compensation_gbp/": "64.00",
        f"notes/{run.pk}/ALDR/mutualised_compensation_gbp/": "13.55",
        f"notes/{run.pk}/ALDR/periods/{TRADED}/": "Final Demand",
        f"units/{run.pk}/{TRADED}/{w.ALDR}/": "£64.00",
        f"reports/{run.pk}/ALDR/?csv=all": "supplier_compensation_gbp,64.00",
    }.items():
        text = client.get(f"/trading/{address}").getvalue().decode()
        assert [word for word in (shows, UNIT, "FLEX", w.SHOP) if word in text] == [shows], address
    groups = {row["group"] for row in csv.DictReader(io.StringIO(text))}
    assert groups & {"chargeable_demand", "wholesale_notifications"} == {"chargeable_demand"}

    for party_id, meters in (("ALDR", set()), ("BRCH", {w.DEPOT})):  # only the depot consents
        seen = results.visible(run, "consented_delivered_volumes", actor(party_id))
        assert set(seen["msid"]) == meters

    home = client.get("/").context["board"].ranged
    # 47 periods of 2 MWh, and one of 1.2.
    assert {s.title: s.value for s in home.stats}["Chargeable demand"] == D("95.2")
    [paid] = [panel.sheet.rows for panel in home.panels if panel.title == "Compensation"]
    assert [(row[0].text, row[1].text) for row in paid] == [
        ("Received", "£64.00"),
        ("Funded", "-£13.55"),
    ]
    # Acceptances are public, and the shop is its own meter, but it is never told why that moved.
    private = (t.replace("_", "-") for t in results.RESULT_TABLES if t != "price_actions")
    files = [f"/over-time/{slug}.csv" for slug in private]
    for address in ("/", "/over-time/", "/over-time/chargeable-demand/", *files):
        with site.without_limits():
            response = client.get(address)
        text = response.getvalue().decode()
        assert response.status_code == 200
        assert [word for word in (UNIT, "FLEX", w.SHOP) if word in text] == [], address

    client.force_login(user("FLEX"))
    stats = {s.title: s.value for s in client.get("/").context["board"].ranged.stats}
    shown = "Net earnings under the Code", "Sold less bought", "Wholesale deviation"
    assert [stats[title] for title in shown] == [D("26.80"), 1, D("1.2")]

    # £36 for its offer, 0.2 MWh long at £50, and a fifth of 1.2 MWh at £80 to pay.
    assert credit.positions(DAY, actor("FLEX"))["FLEX"].actual == -D("26.80") / 100


def test_an_analyst_tries_another_price_and_another_start(run, client):
    client.force_login(user())
    for name, value, paid in (
        ("compensation_price", 100, 24),
        ("p444_start_date", "2027-01-01", 0),
    ):
        asked = {"run": run.pk, "name": name, "value": value, "measure": "direct_compensation"}
        view = client.get("/what-if/", asked).context["view"]
        assert (view.totals["before"], view.totals["after"]) == (D("19.2"), paid)


def test_each_party_shadows_its_own_figures(workings):
    _, official = workings
    published = {name: official[name] for name in (shadow.FACTORS, shadow.SHAPES, shadow.SHARES)}
    others = ("metered_volumes", "gsp_group_takes", "price_adjustments", "adjustment_actions")
    tables = {name: rows for name, rows in busy().items() if name not in others}

    own = {"bm_units": tables["bm_units"].filter(party_id="FLEX")}
    units = shadow.settle(tables | own, published, "FLEX", DAY)["bm_unit_charges"]
    figures = "deviation_mwh", "wholesale_proportion", "direct_compensation_gbp", "tlm"
    assert units.filter(settlement_period=TRADED)[figures].row(0) == (
        D("1.5"),
        D("0.8"),
        D("19.2"),
        None,
    )

    found = shadow.settle(tables, published, "CEDR", DAY)
    assert set(found["final_demand"]["final_demand_mwh"]) == {5}
    demand = found["chargeable_demand"]
    assert set(demand.filter(pl.col("settlement_period") != TRADED)["chargeable_mwh"]) == {6}
    assert demand.filter(settlement_period=TRADED)["chargeable_mwh"].item() is None
    for name, rows in (found | {"bm_unit_charges": units}).items():
        table = settlement.RESULT_TABLES[name]
        theirs = official[name].filter(
            pl.col(table.owners[0]).is_in(["FLEX" if rows is units else "CEDR"])
        )
        assert shadow.differences(table, rows, theirs.select(table.columns)).is_empty()


def e0511(folder, *records):
    header = ["E0511001", "D", "20260617090000", "VT", "FLEX", "EC", "UKDC", "1", "OPER"]
    (path := folder / "flow.txt").write_bytes(b"".join(neta_file(header, records)))
    return read(path)


def test_notifications_come_by_flow_api_form_and_upload(registers, client, tmp_path):
    flow = e0511(
        tmp_path,
        *(("SDP", "20260617", "31"), ("WMA", UNIT, "T")),
        *(("SDP", "20260617", str(TRADED)), ("WMA", UNIT, "F")),
    )
    submit(flow, actor("FLEX"))
    client.force_login(user("FLEX"))
    row = NOTIFIED | {"settlement_date": str(DAY), "settlement_period": 32}
    sent = client.post("/api/v1/wholesale-notifications/", [row], content_type="application/json")
    assert sent.status_code == 200
    answers = pages.add(client, "wholesale_notifications", [row | {"settlement_period": 33}])
    assert "Active Not stated" in pages.text_of(answers)
    pages.send_on(client, answers, confirm="")
    sheet = f"BM Unit,Date,Period\n{UNIT},17/06/2026,34\n"
    pages.confirm(client, pages.upload(client, "wholesale_notifications", sheet))
    stored = dict(WholesaleNotification.objects.values_list("settlement_period", "active"))
    assert stored == {TRADED: False, 31: True, 32: None, 33: None, 34: None}

    with pytest.raises(Refused, match=r"row 3.*Give T or F"):
        submit(e0511(tmp_path, ("SDP", "20260617", "1"), ("WMA", UNIT, "")), actor("FLEX"))


def test_notifications_are_known_by_their_header(tmp_path):
    (path := tmp_path / "june.csv").write_text(f"{','.join(NOTIFIED)}\n{UNIT},{DAY},1\n")
    assert [batch.table.name for batch in read(path)] == ["wholesale_notifications"]


def test_only_a_name_makes_a_file_exempt_supply(tmp_path):
    for name, table in (("june", "metered_volumes"), ("Exempt supply June", "exempt_supply")):
        path = tmp_path / f"{name}.csv"
        path.write_text(f"bm_unit_id,settlement_date,settlement_period,mwh\n{CEDR},{DAY},1,2\n")
        assert [batch.table.name for batch in read(path)] == [table]


NEW_UNIT = {"bm_unit_id": "V__CFLEX002", "type": "secondary", "party_id": "FLEX"}
NEW_UNIT |= {"gsp_group": "_C", "effective_from": DAY}


@pytest.mark.parametrize(
    ("sender", "table", "row", "says"),
    [
        ("ALDR", "wholesale_notifications", NOTIFIED, "with the role vtp"),
        ("CEDR", "exempt_supply", NOTIFIED | {"bm_unit_id": CEDR, "mwh": 1}, "Send them to BSCCo"),
        ("FLEX", "wholesale_notifications", NOTIFIED | {"bm_unit_id": CEDR}, "not one of your"),
        (None, "wholesale_notifications", NOTIFIED | {"bm_unit_id": CEDR}, "does not trade"),
        (None, "exempt_supply", NOTIFIED | {"mwh": 1}, "is not a Supplier's BM Unit"),
        (
            None,
            "reported_asset_volumes",
            NOTIFIED | {"bm_unit_id": CEDR, "metered_mwh": 1},
            "is not a Secondary BM Unit",
        ),
        (
            None,
            "bm_units",
            NEW_UNIT | {"type": "additional", "party_id": "ALDR", "trading_flag": True},
            "Only a Virtual Trading Party's",
        ),
        (None, "parameters", w.parameter("p444_start_date", "2025-02-30"), "Give a date"),
        (
            None,
            "parameters",
            w.parameter("p444_start_date", DAY) | {"effective_from": DAY},
            "effective from 2025-11-06 or earlier",
        ),
    ],
)
def test_what_the_registers_refuse(registers, sender, table, row, says):
    with pytest.raises(Refused, match=says):
        send(actor(*filter(None, [sender])), **{table: [row]})


def test_a_row_from_before_its_modification_is_kept_with_a_warning(registers):
    early = NOTIFIED | {"settlement_date": DAY.replace(year=2024)}
    (note,) = send(actor("FLEX"), wholesale_notifications=[early]).notes
    assert "P415 applies from 2024-11-07, so this counts for nothing" in note


def test_a_traders_cases_lead_to_its_own_rows_and_the_missing_price_to_its_form(registers, client):
    def cures(kind, subject, *party_id):
        found = Finding(kind, subject, "Wrong.", *party_id or [None], DAY, (TRADED,))
        return Cures(reconcile(kind, [found])[0], actor(*party_id))

    client.force_login(user())
    [link] = cures("missing_compensation_price", "Total System").links()
    assert client.get(link.url).context["form"]["name"].value() == "compensation_price"

    client.force_login(user("FLEX"))
    for kind, tables in {
        "not_a_trading_unit": ["bm-units", "wholesale-notifications"],
        "not_in_force": ["wholesale-notifications", "reported-asset-volumes"],
        "unused_reported_volume": ["reported-asset-volumes"],
    }.items():
        addresses = [link.url for link in cures(kind, UNIT, "FLEX").links()]
        assert [url.split("/")[2] for url in addresses] == tables
        assert all(UNIT in client.get(url).text for url in addresses)
    table, rows = cures("assets_not_in_baseline", UNIT, "FLEX").rows_to_fill()
    assert (table, rows.rows()) == (
        "submitted_expected_volumes",
        [("FLEX", UNIT, DAY, TRADED, None)],
    )


def test_a_party_that_only_trades_has_a_lead_partys_registers(registers):
    send(parties=[{"party_id": "TRAD", "name": "Trader", "roles": ["vtp"]}])
    unit = NEW_UNIT | {"bm_unit_id": "V__CTRAD001", "party_id": "TRAD", "trading_flag": True}
    assert send(actor("TRAD"), bm_units=[unit]).submission
    pair = {"party_id": "TRAD", "bm_unit_id": "V__CTRAD001", "import_msid": w.TOWN}
    pair |= {"use": "boundary", "status": "baselined", "import_consent": False}
    assert send(msid_pairs=[pair | {"effective_from": DAY}]).submission

    send(party_roles=[{"party_id": "TRAD", "role": "vtp", "effective_from": DAY}])
    with pytest.raises(Refused, match="not a Qualified Virtual"):
        send(actor("TRAD"), bm_units=[unit | {"bm_unit_id": "V__CTRAD002"}])

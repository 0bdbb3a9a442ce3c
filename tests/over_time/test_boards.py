"""The parts of each home, and of records' pages, on figures that are worked out here."""

from decimal import Decimal
from unittest import mock

import polars as pl
import pytest
from django.utils import timezone

from calculations.ingest.storage import store
from calculations.models.runs import Result
from calculations.publication import results
from calculations.publication.over_time import totals
from registers.domain import calendar
from registers.models.cases import Case
from registers.models.records import MODELS
from registers.pages.common.catalogue import catalogue
from tests.over_time import market
from tests.over_time.market import PLAIN, PROVISIONAL, RERUN, UNSETTLED, rows_of
from tests.support import trading_day as t
from tests.support.pages import as_csv, bytes_of, confirm, text_of, upload
from tests.support.runs import run_here

DAYS = {"from": RERUN, "to": PROVISIONAL}


def owed(client, table, **query):
    return rows_of(bytes_of(client.get(f"/registers/{table}/owed.csv", query)).decode())


def sheet(page, title):
    (panel,) = (
        each for each in page.context["board"].ranged.panels if each.title.startswith(title)
    )
    return [[cell.text for cell in row] for row in panel.sheet.rows]


def test_a_run_says_where_each_suppliers_energy_came_from(settled_range, db):
    """With no Load Shape Category, each of the store's two missing readings takes 1 kWh."""
    run = settled_range[PLAIN]
    supply = 48 * Decimal("10.12") - Decimal("0.75") + 46 * Decimal("0.5")

    assert [row[2:] for row in results.read(run, "supplier_data_quality").rows()] == [
        ("RIVL", 48 * Decimal("0.08"), 48, 0),
        ("SUPP", supply, 0, Decimal("0.002")),
    ]
    assert [row[1:] for row in results.read(run, "poorly_read_meters").rows()] == [
        ("RIVL", market.SHOP, 0, 48),
        ("SUPP", market.STORE, Decimal("0.002"), 0),
    ]


def test_a_secondary_supplier_sees_its_share_and_worst_meters_but_not_the_whole(as_role):
    page = as_role("rival").get("/")

    assert sheet(page, "How shared") == [[market.SECONDARY, "11,520.0", *"\N{EN DASH}" * 2]]
    assert sheet(page, "Meters that cost") == [[market.SHOP, "144.000", "0.000"]]
    assert not [word for word in (market.STORE, "EMR-1", "SUPP", t.WORKS) if word in page.text]


def test_the_tolerance_is_a_parameter_and_its_case_closes(as_role):
    case = Case.objects.get(kind="unusual_correction_factor")
    assert (case.subject, case.party_id, case.settlement_date) == ("_C", "", PLAIN)
    assert (case.periods, case.is_open) == ([30], True)
    assert f"{1 + 3 / 10.7:.4f} in period 30" in case.message

    t.send(parameters=[{"name": "correction_factor_tolerance", "value": "0.3", **market.SINCE}])
    run_here(PLAIN, "R1")

    case.refresh_from_db()
    assert case.status == "closed"
    assert "More than 30% raises a case" in text_of(as_role("analyst").get("/"))


def test_the_file_of_what_is_owed_can_be_filled_in_and_sent(as_role):
    """One day is settled without its volume. Yesterday was instructed, and is not yet settled."""
    yesterday, client = timezone.localdate() - calendar.DAY, as_role("lead party")
    tables = t.market(yesterday)
    t.send(**{n: tables[n].to_dicts() for n in ("physical_notifications", "acceptances")})

    rows = owed(client, "delivered-volumes")

    assert [(row["settlement_date"], row["settlement_period"]) for row in rows] == [
        (str(PLAIN), "20"),
        (str(yesterday), "20"),
    ]
    assert owed(as_role("supplier"), "delivered-volumes") == []
    confirm(client, upload(client, "delivered_volumes", as_csv([r | {"mwh": "1"} for r in rows])))
    assert owed(client, "delivered-volumes") == []
    assert "None is known to be owed" in client.get("/").text


def test_a_data_service_is_asked_only_for_the_days_of_its_appointment(as_role):
    client = as_role("data service")
    rows = owed(client, "readings", **DAYS)
    assert {row["meter_id"] for row in rows} == {market.STORE}
    assert [row["period_start"] for row in rows[:3]] == [
        *("2026-06-28T23:00:00Z", "2026-06-28T23:30:00Z", "2026-06-29T23:00:00Z")
    ]
    assert len(rows) == 2 + 48

    appointment = {"party_id": "SUPP", "agent_id": "DATA", "meter_id": market.STORE}
    t.send(agent_appointments=[{**appointment, **market.SINCE, "effective_to": PLAIN}])

    assert owed(client, "readings", **DAYS) == rows[:2]
    assert owed(as_role("rival"), "readings", **DAYS) == []


def test_a_distributor_and_the_netso_see_the_day_that_they_have_not_sent(as_role):
    distributor = as_role("distributor")

    rows = owed(distributor, "line-loss-factors", **DAYS)

    assert {(row["llf_id"], row["settlement_date"]) for row in rows} == {("1", str(UNSETTLED))}
    assert len(rows) == 48
    assert sheet(distributor.get("/", DAYS), "Line Loss") == [["Tue 30 Jun", "1", "1-48"]]
    assert {said for _, said in sheet(as_role("netso").get("/", DAYS), "What has come")} == {
        "Nothing for 30 Jun"
    }


@pytest.mark.parametrize("role", ["data service", "distributor", "netso"])
def test_no_result_that_is_offered_is_empty(as_role, role):
    client = as_role(role)
    groups = client.get("/over-time/").context["groups"]

    assert groups
    for each in (each for group in groups.values() for each in group):
        assert not client.get(each["url"]).context["is_empty"], each["table"].name


def test_a_party_with_two_roles_has_a_home_for_each(as_role):
    t.send(parties=[{"party_id": "SUPP", "name": "Supply", "roles": ["supplier", "vlp"]}])
    client = as_role("supplier")

    assert "What am I settled for" in client.get("/").text
    assert "What did I earn" in client.get("/?as=lead-party").text
    assert "Are the runs on time" not in client.get("/?as=analyst").text


def test_a_home_opens_on_runs_that_lack_the_columns_of_compensation(as_role, settled_range):
    before = as_role("lead party").get("/").context["board"].ranged.stats
    later = pl.exclude("^.*compensation_gbp$", "deviation_mwh")
    for old in Result.objects.filter(table__in=["daily_trading_charges", "bm_unit_charges"]):
        file = store().write(f"results/{old.table}", store().read(old.file, [later]))
        old.delete()
        Result.objects.create(run=old.run, table=old.table, **file.as_json())

    assert as_role("lead party").get("/").context["board"].ranged.stats == before
    page = as_role("supplier").get(
        "/over-time/daily-trading-charges/?figure=direct_compensation_gbp"
    )
    assert page.context["stats"][0].value is None


def test_days_settled_before_a_table_existed_are_not_shown_as_zero(as_role, settled_range):
    older = mock.patch.dict(totals._TABLES_OF_VERSION, {settled_range[RERUN].code_version: ()})
    with mock.patch.object(totals, "code_version", return_value="later"), older:
        page = as_role("analyst").get("/over-time/disconnection-volumes/", DAYS)

    assert "3 of these days had their latest run before the portal kept" in text_of(page)


@pytest.mark.parametrize(
    ("table", "key", "role", "title", "value", "case"),
    [
        ("emr_declarations", {}, "supplier", "Non-chargeable", "71", "Missing reading"),
        ("shared_meters", {"msid": market.SECONDARY}, "rival", "Share of", "11520", None),
        (
            "bm_units",
            {"bm_unit_id": t.SECONDARY},
            "lead party",
            "Instructed",
            "3",
            "Missing delivered",
        ),
        ("parties", {"party_id": "RIVL"}, "analyst", "On actual", "7.41", None),
        ("msid_pairs", {}, "lead party", "Delivered", "1.5", None),
    ],
)
def test_a_records_page_has_its_figures_and_cases(as_role, table, key, role, title, value, case):
    url = catalogue()[table].record_url(MODELS[table].objects.get(**key))

    page = as_role(role).get(url)

    (stat,) = (each for each in page.context["recent"].stats if each.title.startswith(title))
    assert stat.value == Decimal(value)
    assert [each.title[: len(case or "")] for each in page.context["cases"]] == [case] * bool(case)
    stranger = as_role("distributor").get(url)
    assert stranger.status_code == 404 or not (
        stranger.context["recent"] or stranger.context["cases"]
    )


@pytest.mark.parametrize(
    ("figure", "is_paid"), [("imbalance_cashflow_gbp", True), ("bm_cashflow_gbp", False)]
)
def test_a_charge_that_a_home_shows_as_negative_says_who_pays(as_role, figure, is_paid):
    page = as_role("lead party").get("/over-time/daily-trading-charges/", DAYS | {"figure": figure})
    assert page.context["figure"].name == figure
    assert ("the Party pays a positive amount" in text_of(page)) == is_paid

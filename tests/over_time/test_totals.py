"""Totals over time against the rows of each day's latest run, on pages, by API and exported."""

import re
from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from itertools import cycle
from unittest import mock

import polars as pl
import pytest
from django.core.management import call_command
from rest_framework.test import APIClient

from calculations.ingest.storage import store
from calculations.models.runs import Result
from calculations.models.summaries import DailySummary, SpanSummary
from calculations.publication import long_work, results
from calculations.publication.over_time import summaries
from calculations.tasks.summaries import make_summaries
from tests.over_time.market import PARTIES, PLAIN, PROVISIONAL, RERUN, UNSETTLED, rows_of, sums
from tests.support import market as m
from tests.support.pages import bytes_of
from tests.support.runs import run_here

FOUR_DAYS = {"first_day": RERUN, "last_day": PROVISIONAL}
#: June is whole, and so is read from its monthly summary. July is read by day.
WITH_JUNE = {"first_day": "2026-06-01", "last_day": "2026-07-02"}
#: By the manual: what says when a row is, and what never adds.
WHEN = {"settlement_date", "settlement_period", "period_start", "utc_date", "quarter_start"}
WHEN |= {"time_from", "acceptance_id", "pair", "order_number"}
ROLLING = ("week_", "year_")


@pytest.fixture
def api(settled_range, db):
    @cache
    def client_of(role):
        client = APIClient()
        client.force_authenticate(m.user(*PARTIES[role]))
        return client

    def get(role, route, **query):
        return client_of(role).get(f"/api/v1/{route.replace('_', '-')}", query)

    return get


def csv_of(response):
    assert response.status_code == 200
    return rows_of(bytes_of(response).decode())


def worked_by_hand(table, rows):
    keys = [key for key in table.columns if key in table.keys and key not in WHEN]
    keys += ["direction"] * ("direction" in table.columns and "direction" not in keys)
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    for subject, own in groups.items():
        total = dict(zip(keys, subject, strict=True))
        for figure in (each for each in table.figures if each.places is not None):
            name, last = figure.name, Decimal(1).scaleb(-figure.places)
            values = [Decimal(row[name]) for row in own if row[name]]
            if figure.unit in ("MWh", "kWh", "£") and not name.startswith(ROLLING):
                total[name] = f"{sum(values, 0 * last):zf}"
                continue
            mean = values and (sum(values) / len(values)).quantize(last, ROUND_HALF_UP)
            for each, value in ("mean", lambda _: mean), ("lowest", min), ("highest", max):  # noqa: B023
                total[f"{each}_{name}"] = f"{value(values):zf}" if values else ""
        yield total


@pytest.mark.parametrize("role", ["analyst", "rival", "lead party", "netso"])
def test_each_total_is_of_just_the_rows_that_the_days_own_pages_give(api, settled_range, role):
    """So it has no column, subject or figure that they lack, and nothing of a rerun."""
    told, actor = set(), m.actor(*PARTIES[role])
    for name, table in results.RESULT_TABLES.items():
        of_days = pl.concat(results.visible(run, name, actor) for run in settled_range.values())
        of_days = of_days.cast(pl.String).fill_null("").to_dicts()

        totals = csv_of(api(role, f"over-time/{name}/export.csv", by="range", **WITH_JUNE))

        about = ("first_day", "last_day", "unsettled_days", "provisional_days")
        assert {tuple(row.pop(key) for key in about) for row in totals} <= {
            ("2026-06-01", "2026-07-02", "29", "1")
        }
        assert sorted(map(repr, map(sorted_items, totals))) == sorted(
            map(repr, map(sorted_items, worked_by_hand(table, of_days)))
        ), name
        told |= {name} if totals else set()
    assert "system_prices" in told
    assert ("bm_unit_volumes" in told) == (role in ("analyst", "rival"))


def sorted_items(row):
    return sorted(row.items())


def test_the_api_gives_each_day_its_status_and_the_period_before(api, settled_range):
    """The Supplier's meters take 10.62 MWh a period, less the works' cut."""
    answer = api("supplier", "over-time/supplier_takes/", first_day=UNSETTLED, last_day=PROVISIONAL)
    answer = answer.json()
    (before,) = answer["before"].pop("totals")
    earlier = sums(
        csv_of(api("supplier", "results/supplier_takes/export.csv", settlement_date=PLAIN)),
        "deemed_take_mwh",
    )[()]

    assert [(day["status"], day["run"]) for day in answer["days"]] == [
        ("unsettled", None),
        ("provisional", settled_range[PROVISIONAL].pk),
    ]
    assert Decimal(answer["totals"][0]["deemed_take_mwh"]) == 48 * Decimal("10.62") - Decimal(
        "0.75"
    )
    assert [row["settlement_date"] for row in answer["results"]] == [str(PROVISIONAL)]
    assert answer["before"] == {
        "first_day": str(RERUN),
        "last_day": str(PLAIN),
        **dict.fromkeys(("unsettled_days", "provisional_days", "days_before_the_table"), 0),
    }
    assert Decimal(before["deemed_take_mwh"]) == 48 * Decimal("10.62") - Decimal("0.5") + earlier


@pytest.mark.parametrize(
    ("query", "column", "cure"),
    [
        ({"first_day": PLAIN, "last_day": RERUN}, "last_day", "is before the first"),
        ({"first_day": "2001-01-01", "last_day": RERUN}, "last_day", "at most 1,827"),
        ({**FOUR_DAYS, "parts": "colour"}, "parts", "Use only: bm_unit_id"),
        # The Supplier of a BM Unit's row is not in the day's download either.
        ({**FOUR_DAYS, "supplier_id": "SUPP"}, "supplier_id", "no such parameter"),
    ],
)
def test_the_api_refuses_a_bad_range_or_subject(api, query, column, cure):
    answer = api("netso", "over-time/bm_unit_volumes/", **query)

    (fault,) = answer.json()["faults"]
    assert (answer.status_code, fault["column"]) == (400, column)
    assert cure in fault["message"]


def test_a_range_is_the_same_whichever_summaries_it_is_read_from(api):
    """From days alone, from the last quarter of June, and from the whole month."""
    asked = (
        {"first_day": first, "last_day": PROVISIONAL}
        for first in ("2026-06-23", "2026-06-10", "2026-05-31")
    )
    answers = [
        api("analyst", "over-time/system_prices/", by="range", **days).json() for days in asked
    ]

    assert answers[0]["totals"] == answers[1]["totals"] == answers[2]["totals"] != []
    assert SpanSummary.objects.count() == 2


def test_a_new_run_replaces_its_day_in_the_month_and_stops_a_cursor(api):
    def ask(**query):
        return api("analyst", "over-time/supplier_takes/", by="month", **WITH_JUNE, **query)

    def works_cut():
        rows = csv_of(
            api("analyst", "over-time/bm_unit_charges/export.csv", by="month", **WITH_JUNE)
        )
        return sums(rows, "non_delivered_offer_mwh", "first_day")["2026-06-01",]

    cursor = (
        ask(limit=1).json()["next"].partition("cursor=")[2].partition("&")[0].replace("%3A", ":")
    )
    assert len(ask(cursor=cursor).json()["results"]) == 3
    before = works_cut()

    run_here(RERUN, "R2")

    # The works now reads 1.9 MWh where it read 1.5, and is corrected by 10.2 / 10.6.
    assert round(works_cut() - before, 4) == round(Decimal("1.9") * 102 / 106 - Decimal("1.5"), 4)
    assert "has since been published" in ask(cursor=cursor).json()["faults"][0]["message"]


def test_summaries_are_kept_on_publishing_and_made_for_runs_without_them(api):
    Result.objects.filter(table__in=results.LONG_REPORTS).delete()
    official = Result.objects.exclude(run__run_type="IN")
    assert not official.filter(summary=None).exists()
    assert DailySummary.objects.count() == official.count()
    before = api("analyst", "over-time/trading_charges/", by="range", **WITH_JUNE).json()
    DailySummary.objects.all().delete()
    SpanSummary.objects.all().delete()

    assert not summaries.catch_up(0)
    assert summaries.catch_up(60)

    assert not official.filter(summary=None).exists()
    assert not official.filter(table__in=results.LONG_REPORTS).exists()
    with mock.patch.object(summaries, "_packed", side_effect=AssertionError("It was not kept.")):
        assert (
            api("analyst", "over-time/trading_charges/", by="range", **WITH_JUNE).json() == before
        )


def test_a_request_leaves_many_summaries_to_a_worker(api):
    DailySummary.objects.all().delete()
    with (
        mock.patch.object(summaries, "PROMPT_SUMMARIES", 2),
        mock.patch.multiple(
            long_work, PROGRAM_WAIT_SECONDS=0, WAIT_SECONDS=0, ask=mock.DEFAULT
        ) as sent,
    ):
        assert api("supplier", "over-time/supplier_takes/", **FOUR_DAYS).status_code == 503
        make_summaries(**sent["ask"].call_args.args[0].kwargs)

        assert len(api("supplier", "over-time/supplier_takes/", **FOUR_DAYS).json()["results"]) == 3


def test_an_older_run_may_lack_a_column(api, settled_range):
    old = settled_range[RERUN].results.get(table="supplier_takes")
    file = store().write(
        "results/supplier_takes", store().read(old.file, [pl.exclude("cap_take_mwh")])
    )
    old.delete()
    Result.objects.create(run=old.run, table=old.table, **file.as_json())

    answer = api("supplier", "over-time/supplier_takes/", **FOUR_DAYS).json()

    lacking, *others = (row["cap_take_mwh"] for row in answer["results"])
    assert lacking is None
    assert Decimal(answer["totals"][0]["cap_take_mwh"]) == sum(map(Decimal, others))


def test_export_writes_the_latest_runs_or_their_totals(as_role, tmp_path, capsys):
    days = ("--date", str(RERUN), "--to", str(PROVISIONAL))
    call_command("export", *days, "--latest", "--out", str(tmp_path))
    call_command("export", *days, "--by", "week", "--out", str(tmp_path))

    def read(name):
        return rows_of((tmp_path / f"{name}.csv").read_text())

    assert [(row["status"], row["run_type"]) for row in read("days")] == [
        ("settled", "R1"),
        ("settled", "SF"),
        ("unsettled", ""),
        ("provisional", "II"),
    ]
    assert "Not settled, and so left out: 30 Jun 2026." in capsys.readouterr().err
    weeks = read("trading_charges_by_week")
    assert {(row["first_day"], row["unsettled_days"]) for row in weeks} == {
        (str(RERUN), "0"),
        (str(PLAIN), "1"),
    }
    by_party = ("net_credit_gbp", "party_id")
    assert sums(weeks, *by_party) == sums(read("trading_charges"), *by_party)
    query = {"from": RERUN, "to": PROVISIONAL, "by": "week"}
    assert csv_of(as_role("analyst").get("/over-time/trading-charges.csv", query)) == weeks


def test_every_table_has_a_page(as_role):
    client, steps = as_role("analyst"), cycle(("day", "week", "month"))
    for name in results.RESULT_TABLES:
        query = {"from": PLAIN, "to": PROVISIONAL, "by": next(steps)}
        page = client.get(f"/over-time/{name.replace('_', '-')}/", query, follow=True)
        assert page.status_code == 200, name


def test_a_page_says_which_days_are_missing_and_opens_into_its_parts(as_role, settled_range):
    client, days = as_role("analyst"), {"from": RERUN, "to": PROVISIONAL}

    whole = client.get("/over-time/supplier-takes/", days)
    (rival,) = (row[0].url for row in whole.context["parts"]["sheet"].rows if row[0].text == "RIVL")
    part = client.get(rival)

    assert re.search(r"1 day not settled</span>\s+30 Jun 2026", whole.text)
    assert re.search(r"1 day provisional</span>\s+1 Jul 2026", whole.text)
    # The rival's shop has no class, and so no correction. Its share of the shared meter is 0.08.
    newest, gap, *_ = part.context["steps"].rows
    assert [cell.text for cell in newest] == ["Wed 1 Jul", "Provisional", "51.840000"]
    assert gap[2].text == "\N{EN DASH}"
    assert f"run={settled_range[PROVISIONAL].pk}&" in newest[0].url


def test_a_change_is_given_only_between_periods_that_are_wholly_settled(as_role):
    def stat(first, last):
        page = as_role("lead party").get(
            "/over-time/bm-unit-charges/", {"from": first, "to": last} | figure
        )
        return page.context["stats"][0]

    figure = {"figure": "bm_cashflow_gbp"}
    assert stat(PLAIN, PLAIN).change == "No change"
    assert (stat(UNSETTLED, PROVISIONAL).change, stat(UNSETTLED, PROVISIONAL).note) == (
        "",
        "Period before: £240.00",
    )


@pytest.mark.parametrize(
    ("query", "cure"),
    [
        ({"from": "17/06/2026", "to": "2026-06-18"}, "Write it like 2026-06-17"),
        ({"from": "2026-06-18"}, "Give both the first day and the last"),
        ({"by": "year"}, "by day, by week, by month"),
    ],
)
def test_a_page_says_what_is_wrong_with_a_range(as_role, query, cure):
    page = as_role("supplier").get("/over-time/supplier-takes.csv", query, follow=True)

    assert page.status_code == 400
    assert cure in page.text

"""What a run, its long reports and its explanations do when the code changes under them."""

import io
from contextlib import contextmanager
from decimal import Decimal
from unittest import mock

import polars as pl
import pytest
from django.core.management import call_command

from calculations import version
from calculations.analysis import verification
from calculations.engine.allocation.suppliers import Suppliers
from calculations.lifecycle import execution
from calculations.models.runs import Run
from calculations.publication import results
from calculations.rules.supplier_volumes import aggregation
from calculations.tasks.runs import complete_reports
from tests.support.market import IMPORT_1, MARKET, load, row, user
from tests.support.runs import DAY, day_of_readings, demand, finish, run_here

ALDER = "2__CALDR000"
#: 100 kWh at a loss factor of 1.05, by today's rule and by one that doubles losses.
TODAY, DOUBLED = Decimal("0.105"), Decimal("0.11")


@pytest.fixture(autouse=True)
def market(db):
    load(
        parties=MARKET["parties"],
        bm_units=MARKET["bm_units"],
        metering_systems=[row("metering_systems", msid=IMPORT_1)],
        line_loss_factors=[row("line_loss_factors")],
        readings=day_of_readings(IMPORT_1, 100),
    )


@contextmanager
def other_code(source=b"a release that doubles losses"):
    real = aggregation.loss_rates

    def doubled(factors, periods):
        return real(factors.with_columns(factor=2 * pl.col("factor") - 1), periods)

    with (
        mock.patch.object(version, "_source", return_value=source),
        mock.patch.object(aggregation, "loss_rates", doubled),
    ):
        version.code_version.cache_clear()
        try:
            yield version.code_version()
        finally:
            version.code_version.cache_clear()


def reported(run):
    rows = results.read(run, "corrected_components")
    return rows.filter(bm_unit_id=ALDER, settlement_period=1)["corrected_mwh"].sum()


def test_a_run_mapped_by_one_version_and_resumed_by_another_starts_again():
    with other_code() as old, mock.patch.object(execution, "_reduce"):
        run = finish(Run.objects.create(settlement_date=DAY, run_type="SF"))
    assert (run.status, run.code_version, len(run.parts_done)) == ("running", old, run.parts)

    finish(run)

    assert (run.status, demand(run)[ALDER]) == ("published", TODAY)
    assert (
        run.code_version
        == results.inputs_of(run).pins.code_version
        == version.code_version()
        != old
    )


def test_a_worker_does_not_publish_a_run_that_other_code_has_since_begun_again():
    run, write = Run.objects.create(settlement_date=DAY, run_type="SF"), execution._write

    def overtaken(*arguments):
        with other_code(), mock.patch.object(execution, "_reduce"):
            finish(Run.objects.get())
        return write(*arguments)

    with mock.patch.object(execution, "_write", overtaken):
        assert finish(run).status == "running"
    assert not run.results.exists()


def test_a_published_run_keeps_its_figures_and_verify_says_why_they_differ():
    with other_code():
        run = run_here()
        assert reported(run) == DOUBLED

    assert demand(run)[ALDER] == reported(run) == DOUBLED
    assert results.other_code_notice(run, "corrected_components") == ""
    assert "differs because the code has changed" in str(verification.verify(run))


def test_the_workings_of_other_code_are_not_used():
    with other_code():
        run = run_here()

    rows = Suppliers(results.inputs_of(run)).demand.filter(bm_unit_id=ALDER, settlement_period=1)

    assert rows["allocated_demand_mwh"].item() == TODAY


def test_a_long_report_made_by_other_code_lasts_only_as_long_as_that_code(client, tmp_path):
    run = run_here()
    client.force_login(user("ALDR"))
    with other_code() as other:
        complete_reports()
        assert not run.results.filter(table__in=results.LONG_REPORTS).exists()
        assert reported(run) == DOUBLED
        page = client.get(f"/results/corrected-components/?run={run.pk}").text
        assert f"by code version {other}" in page
        call_command("export", f"--date={DAY}", f"--out={tmp_path}", stderr=(said := io.StringIO()))
        assert "other code made: consented_delivered_components, " in said.getvalue()

    assert not verification.verify(run).differences
    assert reported(run) == TODAY

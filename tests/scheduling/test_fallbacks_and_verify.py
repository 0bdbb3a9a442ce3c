from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from unittest import mock

import pytest

from calculations.analysis import verification
from calculations.ingest.storage import store
from calculations.lifecycle import fallbacks
from calculations.models.runs import Run
from calculations.models.stored_files import ReadingFile
from calculations.rules.supplier_volumes import correction
from calculations.store import registrations
from calculations.store.buckets import Buckets, meter_keys
from tests.support.market import BIRCH_IMPORT, IMPORT_1, load, user
from tests.support.runs import DAY, day_of_readings, demand, finish, run_here

ALDER, BIRCH = "2__CALDR000", "2__CBRCH000"


def damage(listed):
    Path(store().root, listed.path).write_bytes(b"rubbish")


@pytest.mark.paragraph("Annex S-3 10.1.2", "Annex S-3 10.1.4", "P344 BR5.3")
def test_an_analyst_approves_a_stand_in_for_just_the_part_that_failed(market, client, monkeypatch):
    # Enough parts to put the two meters in different ones.
    monkeypatch.setattr(registrations, "cut", lambda *_: parts)
    low, high = sorted(Buckets.spanning(meter_keys([m])).first for m in (IMPORT_1, BIRCH_IMPORT))
    parts = [Buckets(0, low), Buckets(low + 1, 255)]
    assert low < high
    week_before = DAY - timedelta(days=7)
    load(readings=day_of_readings(IMPORT_1, 70, week_before))
    run_here(week_before)
    run_here(run_type="II")
    load(readings=day_of_readings(BIRCH_IMPORT, 60, periods=[3]))
    load(readings=day_of_readings(IMPORT_1, 200, periods=[3]))
    damaged = ReadingFile.objects.latest("id")
    damage(damaged)

    failed = finish(Run.objects.create(settlement_date=DAY, run_type="SF"))

    assert (failed.status, damaged.path in failed.error) == ("failed", True)
    options = fallbacks.options(failed)
    assert [option.name for option in options] == ["previous_run", "similar_day", "without"]
    client.force_login(user())
    for option, alder in zip(
        options, [{ALDER: Decimal("0.1")}, {ALDER: Decimal("0.07")}, {}], strict=True
    ):
        client.post(
            f"/runs/{failed.pk}/fallback/", {"fallback": option.name, "reason": "No backup"}
        )
        run = finish(Run.objects.latest("id"))
        assert demand(run, period=3) == {**alder, BIRCH: Decimal("0.06")}
        assert "Aggregation failed for about" in run.warnings[0]
    assert verification.verify(run).differences == []
    assert fallbacks.options(run) == []


def test_verify_confirms_a_run_after_later_changes_and_says_what_differs(market):
    run = run_here()
    load(readings=day_of_readings(IMPORT_1, 200))
    assert "have the same bytes, with the same code" in str(verification.verify(run))

    with (
        mock.patch.object(correction, "corrected", lambda volume, weighted, factor: volume * 2),
        mock.patch.object(verification, "code_version", return_value="newer"),
    ):
        verdict = str(verification.verify(run))
    assert f"DIFFERS, with code version newer, where it had {run.code_version}" in verdict
    assert f"bm_unit_volumes: 96 rows differ. The first was {DAY},1,{ALDER},0.100000" in verdict

    pinned = ReadingFile.objects.earliest("id")
    damage(pinned)
    assert f"{pinned.path} is damaged" in str(verification.verify(run))

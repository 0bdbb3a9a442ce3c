"""Uploads: a preview or every fault, and nothing saved until it is confirmed."""

import csv
import io
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
import time_machine
from django.conf import settings
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from tablib import Dataset

from calculations.ingest import readings
from registers import uploads
from registers.domain.tables import TABLES
from registers.models.parties import Membership
from registers.models.submissions import Refusal, Submission
from registers.models.tables.declarations import EmrDeclaration
from registers.models.tables.shared_meters import AllocationSchedule
from registers.models.uploads import Upload
from registers.pages.uploading.upload_forms import MOST_BYTES
from registers.resources import TableResource
from settlement_portal.pages.schedule_preview import first_open_period
from tests.support import market
from tests.support.market import BIRCH_IMPORT, FUTURE, IMPORT_1, IMPORT_2, PRIMARY, SECONDARY, row
from tests.support.pages import as_csv, bytes_of, confirm, text_of, upload

HEADER = "declaration_id,facility,type,meter_id,role,effective_from\n"
DECLARATION = f"{HEADER}EMR-1,Works,msid,{IMPORT_2},boundary,{FUTURE}\n"
NOON = "Time,kWh\n2026-01-15 12:00,1.5\n2026-01-15 12:30,2.5\n"


def test_a_declaration_is_previewed_and_then_saved_for_the_party_that_signed_in(as_party):
    client = as_party("ALDR")

    preview = upload(client, "emr_declarations", DECLARATION, reason="New site")
    assert "To be added 1 To be changed 0 Left alone 0" in text_of(preview)
    assert not EmrDeclaration.objects.exists()

    confirm(client, preview)
    saved = EmrDeclaration.objects.get()
    assert saved.supplier_id == "ALDR"
    assert Submission.objects.get(pk=saved.submission_id).reason == "New site"
    assert not list((settings.HOME.store / "uploads").iterdir())


def test_a_preview_tells_added_from_changed_and_left_alone(as_party):
    meter = row("metering_systems", msid=IMPORT_1)
    rows = [meter, meter | {"msid": IMPORT_2, "llf_id": "9"}, meter | {"msid": market.msid(99)}]

    preview = upload(as_party(), "metering_systems", as_csv(rows))

    assert "To be added 1 To be changed 1 Left alone 1" in text_of(preview)


def test_confirming_twice_saves_once(as_party):
    client = as_party("ALDR")
    preview, before = upload(client, "emr_declarations", DECLARATION), Submission.objects.count()

    first, second = confirm(client, preview), confirm(client, preview)

    assert text_of(first) == text_of(second)
    assert Submission.objects.count() == before + 1


def test_the_rules_are_applied_again_on_confirming(as_party):
    client = as_party("ALDR")
    preview = upload(client, "emr_declarations", DECLARATION)
    market.load(metering_systems=[row("metering_systems", msid=IMPORT_2, supplier_id="BRCH")])

    assert "The file was refused" in text_of(confirm(client, preview))
    assert not EmrDeclaration.objects.exists()


def test_every_fault_is_listed_and_comes_back_in_the_users_own_file(as_party):
    client = as_party("ALDR")
    content = DECLARATION + f"EMR-2,=1+1,msid,1.2E+12,boundary,{FUTURE}\nEMR-3,B,mpan,{IMPORT_1},,"

    refused = upload(client, "emr_declarations", content)

    sent = refused.context["upload"]
    assert {(fault.row, fault.column) for fault in sent.faults} == {
        (3, "meter_id"),
        (4, "type"),
        (4, "role"),
        (4, "effective_from"),
    }
    assert all(fault.message in text_of(refused) for fault in sent.faults)
    assert not EmrDeclaration.objects.exists()
    assert "ours.csv was not saved" in text_of(client.get("/"))

    marked = bytes_of(client.get(reverse("upload_faults", args=[sent.pk]))).decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(marked)))
    assert [bool(row["faults"]) for row in rows] == [False, True, True]
    assert rows[1]["facility"] == "'=1+1"

    confirm(client, upload(client, "emr_declarations", DECLARATION))
    assert "was not saved" not in text_of(client.get("/"))


@pytest.mark.parametrize("content", [b"\x00\xff\xfe\x01" * 20, b"PK\x03\x04", b"just words"])
def test_a_file_that_is_no_table_is_refused_and_logged(as_party, content):
    assert "was refused" in text_of(upload(as_party("ALDR"), "allocation_schedules", content))
    assert Refusal.objects.get().tables == ["allocation_schedules"]


def test_the_template_leaves_out_what_the_login_supplies(as_party):
    def headers(client: Client, table: str) -> set[str]:
        text = bytes_of(client.get(reverse("template", args=[table]))).decode()
        return set(TABLES[table].schema) - set(text.strip().split(","))

    assert headers(as_party("ALDR"), "emr_declarations") == {"supplier_id"}
    assert headers(as_party(), "emr_declarations") == set()
    assert headers(as_party("ALDR"), "allocation_schedules") == {"submitted_by", "submitted_at"}


def test_a_user_of_two_suppliers_says_whose_file_it_is(as_party):
    client = as_party("ALDR", "BRCH")
    content = DECLARATION.replace(IMPORT_2, BIRCH_IMPORT)

    assert "supplier_id" in text_of(upload(client, "emr_declarations", content))
    confirm(client, upload(client, "emr_declarations", content, party_id="BRCH"))

    assert EmrDeclaration.objects.get().supplier_id == "BRCH"


def test_a_resource_imports_a_dataset_whole_or_not_at_all(small_market):
    resource = TableResource(TABLES["emr_declarations"], market.actor("ALDR"))
    faulty = Dataset().load(DECLARATION + f"EMR-2,B,msid,{BIRCH_IMPORT},boundary,{FUTURE}", "csv")

    refused = resource.import_data(faulty)
    assert [(row.number, list(row.error_dict)) for row in refused.invalid_rows] == [
        (2, ["meter_id"])
    ]
    sound = Dataset().load(DECLARATION, "csv")
    assert [row.import_type for row in resource.import_data(sound, dry_run=True)] == ["new"]
    assert resource.import_data(sound).totals["new"] == 1
    assert [row.import_type for row in resource.import_data(sound, dry_run=True)] == ["skip"]


def test_an_assumption_can_be_overruled_and_the_choice_kept(as_party):
    client = as_party("ALDR")
    first = upload(client, "readings", NOON, meter=IMPORT_1, stamps="start")
    assert "15 Jan 2026, 12:30" in text_of(first)

    choices = {"meter": IMPORT_1, "stamps": "end", "remember": "on"}
    url = reverse("upload_reread", args=[first.context["upload"].pk])
    second = client.post(url, choices, follow=True)
    assert "read another way since" in text_of(confirm(client, first))
    confirm(client, second)

    saved = readings.of_meter(IMPORT_1, date(2026, 1, 15), date(2026, 1, 15))
    assert saved.select("period_start", "kwh").row(0) == (
        datetime(2026, 1, 15, 11, 30, tzinfo=UTC),
        Decimal("1.5"),
    )
    form = client.get(reverse("upload", args=["readings"])).context["form"]
    assert (form["stamps"].value(), form["meter"].value()) == ("end", None)


def test_a_file_over_the_limit_is_turned_away_unread(as_party):
    url = reverse("upload", args=["readings"])
    client = as_party("ALDR")

    client.post(url, CONTENT_LENGTH=str(2 * MOST_BYTES))

    assert "at most 500 MB" in text_of(client.get(url))
    assert not Upload.objects.exists()


def test_an_upload_needs_its_csrf_token(small_market):
    client = Client(enforce_csrf_checks=True)
    client.force_login(market.user("ALDR"))

    assert upload(client, "emr_declarations", DECLARATION).status_code == 403


def test_an_upload_is_for_its_sender_while_they_act_for_the_party(as_party):
    client = as_party("ALDR", "BRCH")
    url = upload(client, "emr_declarations", DECLARATION).context["upload"].get_absolute_url()

    assert as_party("BRCH").get(url).status_code == 404
    Membership.objects.filter(party_id="ALDR").delete()
    assert client.get(url).status_code == 404


def test_a_file_left_for_two_weeks_is_deleted_and_cannot_be_confirmed(as_party):
    client = as_party("ALDR")
    preview = upload(client, "emr_declarations", DECLARATION)
    Upload.objects.update(sent_at=timezone.now() - timedelta(days=15))

    uploads.delete_old_files()

    assert "was discarded" in text_of(confirm(client, preview))
    assert not EmrDeclaration.objects.exists()


@pytest.mark.parametrize(
    ("now", "period"), [("2026-01-15T09:00:00Z", 21), ("2026-01-15T09:00:01Z", 22)]
)
def test_the_instant_of_gate_closure_is_still_in_time(now, period):
    assert first_open_period(datetime.fromisoformat(now)) == (date(2026, 1, 15), period)


@time_machine.travel("2026-01-16T09:10:00Z")
def test_a_schedules_preview_splits_recent_readings_and_marks_closed_periods(as_party):
    """At 09:10 periods up to 21, which starts at 10:00, have closed and keep the old 10%."""
    client = as_party("ALDR")
    market.load(
        allocation_schedules=market.schedule(10, submitted_at="2025-12-01T00:00:00Z"),
        readings=[
            {"meter_id": PRIMARY, "period_start": start, "kwh": 200, "quality": "A"}
            for start in ("2026-01-15T10:00:00Z", "2026-01-15T10:30:00Z")
        ],
    )
    late = market.schedule(60, schedule_id="AS-2", effective_from="2026-01-16")

    page = upload(client, "allocation_schedules", as_csv(late))

    (preview,) = page.context["previews"]
    shares = {series.name: series.values[19:22] for series in preview.chart.series}
    assert shares == {PRIMARY: [None, 180, 80], SECONDARY: [None, 20, 120]}
    assert "periods 1-21 of 16 Jan 2026" in preview.warning

    confirm(client, page)
    assert AllocationSchedule.objects.filter(schedule_id="AS-2", submitted_by="aldr-editor")

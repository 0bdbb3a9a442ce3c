"""Meters that a declaration leaves out, values that look wrong, and when an upload is stamped."""

from datetime import date, timedelta
from unittest import mock

import pytest
from django.utils import timezone

from registers import uploads
from registers.domain.faults import Refused
from registers.models.tables.declarations import EmrDeclaration
from registers.models.tables.shared_meters import AllocationSchedule
from registers.operations import submit
from tests.support import market as m
from tests.support.pages import add, as_csv, confirm, send_on, text_of, upload
from tests.support.runs import DAY, day_of_readings

YESTERDAY = DAY - timedelta(days=1)


def declared(*meters, **cells):
    return [m.row("emr_declarations", meter_id=id, **cells) for id in meters]


def meters_on(day):
    return set(EmrDeclaration.objects.on(day).values_list("meter_id", flat=True))


def send(rows, **how):
    return submit([m.batch("emr_declarations", rows)], m.actor("ALDR"), **how)


def test_meters_left_out_stay_and_the_receipt_says_so(settled):
    send(declared(m.IMPORT_1, m.IMPORT_2))

    receipt = send(declared(m.IMPORT_1))

    assert f"leaves out {m.IMPORT_2}. It stays in the declaration" in receipt.notes[0]
    assert meters_on(DAY) == {m.IMPORT_1, m.IMPORT_2}


def test_a_later_version_names_the_meters_that_it_ends(settled):
    send(declared(m.IMPORT_1, m.IMPORT_2))

    notes = send(declared(m.IMPORT_1, effective_from="2026-03-09")).notes

    assert f"leaves out {m.IMPORT_2}. It leaves the declaration from 9 Mar 2026." in notes[0]
    assert notes[-1] == f"{m.IMPORT_2} will no longer count on 1 settled day: 9 Mar 2026."


def test_a_form_can_end_the_meters_that_it_leaves_out(as_party):
    send(declared(m.IMPORT_1))
    alder = as_party("ALDR")
    check = add(alder, "emr_declarations", declared(m.IMPORT_2, effective_from="2026-04-01"))
    assert f"EMR-1 also has {m.IMPORT_1}, which this leaves out." in text_of(check)

    send_on(alder, send_on(alder, check, left_out="end"), confirm="", tick="replace")

    assert (meters_on(date(2026, 3, 31)), meters_on(date(2026, 4, 1))) == (
        {m.IMPORT_1},
        {m.IMPORT_2},
    )


def test_ending_them_may_not_leave_a_declaration_incomplete(settled):
    site = declared(m.SITE, type="amsid")
    send([*site, *declared(m.BATTERY, m.BATTERY_EXPORT, type="amsid", role="storage")])

    with pytest.raises(Refused, match="List an Import MSID and at least one asset"):
        send(site, end_left_out=True)


@pytest.mark.parametrize(
    ("kwh", "periods", "warned"),
    [
        ("400", None, False),
        ("401", [7], True),
        ("0.04", None, True),
        ("0.04", [7], False),
        ("0", None, False),
    ],
)
def test_readings_far_outside_a_meters_usual_range_get_a_warning(as_party, kwh, periods, warned):
    m.load(readings=day_of_readings(m.IMPORT_2, 40, YESTERDAY - timedelta(days=1)))

    page = upload(
        as_party("ALDR"), "readings", as_csv(day_of_readings(m.IMPORT_2, kwh, periods=periods))
    )

    warning = f"here is {kwh} kWh, and its highest reading in the 14 days before was 40 kWh"
    assert (warning in text_of(page)) == warned


def test_a_delivered_volume_typed_in_kwh_gets_a_warning(as_party):
    m.load(
        readings=day_of_readings(m.IMPORT_1, 1, YESTERDAY)
        + day_of_readings(m.EXPORT_1, 40, YESTERDAY)
    )

    def warnings(mwh):
        page = add(as_party("FLXA"), "delivered_volumes", [m.row("delivered_volumes", mwh=mwh)])
        return page.context["impact"]["warnings"]

    assert warnings("0.03") == []
    assert "the largest delivered volume here is 30,000 kWh" in warnings("-30")[0]


def test_the_usual_range_tells_nothing_of_days_that_the_sender_may_not_see(settled):
    m.load(readings=day_of_readings(m.IMPORT_2, 40, YESTERDAY - timedelta(days=1)))
    m.load(
        metering_systems=[
            m.row("metering_systems", msid=m.IMPORT_2, supplier_id="BRCH", effective_from=DAY)
        ]
    )

    receipt = m.send(m.actor("BRCH"), readings=day_of_readings(m.IMPORT_2, 9000), dry_run=True)

    assert receipt.impact.warnings == []


def test_a_schedule_is_stamped_when_it_is_confirmed_and_not_when_a_worker_reaches_it(as_party):
    alder = as_party("ALDR")
    ready = upload(alder, "allocation_schedules", as_csv(m.schedule(effective_from=m.FUTURE)))
    with mock.patch.object(uploads, "process"):
        confirm(alder, ready)
    confirmed = timezone.now()

    with mock.patch.object(timezone, "now", return_value=confirmed + timedelta(hours=2)):
        uploads.process(ready.context["upload"].pk)

    assert AllocationSchedule.objects.first().submitted_at <= confirmed

"""Changing from a date, correcting, previews and stale forms, as a browser would send them."""

from datetime import date

import pytest
from django.urls import reverse

from registers.actors import Actor
from registers.models.tables.balancing_services import DefaultExpectedVolume, MsidPair
from registers.models.tables.declarations import EmrDeclaration
from registers.models.tables.standing_data import Parameter
from registers.models.uploads import Upload
from tests.support import market as m
from tests.support.pages import add, as_csv, send_on, text_of, upload

MARCH_4 = "2026-03-04"


def pairs(*columns, **where):
    rows = MsidPair.objects.filter(import_msid=m.IMPORT_1, **where).order_by("effective_from")
    return [tuple(str(cell) for cell in row) for row in rows.values_list(*columns)]


def form_of(client, record, verb="amend"):
    return client.get(reverse(verb, args=[record.table.name, record.pk]))


def history_of(client, record):
    return text_of(client.get(reverse("record_history", args=[record.table.name, record.pk])))


@pytest.fixture
def flex(as_party):
    return as_party("FLXA")


@pytest.fixture
def pair(settled):
    return MsidPair.objects.get(import_msid=m.IMPORT_1)


@pytest.mark.parametrize(("day", "is_said"), [("2026-03-05", True), ("2026-11-05", False)])
def test_a_preview_says_that_later_settled_days_may_look_back(settled, day, is_said):
    reading = {"meter_id": m.IMPORT_1, "period_start": f"{day}T12:00Z", "kwh": "1", "quality": "A"}
    receipt = m.send(Actor.operator(), dry_run=True, readings=[reading])
    assert ("Later settled days can move too" in receipt.impact.days_in_words) == is_said


def test_a_change_from_a_date_is_the_default_and_keeps_the_earlier_days(flex, pair):
    check = send_on(
        flex, form_of(flex, pair), import_consent="True", effective_from=MARCH_4, why="Agreed"
    )

    assert "It touches 2 settled days: 4 Mar 2026, 9 Mar 2026." in text_of(check)
    assert check.context["impact"]["ticks"] == {}
    send_on(flex, check, confirm="")
    assert pairs("effective_from", "effective_to", "import_consent") == [
        ("2026-01-01", "2026-03-03", "None"),
        (MARCH_4, "None", "True"),
    ]
    assert MsidPair.objects.filter(import_msid=m.IMPORT_1).count() == 2
    for row in MsidPair.objects.filter(import_msid=m.IMPORT_1):
        told = history_of(flex, row)
        assert (
            told.index("Changed from 4 Mar 2026")
            < told.index("Import consent: Yes")
            < told.index("Added")
        )
        assert "Amended" not in told


@pytest.mark.parametrize(
    ("answers", "error"),
    [
        ({"import_consent": "True"}, "Enter the first day of the change"),
        (
            {"import_consent": "True", "effective_from": "2025-12-01"},
            "This record starts on 1 Jan 2026",
        ),
        ({"effective_from": MARCH_4}, "Nothing is different"),
    ],
)
def test_a_change_needs_a_day_of_the_record_and_a_difference(flex, pair, answers, error):
    assert error in text_of(send_on(flex, form_of(flex, pair), why="x", **answers))


def test_a_correction_that_loses_settled_days_needs_a_tick_and_keeps_its_history(flex, pair):
    check = send_on(
        flex, form_of(flex, pair), how="correction", effective_from=MARCH_4, why="Late start"
    )
    assert (
        f"{m.IMPORT_1} will no longer count on 2 settled days: 2 Mar 2026 to 3 Mar 2026."
        in text_of(check)
    )

    assert "Tick each one" in text_of(send_on(flex, check, confirm=""))
    assert pairs("effective_from") == [("2026-01-01",)]

    send_on(flex, check, confirm="", tick="lose_days")
    told = history_of(flex, MsidPair.objects.get(import_msid=m.IMPORT_1))
    assert "Reason: Late start Effective from: was 1 Jan 2026 → 4 Mar 2026 Added" in told


def test_history_follows_a_correction_of_the_meter_itself(flex):
    m.load(msid_pairs=[m.row("msid_pairs", effective_from=m.FUTURE)])
    form = form_of(flex, MsidPair.objects.get(import_msid=m.IMPORT_2))
    check = send_on(flex, form, how="correction", import_msid=m.BIRCH_IMPORT, why="Typo")
    send_on(flex, check, confirm="")

    told = history_of(flex, MsidPair.objects.get(import_msid=m.BIRCH_IMPORT))

    assert f"Import MSID: was {m.IMPORT_2} → {m.BIRCH_IMPORT} Added by BSCCo" in told


@pytest.mark.parametrize(
    ("verb", "answers"), [("end", {"effective_to": "2026-03-08"}), ("withdraw", {})]
)
def test_ending_or_withdrawing_over_settled_days_needs_a_tick(flex, pair, verb, answers):
    check = send_on(flex, form_of(flex, pair, verb), why="Gone", **answers)

    assert list(check.context["impact"]["ticks"]) == ["lose_days"]


def test_taking_a_pair_needs_a_tick_and_shows_nothing_of_the_other_partys_row(as_party):
    claim = m.row(
        "msid_pairs",
        party_id="FLXB",
        bm_unit_id="V__CFLXB001",
        import_msid=m.IMPORT_1,
        export_msid=m.EXPORT_1,
        effective_from=m.FUTURE,
    )

    check = add(as_party("FLXB"), "msid_pairs", [claim])

    assert check.context["impact"]["ticks"] == {
        "take": f"This takes {m.IMPORT_1} from another Party."
    }
    assert "FLXA" not in check.text


def test_a_suppliers_preview_is_the_same_whether_or_not_its_meter_is_in_a_pair(as_party):
    own = m.row(
        "msid_pairs",
        party_id="ALDR",
        bm_unit_id="2__CALDR000",
        import_msid=m.IMPORT_1,
        export_msid=m.EXPORT_1,
        effective_from=m.FUTURE,
    )
    alder = as_party("ALDR")

    held = add(alder, "msid_pairs", [own]).context
    MsidPair.objects.filter(import_msid=m.IMPORT_1).delete()
    free = add(alder, "msid_pairs", [own]).context

    assert (held["impact"], held["outcome"]) == (free["impact"], free["outcome"])


@pytest.mark.parametrize(
    "first_tab",
    [{"effective_from": MARCH_4}, {"how": "correction", "effective_from": "2026-02-01"}],
)
def test_a_stale_form_shows_what_changed_and_carries_its_own_changes_on(flex, pair, first_tab):
    second = form_of(flex, pair)
    check = send_on(flex, form_of(flex, pair), import_consent="True", why="First tab", **first_tab)
    send_on(flex, check, confirm="")

    stale = send_on(flex, second, status="inactive", effective_from="2026-06-01", why="Second tab")

    assert stale.status_code == 409
    assert "Reason: First tab" in text_of(stale)
    assert "Added" not in text_of(stale)
    send_on(flex, send_on(flex, flex.get(stale.context["again"])), confirm="")
    assert pairs("effective_from", "status", "import_consent")[-1] == (
        "2026-06-01",
        "inactive",
        "True",
    )


def test_a_preview_that_no_longer_holds_is_shown_again_and_not_saved(flex):
    new = m.row("msid_pairs", effective_from=m.FUTURE)
    check = add(flex, "msid_pairs", [new])
    m.load(msid_pairs=[new | {"status": "inactive"}])

    again = send_on(flex, check, confirm="")

    assert "The register has changed since the preview" in text_of(again)
    assert list(again.context["impact"]["ticks"]) == ["replace"]
    assert MsidPair.objects.get(import_msid=m.IMPORT_2).status == "inactive"


def test_an_upload_whose_preview_no_longer_holds_is_checked_again(flex):
    new = m.row("msid_pairs", effective_from=m.FUTURE)
    ready = upload(flex, "msid_pairs", as_csv([new]))
    m.load(msid_pairs=[new | {"status": "inactive"}])

    again = send_on(flex, ready, reverse("upload_confirm", args=[Upload.objects.get().pk]))

    assert "The register has changed since the preview" in text_of(again)
    assert MsidPair.objects.get(import_msid=m.IMPORT_2).status == "inactive"


def test_a_parameter_changes_from_a_date_by_a_later_row(as_party):
    m.load(parameters=[{"name": "ncsp_default", "value": "0.5", "effective_from": m.START}])
    analyst = as_party()

    check = send_on(
        analyst,
        form_of(analyst, Parameter.objects.get()),
        value="0.6",
        effective_from=MARCH_4,
        why="Panel",
    )
    send_on(analyst, check, confirm="")

    assert [Parameter.objects.on(date(2026, 3, day)).get().value for day in (3, 4)] == [
        "0.5",
        "0.6",
    ]
    assert "Changed from 4 Mar 2026" in history_of(analyst, Parameter.objects.first())


def test_one_default_expected_volume_changes_and_the_other_periods_go_on(flex):
    rows = [
        m.row(
            "default_expected_volumes",
            party_id="FLXA",
            bm_unit_id="V__CFLXA001",
            settlement_period=n,
            mwh=n,
        )
        for n in (1, 2)
    ]
    m.load(default_expected_volumes=rows)
    first = DefaultExpectedVolume.objects.get(settlement_period=1)

    send_on(
        flex,
        send_on(flex, form_of(flex, first), mwh="7", effective_from=MARCH_4, why="x"),
        confirm="",
    )

    assert sorted(row.mwh for row in DefaultExpectedVolume.objects.on(date(2026, 3, 4))) == [2, 7]


def test_a_facility_changes_from_a_date_in_all_its_declarations_rows(as_party):
    m.load(
        emr_declarations=[m.row("emr_declarations", meter_id=id) for id in (m.IMPORT_1, m.IMPORT_2)]
    )
    alder, first = as_party("ALDR"), EmrDeclaration.objects.get(meter_id=m.IMPORT_1)

    check = send_on(alder, form_of(alder, first), facility="Mill", effective_from=MARCH_4, why="x")
    assert check.context["impact"]["ticks"] == {}
    send_on(alder, check, confirm="")

    for day, facility in {3: "Works", 4: "Mill"}.items():
        rows = EmrDeclaration.objects.on(date(2026, 3, day)).values_list("meter_id", "facility")
        assert dict(rows) == {m.IMPORT_1: facility, m.IMPORT_2: facility}


def test_a_corrected_facility_reaches_every_row_and_needs_no_date(as_party):
    m.load(
        emr_declarations=[m.row("emr_declarations", meter_id=id) for id in (m.IMPORT_1, m.IMPORT_2)]
    )
    alder = as_party("ALDR")
    form = form_of(alder, EmrDeclaration.objects.get(meter_id=m.IMPORT_1))
    assert form.context["form"]["effective_from"].value() is None

    check = send_on(alder, form, how="correction", facility="Mill", why="Typo")
    assert m.IMPORT_2 in text_of(check)
    send_on(alder, check, confirm="")

    rows = EmrDeclaration.objects.values_list("facility", "effective_from")
    assert list(rows) == [("Mill", date(2026, 1, 1))] * 2


def test_a_later_row_is_told_of_and_can_be_taken_out_with_an_end(flex, pair):
    later = {"import_consent": "False", "effective_from": "2026-06-15", "why": "x"}
    send_on(flex, send_on(flex, form_of(flex, pair), **later), confirm="")

    paused = send_on(
        flex, form_of(flex, pair), status="inactive", effective_from="2026-06-05", why="x"
    )
    assert f"This change to {m.IMPORT_1} stops on 14 Jun 2026." in text_of(paused)

    check = send_on(flex, form_of(flex, pair, "end"), effective_to="2026-05-31", why="x")
    for page in (check, send_on(flex, check, confirm="")):
        assert "ends on 31 May 2026 but comes back on 15 Jun 2026" in text_of(page)

    ending = {"effective_to": "2026-05-31", "later_rows": "remove", "why": "x"}
    check = send_on(flex, form_of(flex, pair, "end"), **ending)
    assert "comes back" not in text_of(send_on(flex, check, confirm="", tick="replace"))
    assert pairs("effective_from", "effective_to") == [("2026-01-01", "2026-05-31")]


@pytest.mark.parametrize(
    ("answers", "days"),
    [({"how": "correction"}, "4 settled days"), ({"effective_from": MARCH_4}, "2 settled days")],
)
def test_making_a_pair_inactive_loses_its_settled_days(flex, pair, answers, days):
    check = send_on(flex, form_of(flex, pair), status="inactive", why="x", **answers)

    assert f"will no longer count on {days}" in check.context["impact"]["ticks"]["lose_days"]


def test_a_receipt_names_a_meter_that_was_dropped(flex):
    again = m.row("msid_pairs", import_msid=m.IMPORT_1, effective_from=m.FUTURE)

    receipt = send_on(flex, add(flex, "msid_pairs", [again]), confirm="", tick="replace")

    assert f"Export MSID {m.EXPORT_1} is dropped from" in text_of(receipt)

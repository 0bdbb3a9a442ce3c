"""A case lasts as long as its cause."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest
from django.db import connection

from registers.actors import Actor
from registers.domain.faults import Refused
from registers.domain.findings import Finding
from registers.models.cases import APPROVAL, Case
from registers.models.notifications import Notification
from registers.operations.review import casework
from registers.operations.review.cases import reconcile

pytestmark = pytest.mark.django_db

DAY = date(2026, 6, 17)


def gap(subject="A", periods=(1, 2), mwh="1.5", party_id="NORTH"):
    return Finding("missing_llf", subject, "Supply it.", party_id, DAY, periods, Decimal(mwh))


def story(case):
    return list(case.events.values_list("action", flat=True))


def statuses():
    return dict(Case.objects.values_list("subject", "status"))


def test_findings_of_one_cause_merge_into_ranges():
    reconcile("run", [gap(periods=(1, 2)), gap(periods=(3, 9), mwh="-0.25")])
    case = Case.objects.get()
    assert (str(case), case.period_ranges) == ("Missing LLF: A", "1-3 9")
    assert (case.mwh, case.message) == (Decimal("1.75"), "Supply it.")


def test_a_case_closes_when_its_cause_goes_and_reopens_when_it_returns():
    for findings in ([gap()], [gap()], [], [], [gap(mwh="4")]):
        reconcile("run", findings)
    case = Case.objects.get()
    assert (case.status, case.mwh) == ("open", 4)
    assert story(case) == ["opened", "closed", "reopened"]


def test_a_check_closes_only_what_it_looked_at():
    reconcile("run", [gap("A"), gap("B")])
    reconcile("other", [gap("C")])
    reconcile("run", [], subjects=["A"])
    assert statuses() == {"A": "closed", "B": "open", "C": "open"}


def test_a_resolved_case_stays_resolved_until_it_spreads(analyst):
    reconcile("run", [gap()])
    casework.resolve(Case.objects.all(), Actor.of(analyst), "Known outage.")
    reconcile("run", [gap(mwh="1.6")])
    assert statuses() == {"A": "resolved"}
    reconcile("run", [gap(periods=(1, 2, 3))])
    assert statuses() == {"A": "open"}


def test_an_update_keeps_the_owner_and_the_age(analyst):
    reconcile("run", [gap()])
    casework.assign(Case.objects.all(), Actor.of(analyst), analyst)
    before = Case.objects.get()
    reconcile("run", [gap(mwh="9")])
    after = Case.objects.get()
    assert (after.owner, after.opened_at, after.mwh) == (analyst, before.opened_at, 9)


def test_a_national_run_takes_a_few_queries_and_one_notification(django_assert_max_num_queries):
    reconcile("run", [gap(str(n)) for n in range(1000)])
    with django_assert_max_num_queries(12):
        reconcile("run", [gap(str(n), mwh="2") for n in range(500, 1500)])
    assert Case.objects.open().filter(mwh=2).count() == 1000
    assert Case.objects.filter(status="closed").count() == 500
    subjects = Notification.objects.values_list("subject", flat=True)
    assert list(subjects) == ["500 exceptions raised", "1,000 exceptions raised"]


@pytest.mark.django_db(transaction=True)
def test_a_check_delivered_twice_at_once_opens_one_case():
    def check(_):
        reconcile("run", [Finding("missing_take", "_A", "Supply it.")])
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(check, range(4)))
    assert story(Case.objects.get()) == ["opened"]


def test_cases_rank_by_energy_and_then_age():
    reconcile("first", [gap("old", mwh="1")])
    reconcile("second", [gap("new", mwh="1"), gap("big", mwh="-3")])
    assert [case.subject for case in Case.objects.ranked()] == ["big", "old", "new"]


def test_only_an_analyst_resolves_and_only_with_a_note(analyst, person):
    reconcile("run", [gap()])
    with pytest.raises(Refused, match="Write a note"):
        casework.resolve(Case.objects.all(), Actor.of(analyst), "  ")
    with pytest.raises(Refused, match="Only a BSCCo analyst"):
        casework.resolve(Case.objects.all(), Actor.of(person("it", NORTH="administrator")), "Fine")
    assert statuses() == {"A": "open"}


def test_a_claim_cannot_be_resolved_away(analyst):
    reconcile("claim:1", [Finding(APPROVAL, "A", "Backdated.")])
    assert casework.resolve(Case.objects.all(), Actor.of(analyst), "Tidying up.") == 0


def test_a_party_sees_and_answers_its_own_cases(analyst, person, browse):
    own, others, nobodys = reconcile(
        "run", [gap("OWN"), gap("OTHERS", party_id="FLEX"), gap("NOBODYS", party_id=None)]
    )
    bscco = Actor.of(analyst)
    casework.note(own, bscco, "They always do this.")
    casework.comment(own, bscco, "<b>When</b> will it come?")
    assert (own.waiting_on, nobodys.waiting_on) == ("party", "analyst")
    assert casework.refer(Case.objects.all(), bscco, "party") == 0
    editor = browse(person("editor", NORTH="editor"))

    listed = editor.get("/exceptions/").text
    assert ("OWN" in listed, "OTHERS" in listed, "NOBODYS" in listed) == (True, False, False)
    for case in (others, nobodys):
        assert editor.get(case.get_absolute_url()).status_code == 404
    page = editor.get(own.get_absolute_url()).text
    assert "&lt;b&gt;When&lt;/b&gt; will it come?" in page
    assert "They always do this." not in page

    editor.post(own.get_absolute_url(), {"text": "Tomorrow."})
    own.refresh_from_db()
    assert (own.waiting_on, own.events.last().text) == ("analyst", "Tomorrow.")


def test_a_reader_cannot_comment_even_as_another_partys_editor(person, browse):
    [case] = reconcile("run", [gap()])
    reader = browse(person("reader", NORTH="reader", FLEX="editor"))
    assert reader.post(case.get_absolute_url(), {"text": "Hello"}).status_code == 403
    assert story(case) == ["opened"]

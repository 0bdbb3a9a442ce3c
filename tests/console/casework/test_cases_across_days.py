"""One cause is one case, on however many days the runs find it."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal
from threading import Barrier

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from registers.actors import Actor
from registers.domain.findings import Finding
from registers.models.cases import Case
from registers.models.claims import Claim
from registers.models.notifications import Notification
from registers.operations.review import casework
from registers.operations.review.cases import reconcile
from registers.pages.casework.case_days import spans_of
from settlement_portal.accounts import tokens
from settlement_portal.accounts.teams import Team
from tests.support import market as m
from tests.support.market import row
from tests.support.pages import text_of
from tests.support.runs import DAY, day_of_readings, run_here

pytestmark = pytest.mark.django_db


def day(n):
    return DAY + timedelta(n)


def run_finds(n, periods=(7,), mwh="0.5", party_id="NORTH"):
    """What a run of the nth day does. With no periods it finds nothing."""
    found = Finding("missing_llf", "A", "Supply it.", party_id, day(n), periods, Decimal(mwh))
    reconcile(f"run:{day(n)}", [found] if periods else [])


def facts():
    case = Case.objects.get()
    return case.status, case.settlement_date, case.last_date, case.day_count, case.mwh


def story():
    return list(Case.objects.get().events.values_list("action", flat=True))


def api_of(party_id, administrator, client):
    secret = tokens.issue(Team.of(party_id), "Program", "editor", 30, administrator)
    client.defaults["HTTP_AUTHORIZATION"] = f"Bearer {secret}"
    return client


def test_days_merge_into_ranges_with_a_total_and_one_notification():
    for n in (2, 0, 1, 5, 1):  # out of order, and one of them twice
        run_finds(n)
    run_finds(6, periods=(8, 9), mwh="2")
    case = Case.objects.get()
    assert facts() == ("open", day(0), day(6), 5, 4 * Decimal("0.5") + 2)
    assert case.period_ranges == "7-9"
    assert [(s.first, s.last, s.periods, s.mwh) for s in spans_of(case)] == [
        (day(0), day(2), "7", Decimal("1.5")),
        (day(5), day(5), "7", Decimal("0.5")),
        (day(6), day(6), "8-9", 2),
    ]
    assert (story(), Notification.objects.count()) == (["opened"], 1)


def test_it_closes_only_when_the_cause_has_gone_on_all_its_days():
    for n in range(3):
        run_finds(n)
    run_finds(0, ())
    run_finds(9, ())
    run_finds(2, mwh="3")
    assert facts() == ("open", day(1), day(2), 2, Decimal("3.5"))
    assert [bool(Case.objects.open().found_by(f"run:{day(n)}")) for n in (0, 1)] == [False, True]
    run_finds(1, ())
    run_finds(2, ())
    assert facts() == ("closed", day(0), day(2), 3, 4)
    run_finds(1)
    assert facts() == ("open", day(1), day(1), 1, Decimal("0.5"))
    assert story() == ["opened", "closed", "reopened"]


def test_resolved_days_stay_resolved_and_a_new_day_is_not_hidden_by_them(analyst):
    run_finds(0)
    run_finds(1)
    casework.resolve(Case.objects.all(), Actor.of(analyst), "A known outage.")
    run_finds(1, mwh="0.6")
    assert facts() == ("resolved", day(0), day(1), 2, Decimal("1.1"))
    run_finds(2)
    assert facts() == ("open", day(2), day(2), 1, Decimal("0.5"))
    run_finds(2, ())
    casework.reopen(Case.objects.all(), Actor.of(analyst), "It was no outage.")
    assert facts() == ("open", day(0), day(1), 2, Decimal("1.1"))
    assert story() == ["opened", "resolved", "reopened", "resolved", "reopened"]


@pytest.mark.django_db(transaction=True)
def test_runs_of_several_days_that_finish_at_once_share_one_case():
    start = Barrier(4)

    def finish(n, periods):
        start.wait()
        run_finds(n, periods)
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(finish, range(4), [(7,)] * 4))
        assert facts() == ("open", day(0), day(3), 4, 2)
        list(pool.map(finish, range(4), [()] * 4))
    assert (story(), Notification.objects.count()) == (["opened", "closed"], 1)


@pytest.mark.paragraph("P344 BR5.8")
def test_a_meter_that_changes_supplier_has_a_case_for_each(browse):
    m.load_market()
    m.load(
        metering_systems=[row("metering_systems", msid=m.PRIMARY, effective_to=day(0))],
    )
    new = row("metering_systems", msid=m.PRIMARY, supplier_id="BRCH", effective_from=day(1))
    m.load(metering_systems=[new], readings=day_of_readings(m.PRIMARY, 1))
    run_here(day(0))
    run_here(day(1))
    cases = Case.objects.filter(kind="missing_schedule", subject=m.PRIMARY)
    old, new = cases.order_by("party_id")
    assert [(c.party_id, c.settlement_date, c.day_count) for c in (old, new)] == [
        ("ALDR", day(0), 1),
        ("BRCH", day(1), 1),
    ]
    alder = browse(m.user("ALDR"))
    assert alder.get(new.get_absolute_url()).status_code == 404
    assert "BRCH" not in text_of(alder.get(old.get_absolute_url()))

    m.load(allocation_schedules=m.schedule(submitted_at="2025-12-01T00:00:00Z"))
    run_here(day(1), "IN")
    assert list(cases.order_by("party_id").values_list("status", flat=True)) == ["open", "closed"]


def test_the_api_finds_a_case_by_any_of_its_days(person, client):
    for n in range(3):
        run_finds(n, mwh="0")
    run_finds(0, ())
    api = api_of("NORTH", person("boss", NORTH="administrator"), client)

    def found(**query):
        return api.get("/api/v1/exceptions/", query).json()["results"]

    assert [len(found(settlement_date=day(n), status="open")) for n in range(4)] == [0, 1, 1, 0]
    [case] = found(settlement_date=day(0))
    assert (case["last_date"], case["day_count"], case["stake_known"]) == (str(day(2)), 2, False)
    days = api.get(f"/api/v1/exceptions/{case['id']}/").json()["days"]
    assert [each["status"] for each in days] == ["closed", "open", "open"]


def test_an_upgrade_merges_cases_and_keeps_their_comments_and_addresses(
    analyst, person, browse, client
):
    boss = person("boss", NORTH="administrator")
    claim = Claim.objects.create(rows={}, status="rejected", decided_by=analyst, note="No proof.")
    connection.check_constraints()
    loader, key = MigrationLoader(connection), ("registers", "0008_one_case_across_days")
    migration, before = loader.get_migration(*key), loader.project_state(key, at_end=False)
    with connection.schema_editor() as editor:
        migration.unapply(before.clone(), editor)

    def stored(n, said=(), **values):
        usual = {"scope": f"run:{day(n)}", "kind": "missing_llf", "subject": "A", "mwh": n + 1}
        usual |= {"party_id": "NORTH", "waiting_on": "party", "settlement_date": day(n)}
        case = before.apps.get_model("registers.Case").objects.create(
            **(usual | values), periods=[n + 1], message=f"Day {n}."
        )
        for action, text, author_id in [("opened", "", None), *said]:
            case.events.create(action=action, text=text, author_id=author_id)
        return case.pk

    gone = [("closed", "The cause has gone.", None)]
    first = stored(0, gone, status="closed")
    second = stored(1, [("noted", "They always do this.", analyst.pk)], owner_id=analyst.pk)
    third = stored(2, [("commented", "It is on its way.", boss.pk)], waiting_on="analyst")
    stored(3, [("resolved", "An outage.", analyst.pk)], status="resolved")
    rivals = stored(4, party_id="FLEX")
    decided = stored(5, gone, scope=claim.scope, party_id="", status="closed", settlement_date=None)
    connection.check_constraints()
    with connection.schema_editor() as editor:
        migration.apply(before.clone(), editor)

    assert set(Case.objects.values_list("pk", flat=True)) == {first, rivals, decided}
    case = Case.objects.get(pk=first)
    assert (case.status, case.waiting_on, case.owner) == ("open", "analyst", analyst)
    assert (case.settlement_date, case.last_date, case.periods) == (day(1), day(2), [2, 3])
    assert (case.mwh, case.message) == (2 + 3, "Day 2.")
    assert list(case.events.values_list("text", "settlement_date")) == [
        ("", None),
        ("The cause has gone.", day(0)),
        ("They always do this.", day(1)),
        ("It is on its way.", day(2)),
        ("An outage.", day(3)),
    ]
    decision = Case.objects.get(pk=decided).events.last()
    assert (decision.author, decision.text) == (analyst, "Rejected. No proof.")

    page = browse(boss).get(f"/exceptions/{third}/", follow=True)
    assert page.redirect_chain == [(f"/exceptions/{first}/", 302)]
    assert ("It is on its way." in page.text, "They always" in page.text) == (True, False)
    assert browse(analyst).get(f"/admin/exceptions/{second}/").url == f"/admin/exceptions/{first}/"
    assert browse(person("rival", FLEX="editor")).get(f"/exceptions/{third}/").status_code == 404
    answer = api_of("NORTH", boss, client).post(
        f"/api/v1/exceptions/{second}/comment/", {"text": "Sent."}, "application/json"
    )
    assert (answer.json()["id"], answer.json()["events"][-1]["text"]) == (first, "Sent.")

    run_finds(1, ())
    run_finds(2, ())
    case.refresh_from_db()
    assert (case.status, case.settlement_date) == ("resolved", day(3))

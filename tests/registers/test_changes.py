"""Amending, succeeding, ending and withdrawing rows, and the two times that each row has."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from registers.actors import Actor
from registers.domain.faults import Refused
from registers.models.parties import Party
from registers.models.submissions import Change, Refusal
from registers.models.tables.balancing_services import MsidPair
from registers.models.tables.metering import MeteringSystem
from registers.models.tables.standing_data import BmUnit, Parameter
from registers.operations import amendments, history
from tests.support import market as m

pytestmark = pytest.mark.usefixtures("market")

JAN_1, MAY_31, JUNE_1 = date(2026, 1, 1), date(2026, 5, 31), date(2026, 6, 1)


def meter(**cells):
    return [m.row("metering_systems", msid=m.IMPORT_2, **cells)]


def registrations(rows=MeteringSystem.objects):
    found = rows.filter(msid=m.IMPORT_2).order_by("effective_from")
    return list(found.values_list("supplier_id", "effective_from", "effective_to"))


def notes(receipt):
    found = Change.objects.filter(submission=receipt.submission)
    return list(found.values_list("table", "first_day", "last_day", "meters"))


def test_a_change_of_supplier_ends_the_old_registration_and_the_old_file_cannot_undo_it():
    receipt = m.load(metering_systems=meter(supplier_id="BRCH", effective_from=JUNE_1))

    assert registrations() == [("ALDR", JAN_1, MAY_31), ("BRCH", JUNE_1, None)]
    assert notes(receipt) == [("metering_systems", JUNE_1, None, [m.IMPORT_2])]
    assert m.load(**m.MARKET).submission is None


def test_a_row_with_an_end_takes_only_its_own_days():
    m.load(metering_systems=meter(supplier_id="BRCH", effective_from=JUNE_1, effective_to=JUNE_1))

    assert registrations() == [
        ("ALDR", JAN_1, MAY_31),
        ("BRCH", JUNE_1, JUNE_1),
        ("ALDR", date(2026, 6, 2), None),
    ]


def test_the_last_day_of_the_calendar_is_a_day_like_any_other():
    m.load(metering_systems=meter(supplier_id="BRCH", effective_from=JUNE_1, effective_to=date.max))
    m.load(metering_systems=meter(supplier_id="BRCH", effective_from=JUNE_1))

    assert registrations() == [("ALDR", JAN_1, MAY_31), ("BRCH", JUNE_1, None)]


def test_moving_only_the_end_touches_only_the_days_after_it():
    receipt = m.load(metering_systems=meter(effective_to=MAY_31))

    assert receipt.tables["metering_systems"].changed == 1
    assert notes(receipt) == [("metering_systems", JUNE_1, None, [m.IMPORT_2])]


def test_a_dry_run_shows_each_rows_outcome_and_saves_nothing():
    rows = [
        *meter(llf_id="999"),
        m.row("metering_systems", msid=m.IMPORT_1),
        m.row("metering_systems", msid=m.msid(50)),
    ]
    receipt = m.send(Actor.operator(), dry_run=True, metering_systems=rows)

    preview = receipt.tables["metering_systems"].rows.select("row", "outcome").rows()
    assert preview == [(1, "changed"), (2, "unchanged"), (3, "added")]
    assert receipt.summary == "Metering Systems: 1 added, 1 changed, 1 left alone"
    assert not MeteringSystem.objects.filter(llf_id="999")


def test_faults_in_several_tables_are_all_reported_and_logged_and_nothing_is_saved():
    with pytest.raises(Refused) as refusal:
        m.load(
            msid_pairs=[m.row("msid_pairs", import_msid=m.NORTHERN)],
            metering_systems=[
                *meter(llf_id="999"),
                *meter(effective_from="2020-01-01", effective_to="2020-02-01", supplier_id="NONE"),
            ],
        )

    assert [
        (f.source, f.row, f.kind) for f in refusal.value.faults if f.column != "bm_unit_id"
    ] == [
        ("metering_systems.csv", 2, "unknown_party"),
        ("msid_pairs.csv", 1, "wrong_gsp_group"),
    ]
    assert Refusal.objects.get().faults == refusal.value.faults
    assert not MeteringSystem.objects.filter(llf_id="999")


def test_a_bad_cell_does_not_make_the_rows_that_depend_on_it_look_wrong():
    with pytest.raises(Refused) as refusal:
        m.load(
            metering_systems=[m.row("metering_systems", msid=m.msid(50), gsp_group="_I")],
            msid_pairs=[m.row("msid_pairs", import_msid=m.msid(50))],
        )

    assert [fault.column for fault in refusal.value.faults] == ["gsp_group"]


def test_the_register_is_seen_as_it_was_known_at_any_time():
    before = timezone.now()
    m.load(metering_systems=meter(supplier_id="BRCH", effective_from=JUNE_1))
    between = timezone.now()
    amendments.withdraw(MeteringSystem.objects.get(msid=m.IMPORT_2, supplier_id="BRCH"), m.actor())

    known_at = MeteringSystem.objects.known_at
    assert registrations(known_at(before)) == [("ALDR", JAN_1, None)]
    assert registrations(known_at(between).on(JUNE_1)) == [("BRCH", JUNE_1, None)]
    assert registrations(known_at(between).visible_to(m.actor("ALDR"))) == [("ALDR", JAN_1, MAY_31)]
    assert registrations(known_at(timezone.now())) == [("ALDR", JAN_1, MAY_31)]


def test_a_parameter_lasts_until_the_next_one_that_was_then_known():
    def set_to(value, day):
        m.load(parameters=[{"name": "ncsp_default", "value": value, "effective_from": day}])

    set_to("0.1", JAN_1)
    before = timezone.now()
    set_to("0.2", JUNE_1)

    assert Parameter.objects.on(MAY_31).get().value == "0.1"
    assert Parameter.objects.on(JUNE_1).get().value == "0.2"
    assert Parameter.objects.known_at(before).on(JUNE_1).get().value == "0.1"


def test_a_parameter_that_is_no_typo_is_kept():
    receipt = m.load(parameters=[m.row("parameters", name="our_own_threshold", value="x")])

    assert "our_own_threshold is kept" in receipt.notes[0]


@pytest.mark.paragraph("P344 BR3")
def test_history_says_who_changed_what_and_why():
    flex, pair = m.actor("FLXA"), MsidPair.objects.get(import_msid=m.IMPORT_1)
    amendments.end(pair, MAY_31, flex, reason="Contract over")
    amendments.withdraw(pair, flex, reason="Never ours")

    removed, ended, added = history.of(pair, flex)

    assert (added.action, added.who) == ("added", "BSCCo")
    assert (ended.who, ended.why) == ("flxa-editor", "Contract over")
    assert ended.changes == {"effective_to": (None, MAY_31)}
    assert (removed.action, removed.why) == ("removed", "Never ours")


def test_an_amendment_may_change_the_key():
    pair = MsidPair.objects.get(import_msid=m.IMPORT_1)
    later = m.batch("msid_pairs", [{**pair.values, "effective_from": JUNE_1}])

    amendments.amend(pair, later, m.actor("FLXA"))

    assert MsidPair.objects.get(import_msid=m.IMPORT_1).effective_from == JUNE_1


@pytest.mark.parametrize(("party", "level"), [("FLXB", "editor"), ("FLXA", "reader")])
def test_only_an_editor_of_its_party_changes_a_row(party, level):
    with pytest.raises(Refused, match="may not change"):
        amendments.withdraw(MsidPair.objects.first(), m.actor(party, level=level))
    with pytest.raises(Refused, match="may not submit"):
        m.send(m.actor(party, level=level), msid_pairs=[m.row("msid_pairs")])


def test_a_party_or_a_unit_in_use_is_never_withdrawn():
    with pytest.raises(Refused, match="End it instead"):
        amendments.withdraw(BmUnit.objects.get(bm_unit_id="V__CFLXA001"), m.actor("FLXA"))
    with pytest.raises(Refused, match="for good"):
        amendments.withdraw(Party.objects.get(party_id="BRCH"), m.actor())


@pytest.mark.parametrize("model", [MeteringSystem, MsidPair])
def test_the_database_itself_forbids_an_overlap(model):
    stored = model.objects.order_by("id").first()

    with pytest.raises(IntegrityError), transaction.atomic():  # noqa: PT012
        model.objects.create(**{**stored.values, "effective_from": JUNE_1}, submission_id=0)
        connection.check_constraints()


def test_the_database_itself_forbids_stretching_a_registration_over_the_next():
    meter = MeteringSystem.objects.filter(msid=m.IMPORT_1)
    m.load(metering_systems=[{**meter.get().values, "effective_from": JUNE_1}])

    with pytest.raises(IntegrityError, match=m.IMPORT_1), transaction.atomic():
        meter.filter(effective_from__lt=JUNE_1).update(effective_to=JUNE_1)


def test_the_database_itself_lets_only_one_of_two_rivals_register_a_meter(transactional_db):
    values = {**MeteringSystem.objects.first().values, "msid": m.msid(100), "submission_id": 0}
    together = Barrier(2)

    def register(first_day):
        try:
            with transaction.atomic():
                together.wait(20)
                MeteringSystem.objects.create(**{**values, "effective_from": first_day})
                connection.cursor().execute("SELECT pg_sleep(0.1)")
        except IntegrityError:
            return False
        finally:
            connection.close()
        return True

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(register, [date(2026, 5, 1), JUNE_1])) == [False, True]

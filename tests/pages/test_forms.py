"""Adding, amending, ending and withdrawing a record by form."""

from datetime import date

import pytest
from django.urls import reverse

from registers.domain.identifiers import is_msid
from registers.models.claims import Claim, Loss
from registers.models.tables.balancing_services import MsidPair
from registers.models.tables.declarations import EmrDeclaration
from registers.pages.common import rate_limits
from registers.pages.common.catalogue import catalogue
from tests.support import market
from tests.support.market import FUTURE, IMPORT_1, IMPORT_2, row
from tests.support.pages import add, as_answers, text_of

NEW_PAIR = row("msid_pairs", effective_from=FUTURE)


def held_pair() -> MsidPair:
    return MsidPair.objects.get(import_msid=IMPORT_1, party_id="FLXA")


def change(client, route: str, record, **answers):
    url = reverse(route, args=[record.table.name, record.pk])
    return client.post(url, {"why": "The contract says so", **answers}, follow=True)


def test_nothing_is_saved_until_the_answers_are_confirmed(as_party):
    client = as_party("FLXA")

    assert "Check your answers" in text_of(add(client, "msid_pairs", [NEW_PAIR]))
    assert not MsidPair.objects.filter(import_msid=IMPORT_2)

    receipt = text_of(add(client, "msid_pairs", [NEW_PAIR], confirm=""))
    pair = MsidPair.objects.get(import_msid=IMPORT_2)
    assert f"Your reference is submission {pair.submission_id}" in receipt
    assert "Nothing needed changing" in text_of(add(client, "msid_pairs", [NEW_PAIR], confirm=""))


def test_every_fault_in_the_cells_is_beside_its_field_at_once(as_party):
    wrong = IMPORT_2[:12] + str((int(IMPORT_2[12]) + 1) % 10)
    answers = NEW_PAIR | {"import_msid": wrong, "status": "", "effective_from": "31/02/2099"}

    errors = add(as_party("FLXA"), "msid_pairs", [answers]).context["form"].errors

    assert set(errors) == {"import_msid", "status", "effective_from"}
    assert "check digit" in errors["import_msid"][0]


def test_the_party_comes_from_the_login_whatever_is_posted(as_party):
    add(as_party("FLXA"), "msid_pairs", [NEW_PAIR | {"party_id": "FLXB"}], confirm="")

    assert MsidPair.objects.get(import_msid=IMPORT_2).party_id == "FLXA"


def test_a_user_of_two_parties_chooses_between_them(as_party):
    form = as_party("FLXA", "FLXB").get(reverse("add", args=["msid_pairs"])).context["form"]

    assert [id for id, _ in form["party_id"].field.widget.choices] == ["", "FLXA", "FLXB"]


def test_going_back_keeps_the_answers_and_saves_nothing(as_party):
    page = add(as_party("FLXA"), "msid_pairs", [NEW_PAIR], change="id_import_msid")

    field = str(page.context["form"]["import_msid"])
    assert IMPORT_2 in field
    assert "autofocus" in field


def test_a_backdated_claim_is_said_to_wait(as_party):
    client = as_party("FLXA")

    assert "An analyst must approve" in text_of(add(client, "msid_pairs", [row("msid_pairs")]))
    receipt = text_of(add(client, "msid_pairs", [row("msid_pairs")], confirm=""))

    assert f"claim {Claim.objects.get().pk}" in receipt
    assert "Waiting" in text_of(client.get(reverse("claims")))


def test_a_declaration_takes_a_line_for_each_meter_and_passes_over_blank_ones(as_party):
    client = as_party("ALDR")
    first = row("emr_declarations", effective_from=FUTURE)
    blank = first | {"meter_id": "", "role": ""}

    faulty = add(client, "emr_declarations", [first, blank, first | {"meter_id": "12"}])
    assert set(faulty.context["form"].errors) == {"meter_id-3"}

    add(client, "emr_declarations", [first, blank, first | {"meter_id": IMPORT_1}], confirm="")
    assert {d.meter_id for d in EmrDeclaration.objects.all()} == {IMPORT_1, IMPORT_2}


def test_another_line_can_be_added(as_party):
    page = add(as_party("ALDR"), "emr_declarations", [row("emr_declarations")], add_line="")

    assert len(page.context["form"].lines()) == 2


def test_a_new_asset_is_issued_its_amsids(as_party):
    form = as_party("FLXA").get(reverse("add", args=["assets"])).context["form"]

    issued = {form["import_amsid"].value(), form["export_amsid"].value()}
    assert [is_msid(amsid) and amsid[:2] for amsid in issued] == ["77", "77"]


def test_an_amendment_shows_what_changes_and_is_kept_in_the_history(as_party):
    client, pair = as_party("FLXA"), held_pair()
    answers = as_answers("msid_pairs", [pair.values | {"status": "inactive"}])

    assert "Status was Active → Inactive" in text_of(change(client, "amend", pair, **answers))
    change(client, "amend", pair, **answers, confirm="")

    history = text_of(client.get(reverse("record_history", args=["msid_pairs", pair.pk])))
    assert "Amended by flxa-editor" in history
    assert "Reason: The contract says so Status: was Active → Inactive" in history


def test_ending_needs_a_reason_and_a_sound_date(as_party):
    client, pair = as_party("FLXA"), held_pair()

    assert "why" in change(client, "end", pair, effective_to=FUTURE, why="").context["form"].errors
    early = change(client, "end", pair, effective_to="2025-01-01", confirm="")
    assert "before it starts" in early.context["form"].errors["effective_to"][0]

    change(client, "end", pair, effective_to=FUTURE, confirm="")
    assert held_pair().effective_to == date(2099, 1, 1)


def test_a_withdrawn_record_keeps_its_page(as_party):
    client, pair = as_party("FLXA"), held_pair()

    change(client, "withdraw", pair, confirm="")

    assert not MsidPair.objects.filter(pk=pair.pk)
    assert "Removed" in text_of(client.get(reverse("record", args=["msid_pairs", pair.pk])))


@pytest.mark.parametrize("route", ["amend", "end", "withdraw"])
def test_only_the_holders_editors_may_change_a_record(as_party, route):
    pair = held_pair()

    assert change(as_party("FLXA", level="reader"), route, pair, confirm="").status_code == 403
    assert change(as_party("FLXB"), route, pair, confirm="").status_code == 404


@pytest.mark.paragraph("P344 BR4.3")
def test_a_lost_pair_can_be_disputed_and_never_names_its_new_holder(as_party):
    claim = held_pair().values | {"party_id": "FLXB", "bm_unit_id": "V__CFLXB001"}
    market.send(market.actor("FLXB"), msid_pairs=[claim | {"effective_from": FUTURE}])
    client, url = as_party("FLXA"), Loss.objects.get().get_absolute_url()

    page = client.post(url, {"grounds": "Our contract runs on"}, follow=True)

    assert Loss.objects.get().grounds == "Our contract runs on"
    assert b"FLXB" not in page.content
    assert as_party("FLXB").get(url).status_code == 404


def test_an_empty_form_of_any_register_is_answered_with_errors(as_party):
    client = as_party()
    for name, entry in catalogue().items():
        if entry.register.model:
            assert client.post(reverse("add", args=[name])).context["form"].errors, name


def test_forms_are_rate_limited(as_party, monkeypatch):
    monkeypatch.setitem(rate_limits.ALLOWANCES, "forms", 2)
    client, url = as_party("FLXA"), reverse("add", args=["msid_pairs"])

    assert [client.post(url).status_code for _ in range(3)] == [200, 200, 429]
    assert as_party("FLXB").post(url).status_code == 200

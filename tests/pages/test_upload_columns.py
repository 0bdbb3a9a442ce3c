"""Saying what a file's columns are, and hearing all its faults at once in the page's own words."""

from django.urls import reverse

from registers.models.tables.declarations import EmrDeclaration
from tests.support.market import BIRCH_IMPORT, FUTURE, IMPORT_1, IMPORT_2
from tests.support.pages import confirm, text_of, upload

TABLE = "emr_declarations"
HEADER = "declaration_id,facility,type,meter_id,role,effective_from"


def declaring(meter: str = IMPORT_2, header: str = f"{HEADER},Closing") -> str:
    return f"{header}\nE-{meter},Mill Lane,msid,{meter},boundary,{FUTURE},31/12/2099\n"


def guesses(page) -> dict[str, str]:
    return {field.label: field.value() for field in page.context["columns_form"]}


def choose(client, page, **changes):
    answers = {f.name: changes.get(f.label, f.value()) for f in page.context["columns_form"]}
    url = reverse("upload_columns", args=[page.context["upload"].pk])
    return client.post(url, {**answers, "read_as": page.context["read_as"]}, follow=True)


def test_a_file_with_all_its_own_headers_gets_a_guess_for_each(as_party):
    client = as_party("ALDR")

    text = declaring(header="Ref,Plant,Kind,Point,Purpose,Begins,Closing,Region")

    page = upload(client, TABLE, text.replace("2099\n", "2099,North\n"))

    assert list(guesses(page).values()) == [*HEADER.split(","), "effective_to", "ignore"]
    confirm(client, choose(client, page))
    assert str(EmrDeclaration.objects.get().effective_to) == "2099-12-31"


def test_a_choice_is_kept_for_the_party_and_can_be_changed(as_party):
    client = as_party("ALDR")
    asked = upload(client, TABLE, declaring())
    assert "Say what each column is" in text_of(asked)
    assert "--" not in text_of(asked)
    choose(client, asked, Closing="ignore")

    second = upload(client, TABLE, declaring(IMPORT_1))
    assert "Closing was left out, as you chose" in text_of(second)
    choose(client, second, Closing="effective_to")

    assert "31 Dec 2099" in text_of(upload(client, TABLE, declaring()))
    other = upload(as_party("BRCH"), TABLE, declaring(BIRCH_IMPORT))
    assert "Say what each column is" in text_of(other)

    choose(client, upload(client, TABLE, declaring()), Closing="undecided")
    assert "Say what each column is" in text_of(upload(client, TABLE, declaring()))


def test_a_preview_cannot_be_confirmed_once_a_column_has_been_chosen_otherwise(as_party):
    client = as_party("ALDR")
    first = choose(client, upload(client, TABLE, declaring()))
    choose(client, first, Closing="ignore")

    assert "read another way since" in text_of(confirm(client, first))
    assert not EmrDeclaration.objects.exists()


def test_other_options_leave_the_choices_standing(as_party):
    client = as_party("ALDR")
    page = choose(client, upload(client, TABLE, declaring()))

    url = reverse("upload_reread", args=[page.context["upload"].pk])

    assert "31 Dec 2099" in text_of(client.post(url, {"dates": "dmy"}, follow=True))


def test_a_column_with_no_guess_must_be_answered(as_party):
    client = as_party("ALDR")
    page = upload(client, "readings", f"MPAN,Start,kWh,DST\n{IMPORT_1},17/06/2026 09:00,1,Y\n")

    assert "Say what DST is" in text_of(choose(client, page))
    assert "Check before you save" in text_of(choose(client, page, DST="ignore"))


def test_sound_rows_are_checked_against_the_registers_beside_unreadable_ones(as_party):
    rows = [
        f"E{n},Works,msid,{meter},boundary,{FUTURE}" for n, meter in enumerate(("12", BIRCH_IMPORT))
    ]

    page = upload(as_party("ALDR"), TABLE, "\n".join([HEADER.replace("meter_id", "MPAN"), *rows]))

    assert [(f.row, f.column, f.kind) for f in page.context["upload"].faults] == [
        (2, "MPAN", "MSID"),
        (3, "MPAN", "not_own_meter"),
    ]


def test_the_same_goes_for_readings(as_party):
    rows = f"{IMPORT_1},2026-06-17T09:00Z,x\n{BIRCH_IMPORT},2026-06-17T09:00Z,1\n"

    page = upload(as_party("ALDR"), "readings", f"MPAN,Start,kWh\n{rows}")

    assert [fault.kind for fault in page.context["upload"].faults] == ["number", "no_authority"]


def test_a_page_offers_the_control_and_names_no_flag(as_party):
    client = as_party("ALDR")
    text = "Time,Value\n05/06/2026 09:00,1.5\n"

    refused, ready = (
        upload(client, "readings", text),
        upload(client, "readings", text, meter=IMPORT_1),
    )

    assert 'href="#id_meter"' in refused.content.decode()
    assert 'href="#id_dates"' in ready.content.decode()
    assert "--" not in text_of(refused) + text_of(ready)


def test_a_file_with_no_rows_is_not_one_with_no_faults(as_party):
    assert "no rows to save" in text_of(upload(as_party("ALDR"), TABLE, HEADER))

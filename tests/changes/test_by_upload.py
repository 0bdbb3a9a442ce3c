"""What an upload says of the readings that it overwrites, and where its receipt leads."""

from django.urls import reverse

from calculations.ingest import readings
from registers.models.tables.balancing_services import MsidPair
from tests.support import market as m
from tests.support.pages import add, as_csv, confirm, send_on, text_of, upload
from tests.support.runs import DAY, day_of_readings


def test_overwritten_readings_are_sampled_and_need_a_tick(as_party):
    m.load(readings=day_of_readings(m.IMPORT_1, 40))
    alder = as_party("ALDR")

    ready = upload(alder, "readings", as_csv(day_of_readings(m.IMPORT_1, 41.5)))

    shown, url = (
        ready.context["impact"],
        reverse("upload_confirm", args=[ready.context["upload"].pk]),
    )
    [table] = shown["tables"]
    assert [row["cells"][2] for row in table["rows"]] == [{"old": "40", "text": "41.5"}] * 20
    assert (shown["more_rows"], list(shown["ticks"])) == (48 - 20, ["replace"])
    assert "Tick each one" in text_of(send_on(alder, ready, url))
    send_on(alder, ready, url, tick="replace")
    assert set(readings.of_meter(m.IMPORT_1, DAY, DAY)["kwh"]) == {41.5}


def test_a_receipt_leads_to_the_one_record_or_to_just_the_rows_saved(as_party):
    flex = as_party("FLXA")
    m.load(delivered_volumes=[m.row("delivered_volumes", settlement_period=9)])

    pair = as_csv([m.row("msid_pairs", effective_from=m.FUTURE)])
    receipt = confirm(flex, upload(flex, "msid_pairs", pair))
    record = reverse("record", args=["msid_pairs", MsidPair.objects.get(import_msid=m.IMPORT_2).pk])
    assert f'href="{record}"' in receipt.text
    assert "Send its delivered volumes" in text_of(receipt)

    volumes = as_csv([m.row("delivered_volumes", settlement_period=n) for n in (1, 2)])
    receipt = confirm(flex, upload(flex, "delivered_volumes", volumes))
    [(_, saved)], [(_, step)] = receipt.context["outcome"]["saved"], receipt.context["next_steps"]
    listed = flex.get(saved).context["table"].paginated_rows
    assert [row.record.settlement_period for row in listed] == [1, 2]
    assert flex.get(step).status_code == 200


def test_ending_a_meter_from_its_first_day_is_called_removing_it(as_party):
    rows = [m.row("emr_declarations", meter_id=id) for id in (m.IMPORT_1, m.IMPORT_2)]
    m.load(emr_declarations=rows)

    page = text_of(add(as_party("ALDR"), "emr_declarations", rows[:1]))

    assert f"1 Jan 2026 is the first day of {m.IMPORT_2}, so that removes its row" in page
    assert "Remove them altogether" in page

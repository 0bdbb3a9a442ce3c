"""Random changes by form, upload and API leave the registers just as their previews said.

Set SEEDS=20 for more than the few that run by default.
"""

import os
import random
from collections import Counter
from datetime import date, timedelta
from unittest import mock

import pytest
from django.urls import reverse
from rest_framework.test import APIClient

from registers.models.records import MODELS
from registers.pages.editing import impact
from settlement_portal.accounts import tokens
from settlement_portal.accounts.teams import Team
from settlement_portal.api.common.parsing import WriteThrottle
from tests.support import market as m
from tests.support.pages import add, as_csv, send_on, upload

TABLES = ("msid_pairs", "emr_declarations", "delivered_volumes")
#: Around the settled days, which are 2, 3, 4 and 9 March.
DAYS = [
    date(2026, 1, 1),
    *(date(2026, 3, 1) + timedelta(days=n) for n in range(0, 12, 2)),
    date(2099, 1, 1),
]
STEPS = 25
HOLDERS = {
    "msid_pairs": ("FLXA", "FLXA", "FLXB"),
    "emr_declarations": ("ALDR",),
    "delivered_volumes": ("FLXA",),
}


def text(values):
    """A row as the API has it, whichever way it came."""
    return tuple((n, str(float(v) if n == "mwh" else v)) for n, v in sorted(values.items()))


def rows_of(party_id):
    seen = (MODELS[table].objects.visible_to(m.actor(party_id)) for table in TABLES)
    return Counter((row.table.name, text(row.values)) for rows in seen for row in rows)


def counted_on(day, party_id):
    """The records that count on a day: each row's key, but for its date."""
    return {
        (table, *(value for name, value in row.key.items() if name != "effective_from"))
        for table in TABLES
        for row in MODELS[table].objects.visible_to(m.actor(party_id)).on(day)
        if row.values.get("status") != "inactive"
    }


def new_rows(dice, table, party_id):
    first = dice.choice(DAYS)
    days = {
        "effective_from": str(first),
        "effective_to": str(dice.choice(["", "", *(d for d in DAYS if d >= first)])),
    }
    if table == "delivered_volumes":
        return [
            m.row(
                table,
                settlement_date=dice.choice(["2026-03-03", "2026-03-05"]),
                mwh=dice.randrange(3),
            )
        ]
    if table == "emr_declarations":
        meters = dice.sample([m.IMPORT_1, m.IMPORT_2, m.SITE], dice.randint(1, 3))
        return [m.row(table, meter_id=meter, **days) for meter in meters]
    own = {
        "party_id": party_id,
        "bm_unit_id": f"V__C{party_id}001",
        "status": dice.choice(["active", "inactive"]),
    }
    return [
        m.row(
            table,
            import_msid=m.IMPORT_1,
            export_msid=dice.choice([m.EXPORT_1, m.EXPORT_1, ""]),
            **own,
            **days,
        )
    ]


def new_values(dice, table):
    column, values = {
        "msid_pairs": ("import_consent", ["True", "False"]),
        "emr_declarations": ("facility", ["Works", "Mill"]),
        "delivered_volumes": ("mwh", ["4", "5"]),
    }[table]
    return {column: dice.choice(values)}


def on_a_page(client, check, url=""):
    """What the page was drawn from, and how to confirm it. The page must say what is lost."""
    if "impact" not in check.context:
        return None
    shown, (drawn_from,) = check.context["impact"], impact.shown.call_args.args
    assert not drawn_from.lost_days or shown["ticks"]["lose_days"] in check.text
    listed = [row for table in shown["tables"] for row in table["rows"]]
    assert len(listed) >= sum(bool(row.before) for row in drawn_from.rows)
    rows = [(row.table, row.before, row.after) for row in drawn_from.rows]
    answers = {"confirm": "", "tick": list(shown["ticks"])}
    return (
        rows,
        drawn_from.lost_days,
        lambda: "Sent for approval" not in send_on(client, check, url, **answers).text,
    )


def by_form(dice, client, table, party_id, record):
    if record is None:
        check = add(client, table, new_rows(dice, table, party_id))
        if dice.random() < 0.5 and "impact" in check.context:
            check = send_on(client, check, left_out="end")
        return on_a_page(client, check)
    verb = dice.choice(["amend", "amend", "withdraw", *["end"] * (table != "delivered_volumes")])
    answers = {"why": "Because"} | {
        "amend": new_values(dice, table)
        | {"effective_from": dice.choice(DAYS), "how": dice.choice(["from_a_date", "correction"])},
        "end": {"effective_to": dice.choice(DAYS)},
        "withdraw": {},
    }[verb]
    return on_a_page(
        client, send_on(client, client.get(reverse(verb, args=[table, record.pk])), **answers)
    )


def by_upload(dice, client, table, party_id, record):
    ready = upload(client, table, as_csv(new_rows(dice, table, party_id)))
    pk = ready.context["upload"].pk
    if dice.random() < 0.5:
        ready = client.post(reverse("upload_left_out", args=[pk]), {"left_out": "end"}, follow=True)
    return on_a_page(client, ready, reverse("upload_confirm", args=[pk]))


def by_api(dice, client, table, party_id, record):
    url, query = f"/api/v1/{table.replace('_', '-')}/", ""
    if record is None:
        call, body = client.post, new_rows(dice, table, party_id)
        query = f"end_left_out={dice.random() < 0.5}"
    else:
        url += "".join(f"{value}/" for value in record.key.values())
        call, body = (
            dice.choice([client.patch, client.patch, client.delete]),
            new_values(dice, table),
        )
        if call == client.patch and table != "delivered_volumes":
            if dice.random() < 0.5:
                query = f"change_from={dice.choice(DAYS)}"
            else:
                body["effective_from"] = str(dice.choice(DAYS))
    answer = call(f"{url}?dry_run=true&{query}", body, format="json")
    if answer.status_code != 200:
        return None
    preview = answer.json()["preview"]
    rows = [(row["table"], row["before"], row["after"]) for row in preview["rows"]]
    lost = [date.fromisoformat(day) for day in preview["lost_days"]]
    return rows, lost, lambda: call(f"{url}?{query}", body, format="json").status_code == 200


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", "2"))))
def test_the_register_is_what_the_preview_showed_and_loses_no_day_unsaid(
    as_party, settled, seed, monkeypatch
):
    monkeypatch.setattr(impact, "shown", mock.Mock(wraps=impact.shown))
    monkeypatch.setattr(WriteThrottle, "allow_request", lambda *_: True)
    dice, saved = random.Random(seed), Counter()
    m.load(emr_declarations=[m.row("emr_declarations", meter_id=id) for id in (m.IMPORT_1, m.SITE)])
    for step in range(STEPS):
        table, way = dice.choice([*TABLES, *TABLES[:2]]), dice.choice([by_form, by_upload, by_api])
        party_id = dice.choice(HOLDERS[table])
        own = list(MODELS[table].objects.visible_to(m.actor(party_id)).order_by("pk"))
        record = dice.choice([None, dice.choice(own or [None])])
        client = as_party(party_id)
        if way is by_api:
            token = tokens.issue(Team.of(party_id), f"test {step}", "editor", 1, m.user())
            client = APIClient(headers={"Authorization": f"Bearer {token}"})
        before, counted = rows_of(party_id), {day: counted_on(day, party_id) for day in settled}

        previewed = way(dice, client, table, party_id, record)

        assert rows_of(party_id) == before
        if previewed is None:
            continue
        rows, lost, confirm = previewed
        if not confirm():  # it waits for an analyst
            assert rows_of(party_id) == before
            continue
        gone, come = (Counter((row[0], text(row[n])) for row in rows if row[n]) for n in (1, 2))
        assert rows_of(party_id) == before - gone + come
        assert lost == [day for day in settled if counted[day] - counted_on(day, party_id)]
        saved.update({way: bool(rows), "lost": bool(lost)})
    assert all(saved[each] for each in (by_form, by_upload, by_api)), saved

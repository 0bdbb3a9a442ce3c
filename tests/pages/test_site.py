"""Every URL of the site, as every role and as a stranger."""

import os
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import Resolver404, resolve, reverse

from registers.access import ANALYSTS, PUBLIC, Rule, rule_of
from registers.domain.findings import Finding
from registers.operations.review.cases import reconcile
from registers.pages.common import rate_limits
from registers.pages.common.catalogue import catalogue
from tests.support import market as m
from tests.support import site
from tests.support.market import FUTURE, row
from tests.support.pages import as_csv, bytes_of, upload

#: Views that keep their own door, and the rule that each must be found to keep.
OWN_DOORS = {"admin/": ANALYSTS, "health/": PUBLIC, "metrics/": Rule("a token", lambda _: False)}

#: Text that only these roles may ever be shown, besides analysts.
SECRETS = {
    "FLXA": {"lead party"},
    "Flex A": {"lead party"},
    "FLXB": {"other lead party"},
    "flxb-editor": {"other lead party"},
    "Won from a rival": {"other lead party"},
    "A private matter": {"lead party"},
    "0.004321": {"lead party"},
    m.BATTERY: {"lead party"},
    m.IMPORT_1: {"supplier", "lead party", "data service", "distributor"},
    m.IMPORT_2: {"supplier", "distributor"},
    "76.543": {"supplier"},
    "EMR-PRIVATE": {"supplier"},
    "faulty-file": {"supplier"},
    "AS-PRIVATE": {"supplier", "other supplier"},
    "2__CALDR000": {"supplier", "lead party"},
}


def stated_rule(pattern: str, view: Any) -> Rule | None:
    if rule := rule_of(view):
        return rule
    return next((rule for start, rule in OWN_DOORS.items() if pattern.startswith(start)), None)


def is_turned_away(response: Any) -> bool:
    to_sign_in = response.status_code == 302 and "login" in response.url
    return to_sign_in or response.status_code in (401, 403, 404)


def share_of(role: str, addresses: list[str]) -> Iterator[str]:
    """The addresses that a role tries. With WHOLE_WALK set, which takes minutes, that is all.

    Most repeat one view for a table that has no rows to leak, or lie behind the console's one door.
    Of the Parties' roles only one tries each of those, and analysts leave them alone.
    """
    parties = [name for name, party_ids in site.ROLES.items() if party_ids]
    empty = "|".join(
        f"/{entry}/"
        for entry in catalogue().values()
        if entry.register.model and not entry.model.objects.exists()
    )
    for number, address in enumerate(addresses):
        is_repeat = re.search(f"^/admin/.|{empty}", address) and not os.environ.get("WHOLE_WALK")
        if not is_repeat or role in ("stranger", parties[number % len(parties)]):
            yield address


def test_every_url_states_its_access_rule():
    assert [r.pattern for r in site.routes() if not stated_rule(r.pattern, r.view)] == []


@pytest.mark.paragraph("P344 BR5.8", "P344 BR7.3")
def test_no_url_lets_in_the_wrong_person_or_tells_another_partys_secret(db, monkeypatch):
    monkeypatch.setitem(rate_limits.ALLOWANCES, "downloads", 1000)
    site.fill()
    site.tell_of_runs()
    problems, addresses = [], {a for route in site.routes() for a in route.addresses()}
    addresses |= {f"/meters/{meter}/" for meter in (m.IMPORT_2, m.BATTERY)}
    addresses |= site.addresses_of_cases()
    addresses |= {f"/search/?q={text}" for text in ("FLX", "120", "770", "PRIVATE")}
    for table in ("msid_pairs", "metering_systems", "emr_declarations", "delivered_volumes"):
        url = catalogue()[table].url
        addresses |= {f"{url}export.csv", f"{url}1/history/", f"{url}?known_at=2999-01-01"}
    for role in ("supplier", "lead party"):
        for address, response in site.crawl(site.client_of(role)):
            addresses.add(address)
            if response.status_code >= 400 and not address.startswith("/api/v1/"):
                problems.append(f"{role}: a link to {address} gives {response.status_code}")

    told = set()
    for role in ("stranger", *site.ROLES):
        client = site.client_of(role)
        actor = None if role == "stranger" else m.actor(*site.ROLES[role])
        for address in share_of(role, sorted(addresses)):
            try:
                match = resolve(urlsplit(address).path)
            except Resolver404:
                continue  # a sample that its converter does not take: the links supply another
            response = client.get(address)
            if response.status_code >= 500 and match.url_name != "health":
                problems.append(f"{role}: {address} gives {response.status_code}")
            if not (stated_rule(match.route, match.func).allows(actor) or is_turned_away(response)):
                problems.append(f"{role} is let in to {address}")
            body = bytes_of(response).decode(errors="replace")
            for secret in (text for text in SECRETS if text in body and text not in address):
                told.add(secret)
                if role not in {"analyst", *SECRETS[secret]} and "/api/schema" not in address:
                    problems.append(f"{role} is told {secret} by {address}")

    assert problems == []
    assert told == set(SECRETS), "A secret that nobody is shown proves nothing"


def test_no_lists_queries_grow_with_its_rows(db):
    site.fill()
    clients = [site.client_of(role) for role in ("analyst", "supplier")]
    lists = [
        *(catalogue()[name].url for name in ("metering_systems", "msid_pairs", "emr_declarations")),
        *("/", "/search/?q=120", "/uploads/", "/facilities/", "/losses/", "/notifications/"),
        *("/submissions/", "/submissions/waiting/", "/submissions/refused/"),
        *map(reverse, ("cases", "settlement_days")),
    ]

    def query_counts() -> dict[tuple[int, str], int]:
        counts = {}
        for number, client in enumerate(clients):
            for address in lists:
                with CaptureQueriesContext(connection) as queries:
                    assert client.get(address, follow=True).status_code == 200, address
                counts[number, address] = len(queries)
        return counts

    before = query_counts()
    msids = [m.msid(100 + number) for number in range(3)]
    m.load(metering_systems=[row("metering_systems", msid=msid) for msid in msids])
    for msid in msids:
        declaration = row("emr_declarations", declaration_id=msid, facility=msid, meter_id=msid)
        m.send(m.actor("ALDR"), emr_declarations=[declaration | {"effective_from": FUTURE}])
        m.send(m.actor("FLXA"), msid_pairs=[row("msid_pairs", import_msid=msid)])
        m.load(msid_pairs=[row("msid_pairs", import_msid=msid, effective_from=FUTURE)])
        upload(clients[1], "allocation_schedules", as_csv(m.schedule(101)))
    reconcile("more", [Finding("no_bm_unit", msid, "It has none.", "ALDR") for msid in msids])

    assert {key: n for key, n in query_counts().items() if n > before[key]} == {}

"""A site with something on every page, and a way to find all of its addresses."""

import html
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from django.db import connection
from django.db.models import Q
from django.test import Client, override_settings
from django.urls import Resolver404, URLPattern, URLResolver, get_resolver, is_valid_path, resolve
from django.utils import timezone
from django.utils.regex_helper import normalize
from rest_framework.throttling import SimpleRateThrottle

from calculations.scheduling import digests
from registers.domain.findings import Finding
from registers.models.cases import Case, Occurrence
from registers.models.notifications import Notification
from registers.models.records import Record
from registers.models.uploads import Upload
from registers.operations.review.cases import reconcile
from registers.pages.common import rate_limits
from registers.pages.common.catalogue import catalogue
from settlement_portal.monitoring import counters
from tests.support import market as m
from tests.support.market import FUTURE, row
from tests.support.pages import as_csv, confirm, upload
from tests.support.runs import DAY, day_of_readings, run_here

#: The Parties that each role acts for. An analyst acts for none.
ROLES = {
    "analyst": (),
    "supplier": ("ALDR",),
    "other supplier": ("BRCH",),
    "lead party": ("FLXA",),
    "other lead party": ("FLXB",),
    "netso": ("NESO",),
    "data service": ("DATA",),
    "distributor": ("LOND",),
}
#: The number of a case of FLXA's that has been merged into another.
MERGED_CASE = 9000
#: What stands for each parameter of a route. Any other is a pair's Import MSID.
SAMPLES = {
    "entry": "msid-pairs",
    "party_id": "FLXA",
    "app_label": "registers",
    "object_id": 1,
    "content_type_id": 1,
    "slug": "bm-unit-volumes",
    "table": "bm-unit-volumes",
    "day": DAY,
}


def client_of(role: str) -> Client:
    client = Client(raise_request_exception=False)
    if role != "stranger":
        client.force_login(m.user(*ROLES[role]))
    return client


@contextmanager
def without_limits() -> Iterator[None]:
    """For thousands of requests a minute. None is counted, and sessions go in cookies."""
    with (
        mock.patch.dict(rate_limits.ALLOWANCES, dict.fromkeys(rate_limits.ALLOWANCES, 100_000)),
        mock.patch.object(SimpleRateThrottle, "allow_request", return_value=True),
        mock.patch.object(counters, "count_request"),
        override_settings(
            ACCOUNT_RATE_LIMITS=False,
            SESSION_ENGINE="django.contrib.sessions.backends.signed_cookies",
        ),
    ):
        logging.disable(logging.WARNING)  # each refusal would be logged, with its traceback
        try:
            yield
        finally:
            logging.disable(logging.NOTSET)


def fill() -> None:
    """The standard market, settled, with a record of each kind. The first of each has id 1."""
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S'
            AND relname !~ '^(django_|auth_permission|auth_group)'"""
        )
    m.load_market()
    m.load(
        allocation_schedules=m.schedule(
            schedule_id="AS-PRIVATE", submitted_at="2025-12-01T00:00:00Z"
        ),
        emr_declarations=[row("emr_declarations", declaration_id="EMR-PRIVATE")],
        delivered_volumes=[row("delivered_volumes", mwh="0.004321")],
        msid_pairs=[row("msid_pairs", import_msid=m.BIRCH_IMPORT)],
        readings=[
            *day_of_readings(m.IMPORT_1, "20"),
            *day_of_readings(m.EXPORT_1, "10"),
            *day_of_readings(m.PRIMARY, "50"),
            *day_of_readings(m.IMPORT_2, "76.543", periods=range(1, 40)),
            *day_of_readings(m.IMPORT_2, "60", periods=range(40, 44), quality="E2"),
        ],
    )
    run_here()
    taken = row("msid_pairs", import_msid=m.BIRCH_IMPORT, effective_from=FUTURE)
    rival = {"party_id": "FLXB", "bm_unit_id": "V__CFLXB001"}
    m.send(m.actor("FLXB"), reason="Won from a rival", msid_pairs=[taken | rival])
    m.send(
        m.actor("FLXA"),
        msid_pairs=[row("msid_pairs", import_msid=m.NORTHERN, bm_unit_id="V__PFLXA001")],
    )
    reconcile("test", [Finding("invalid_pair", m.IMPORT_1, "A private matter.", "FLXA")])
    for day in (DAY - timedelta(2), DAY - timedelta(1)):
        too_much = Finding("undeliverable_volume", m.IMPORT_1, f"Of {day}.", "FLXA", day, (1,))
        unread = Finding("missing_reading", m.IMPORT_2, "Send it.", "ALDR", day, (40,))
        reconcile(f"run:{day}", [replace(too_much, mwh=Decimal("0.004321")), unread])
    Occurrence.objects.filter(message=too_much.message).update(former_case_id=MERGED_CASE)

    supplier = client_of("supplier")
    schedule = m.schedule(schedule_id="AS-NEXT", effective_from=FUTURE)
    confirm(supplier, upload(supplier, "allocation_schedules", as_csv(schedule), "saved.csv"))
    upload(supplier, "allocation_schedules", as_csv(m.schedule(schedule_id="AS-3")), "ready.csv")
    upload(supplier, "allocation_schedules", as_csv(m.schedule(101)), "faulty-file.csv")
    upload(
        supplier, "allocation_schedules", as_csv(m.schedule()).replace("value", "Cut"), "own.csv"
    )


def addresses_of_cases() -> set[str]:
    """Those of the cases that run over several days, of a claim's and of a merged one."""
    cases = Case.objects.filter(Q(day_count__gt=1) | Q(kind="claim_approval"))
    forms = ("/exceptions/{}/", "/exceptions/{}/rows.csv", "/api/v1/exceptions/{}/")
    numbers = [MERGED_CASE, *cases.values_list("pk", flat=True)]
    return {form.format(n) for form in (*forms, "/admin/exceptions/{}/") for n in numbers}


def tell_of_runs() -> None:
    """The digest, and the news of backdated changes to a pair's reading and delivered volume."""
    m.load(
        readings=day_of_readings(m.IMPORT_1, "25", periods=[2]),
        delivered_volumes=[row("delivered_volumes", settlement_period=2, mwh="0.004321")],
    )
    run_here(run_type="IN")
    digests.send_digest(timezone.localdate())
    digests.send_due(timezone.now())
    told = set(Notification.objects.values_list("party_id", "topic"))
    assert told >= {(party, topic) for party in ("ALDR", "FLXA") for topic in ("runs", "figures")}


@dataclass(frozen=True)
class Route:
    pattern: str
    view: Any
    converters: dict[str, Any]

    def addresses(self) -> Iterator[str]:
        """The route with its parameters filled in."""
        form, names = normalize(self.pattern)[0]
        values = {name: self._sample(name) for name in names}
        every = "entry" in names and self.view.__name__ in ("register_list", "detail")
        for entry in catalogue().values() if every else [values.get("entry")]:
            yield "/" + form % (values | {"entry": entry})

    def _sample(self, name: str) -> object:
        match type(self.converters.get(name)).__name__:
            case "IntConverter":
                return 1
            case "UUIDConverter":
                return Upload.objects.first().pk
        return SAMPLES.get(name, m.IMPORT_1)


def is_routed(address: str) -> bool:
    """Not if it has a sample that its converter does not take. The site's links supply another."""
    return is_valid_path(urlsplit(address).path) is not False


def linked_addresses() -> dict[str, dict[str, int]]:
    """One page of each kind that a Supplier's links reach, and a Lead Party's, with its status."""
    return {
        role: {address: response.status_code for address, response in crawl(client_of(role))}
        for role in ("supplier", "lead party")
    }


def addresses_of_routes() -> set[str]:
    return set(filter(is_routed, (address for route in routes() for address in route.addresses())))


def api_address(record: Record) -> str:
    key = "/".join("-" if value is None else str(value) for value in record.key.values())
    return f"/api/v1/{catalogue()[record.table.name]}/{key}/"


def routes(within: URLResolver | None = None, above: str = "", known: Any = ()) -> Iterator[Route]:
    for entry in (within or get_resolver()).url_patterns:
        pattern = above + entry.pattern.regex.pattern.removeprefix("^")
        converters = dict(known) | entry.pattern.converters
        if isinstance(entry, URLPattern):
            yield Route(pattern, entry.callback, converters)
        else:
            yield from routes(entry, pattern, converters)


def links_in(response: Any) -> list[str]:
    if response.streaming or "html" not in response.get("Content-Type", ""):
        return []
    found = re.findall(r'<a [^>]*href="(/[^"#]*)', response.content.decode())
    return [html.unescape(link) for link in found]


def kind_of(address: str) -> object:
    """What addresses of the same page about different records have in common."""
    try:
        match = resolve(urlsplit(address).path)
    except Resolver404:
        return address
    return match.route, match.kwargs.get("pk") if match.url_name == "upload_detail" else None


def crawl(client: Client, seen: set[object] | None = None) -> Iterator[tuple[str, Any]]:
    """Follow links from the home page to one page of each kind that has not been seen."""
    seen = set() if seen is None else seen
    waiting = ["/"]
    for address in waiting:
        response = client.get(address)
        yield address, response
        for link in links_in(response):
            if kind_of(link) not in seen:
                seen.add(kind_of(link))
                waiting.append(link)

"""A longer list takes no more queries."""

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from registers.domain.findings import Finding
from registers.operations.review.cases import reconcile
from registers.pages.common.catalogue import catalogue
from tests.support import market as m
from tests.support import site
from tests.support.market import FUTURE, row
from tests.support.pages import as_csv, upload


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

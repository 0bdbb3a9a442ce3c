"""GET of every URL of the site, as every role and as a stranger."""

import pytest

from registers.models.records import MODELS
from registers.pages.common.catalogue import catalogue
from tests.support import market as m
from tests.support import site
from tests.support.access import SECRETS, faults_of, secrets_told, stated_rule

#: A secret that nobody is shown proves nothing. Only its sender sees an upload.
MUST_BE_TOLD = {"analyst": SECRETS.keys() - {"faulty-file"}, "supplier": {"faulty-file"}}


@pytest.fixture(scope="module")
def links(whole_site, django_db_blocker):
    with django_db_blocker.unblock():
        return site.linked_addresses()


@pytest.fixture(scope="module")
def addresses(links, django_db_blocker):
    found = {address for reached in links.values() for address in reached}
    found |= {f"/meters/{meter}/" for meter in (m.IMPORT_2, m.BATTERY)}
    found |= {f"/search/?q={text}" for text in ("FLX", "120", "770", "PRIVATE")}
    for table in ("msid_pairs", "metering_systems", "emr_declarations", "delivered_volumes"):
        url = catalogue()[table].url
        found |= {f"{url}export.csv", f"{url}1/history/", f"{url}?known_at=2999-01-01"}
    with django_db_blocker.unblock():
        found |= site.addresses_of_routes() | site.addresses_of_cases()
        for record in filter(None, (model.objects.first() for model in MODELS.values())):
            found |= {site.api_address(record), f"{site.api_address(record)}history/"}
    return sorted(filter(site.is_routed, found))


def test_every_url_states_its_access_rule():
    assert [r.pattern for r in site.routes() if not stated_rule(r.pattern, r.view)] == []


def test_no_link_is_broken(db, links):
    for role, reached in links.items():
        assert len(reached) > 30, role
        broken = [a for a, status in reached.items() if status >= 400 and "/api/v1/" not in a]
        assert broken == [], role


@pytest.mark.paragraph("P344 BR5.8", "P344 BR7.3")
@pytest.mark.parametrize("role", ["stranger", *site.ROLES])
def test_no_url_lets_in_the_wrong_person_or_tells_another_partys_secret(db, addresses, role):
    client = site.client_of(role)
    actor = None if role == "stranger" else m.actor(*site.ROLES[role])

    problems, known = [], set()
    for address in addresses:
        response = client.get(address)
        told = secrets_told(response, address)
        known |= told
        problems += [f"{address} {fault}" for fault in faults_of(response, actor, told, role)]

    assert len(addresses) > 600
    assert problems == []
    assert known >= MUST_BE_TOLD.get(role, set())

"""GET of every URL of the site, as every role and as a stranger: who gets in, and what is said."""

import re

import pytest
from django.utils import timezone

from registers.domain import calendar
from registers.domain.tables.standing_data import ROLES
from registers.models.records import MODELS
from registers.pages.common import short_menus
from registers.pages.common.catalogue import catalogue
from tests.support import market as m
from tests.support import site, wording
from tests.support.access import SECRETS, faults_of, secrets_told, stated_rule
from tests.support.pages import text_of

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
    found |= {"/search/?q=volumes", "/results/exceptions/", "/calendar/?month=2026-06"}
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
def test_no_url_lets_in_the_wrong_person_tells_a_secret_or_shows_an_internal_name(
    db, addresses, role
):
    client = site.client_of(role)
    actor = None if role == "stranger" else m.actor(*site.ROLES[role])

    problems, known, names = [], set(), wording.internal_names()
    for address in addresses:
        response = client.get(address)
        told = secrets_told(response, address)
        known |= told
        problems += [f"{address} {fault}" for fault in faults_of(response, actor, told, role)]
        problems += [f"{address} {slip}" for slip in wording.slips_of(response, names)]

    assert len(addresses) > 600
    assert problems == []
    assert known >= MUST_BE_TOLD.get(role, set())


@pytest.mark.parametrize(
    ("markup", "slip"),
    [
        ("<th>import_msid</th>", "an internal name: import_msid"),
        ("<td>deemed_take_mwh</td>", "an internal name: deemed_take_mwh"),
        ("<td>run_up_rate</td>", "an internal name: run_up_rate"),
        ("<p>Load ncsp_default.</p>", "an internal name: ncsp_default"),
        ('<a title="missing_reading">It</a>', "an internal name: missing_reading"),
        ('<i class="in-a-file">llf_id</i> or meter_id', "an internal name: meter_id"),
        ("<p>Overrule with --dates.</p>", "an option of the command line: --dates"),
        ("<dd>None</dd>", "a program's word for nothing: None"),
        ("<h1>Run for 2026-06-17</h1>", "a date for programs: 2026-06-17"),
        ("<td>London (_C), V__CFLXA001 or _P</td>", "a GSP Group without its name: _P"),
        ("<td>/runs/7/</td>", "an address: /runs/7/"),
    ],
)
def test_the_walk_would_notice_a_slip_of_each_kind(db, whole_site, markup, slip):
    assert list(wording.slips_in(markup, wording.internal_names())) == [f"shows {slip}"]


def menu_of(page) -> list[str]:
    menu = re.search(r'<nav class="menu".*?</nav>', page.text, re.DOTALL)[0]
    return [text.strip() for text in re.findall(r"<a [^>]*>([^<]*)", menu)]


@pytest.mark.parametrize(
    ("role", "wanted"),
    [
        ("analyst", short_menus.ANALYST),
        ("supplier", short_menus.OF_ROLE["supplier"]),
        ("lead party", short_menus.OF_ROLE["vlp"]),
        ("netso", short_menus.OF_ROLE["netso"]),
        ("data service", short_menus.OF_ROLE["data_service"]),
        ("distributor", short_menus.OF_ROLE["distributor"]),
    ],
)
def test_a_role_may_open_each_page_that_its_menu_names(db, whole_site, role, wanted):
    assert menu_of(site.client_of(role).get("/more/")) == ["Home", *wanted, "More"]


def test_a_parameter_is_found_by_its_title(db, whole_site):
    m.load(parameters=[{"name": "voll", "value": "7000", "effective_from": "2030-01-01"}])
    page = site.client_of("analyst").get("/registers/parameters/?q=lost+load")

    assert "Value of Lost Load (VoLL), in £/MWh 7000" in text_of(page)


def test_the_calendar_opens_on_today(db, whole_site):
    today = calendar.settlement_day(timezone.now())
    page = text_of(site.client_of("supplier").get("/calendar/"))

    assert f"RF DF {today:%a} {today.day} {today:%b} Today Not yet over" in page


def test_each_role_has_a_menu_and_several_roles_share_one_as_short(db, whole_site):
    assert short_menus.OF_ROLE.keys() == set(ROLES)
    offered = {label for menu in short_menus.OF_ROLE.values() for label in menu}

    labels = short_menus.labels_for(m.actor("ALDR", "FLXA", "LOND"), offered)

    assert len(labels) == short_menus.MOST
    assert {"Metering Systems", "MSID Pairs", "Line Loss Factors"} <= set(labels)


def test_the_rest_is_under_more_and_in_search_for_those_it_holds_something_for(db, whole_site):
    supplier, agent = site.client_of("supplier"), site.client_of("data service")

    assert {"/trading/credit/", "/sites/"} <= set(site.links_in(supplier.get("/more/")))
    assert menu_of(supplier.get("/trading/credit/"))[-2:] == ["More", "Credit"]
    assert "/results/supplier-takes/" in site.links_in(supplier.get("/search/?q=takes+supplier"))
    assert "/registers/bank-holidays/" in site.links_in(agent.get("/search/?q=holiday"))
    assert not [link for link in site.links_in(agent.get("/more/")) if "/trading/" in link]
    assert "/exceptions/" not in site.links_in(site.client_of("distributor").get("/more/"))
    assert "Nothing found" in text_of(agent.get("/search/?q=takes+supplier"))

"""Every register's list, downloads and record pages."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from registers.models.submissions import Submission
from registers.models.tables.balancing_services import MsidPair
from registers.pages import lists
from registers.pages.common import searching
from tests.support import market
from tests.support.market import FUTURE, IMPORT_1, IMPORT_2, NORTHERN, SITE, row
from tests.support.pages import bytes_of, text_of, upload

METERS = reverse("register", args=["metering_systems"])
PAIRS = reverse("register", args=["msid_pairs"])


def listed(client, url: str, column: str = "msid", **query) -> list:
    table = client.get(url, query).context["table"]
    return [getattr(row.record, column) for row in table.paginated_rows]


def load_meters(count: int) -> list[str]:
    msids = [market.msid(1000 + number) for number in range(count)]
    market.load(metering_systems=[row("metering_systems", msid=msid) for msid in msids])
    return msids


def test_search_filters_and_sorting(as_party):
    client = as_party("ALDR")

    assert listed(client, METERS, q=f"{IMPORT_2[:2]} {IMPORT_2[2:]}") == [IMPORT_2]
    assert listed(client, METERS, gsp_group="_P") == [NORTHERN]
    assert listed(client, METERS, energised="False") == [market.DE_ENERGISED]
    assert listed(client, METERS, sort="-gsp_group")[0] == NORTHERN
    assert listed(as_party(), "/registers/parties/", "party_id", roles="vlp") == ["FLXA", "FLXB"]


@pytest.mark.parametrize("query", [{"sort": "nothing"}, {"page": -1}, {"page": "9" * 30}], ids=str)
def test_an_order_or_a_page_that_makes_no_sense_gives_the_first_page(as_party, query):
    own = [r["msid"] for r in market.MARKET["metering_systems"] if r["supplier_id"] == "ALDR"]

    assert listed(as_party("ALDR"), METERS, **query) == sorted(own)


@pytest.mark.parametrize(
    ("query", "problem"),
    [
        ("on=never", "On Settlement Day: Enter a valid date."),
        ("q=%00", "Search: Null characters are not allowed."),
    ],
)
def test_a_filter_that_makes_no_sense_is_pointed_out_and_lists_nothing(as_party, query, problem):
    page = as_party("ALDR").get(f"{METERS}?{query}")

    assert page.status_code == 200
    assert f"There is a problem {problem}" in text_of(page)
    assert list(page.context["table"].paginated_rows) == []


def test_nothing_was_known_in_the_year_one(as_party):
    page = as_party("ALDR").get(METERS, {"known_at": "0001-01-01"})

    assert (page.status_code, page.context["filters"].errors) == (200, {})
    assert list(page.context["table"].paginated_rows) == []


def test_a_page_beyond_the_last_is_not_found(as_party):
    assert as_party("ALDR").get(METERS, {"page": 2}).status_code == 404


def test_the_register_on_a_day_as_it_was_known_at_a_time(as_party):
    client = as_party("FLXA")
    Submission.objects.update(submitted_at=timezone.now() - timedelta(days=2))
    pair = MsidPair.objects.get(import_msid=IMPORT_1)
    market.load(msid_pairs=[pair.values | {"effective_to": "2026-03-31"}])
    yesterday = (timezone.localtime() - timedelta(days=1)).strftime("%Y-%m-%dT%H:%M")

    assert listed(client, PAIRS, "import_msid", on="2026-04-01") == [SITE]
    assert listed(client, PAIRS, "import_msid", on="2026-04-01", known_at=yesterday) == [
        IMPORT_1,
        SITE,
    ]


def test_pages_follow_one_another_without_loss_or_repeat(as_party):
    client, msids = as_party(), load_meters(120)

    pages = [listed(client, METERS, q="12000000", sort="segment", page=n) for n in (1, 2, 3)]

    assert [len(page) for page in pages[:2]] == [50, 50]
    assert [msid for page in pages for msid in page if msid in msids] == msids


def test_a_records_timeline_shows_what_changed_from_one_row_to_the_next(as_party):
    later = row("metering_systems", msid=IMPORT_2, llf_id="999", effective_from=FUTURE)
    market.load(metering_systems=[later])
    client = as_party("ALDR")
    first = listed(client, METERS, "pk", q=IMPORT_2)[0]

    page = text_of(client.get(reverse("record", args=["metering_systems", first])))

    assert "1 Jan 2026 to 31 Dec 2098 From 1 Jan 2099 LLF id: 999" in page


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("party", "table", "count"),
    [("FLXA", "msid_pairs", 2), ("FLXA", "assets", 1), ("ALDR", "allocation_schedules", 2)],
)
def test_a_download_loads_again_unchanged(as_party, party, table, count, kind):
    market.load(
        allocation_schedules=market.schedule(),
        assets=[row("assets", import_amsid=market.BATTERY, name='=SUM("é", 1)')],
    )
    client = as_party(party)

    content = bytes_of(client.get(reverse(f"export_{kind}", args=[table])))

    preview = text_of(upload(client, table, content, f"{table}.{kind}"))
    assert f"To be added 0 To be changed 0 Left alone {count}" in preview


def test_a_download_that_would_be_too_long_says_so(as_party, monkeypatch):
    monkeypatch.setitem(lists.MOST_ROWS, "xlsx", 3)

    page = as_party().get(reverse("export_xlsx", args=["metering_systems"]), follow=True)

    assert "at most 3 rows" in text_of(page)


def test_a_large_register_is_read_by_its_indexes_and_never_counted(as_party):
    msids = load_meters(20_000)
    assert "metering_systems" in searching.large_tables()
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE metering_systems, agent_appointments, msid_pairs")
    msid = msids[15_000]
    urls = (
        METERS,
        f"{METERS}?q={msid[:11]}",
        f"{METERS}?sort=-msid&page=3",
        f"{METERS}?sort=llf_id",
        f"/search/?q={msid[:11]}",
        "/search/?q=Alder",
        f"/meters/{msid}/",
        "/",
    )

    scans, examined = [], 0
    for parties in ((), ("ALDR",), ("BRCH",), ("FLXA",), ("DATA",), ("LOND",)):
        client = as_party(*parties)
        for url in urls:
            with CaptureQueriesContext(connection) as queries:
                client.get(url)
            for sql in (query["sql"] for query in queries if "metering_systems" in query["sql"]):
                examined += 1
                if rows_read(sql) > 1000:
                    scans.append((parties, url, sql))
    assert examined >= 6 * 4  # each role, on each of the four lists at least
    assert scans == []


def rows_read(sql: str) -> float:
    """How many rows of metering_systems PostgreSQL looks at to answer a query."""

    def count(node: dict) -> float:
        seen = node["Actual Rows"] + node.get("Rows Removed by Filter", 0)
        own = seen * node["Actual Loops"] if node.get("Relation Name") == "metering_systems" else 0
        return own + sum(map(count, node.get("Plans", ())))

    with connection.cursor() as cursor:
        cursor.execute(f"EXPLAIN (ANALYZE, FORMAT JSON) {sql}")
        return count(cursor.fetchone()[0][0]["Plan"])


def test_a_query_that_runs_on_is_stopped(db, monkeypatch):
    monkeypatch.setattr(searching, "PATIENCE_MS", 10)

    with pytest.raises(searching.TooSlow), searching.impatient(), connection.cursor() as cursor:
        cursor.execute("SELECT pg_sleep(5)")

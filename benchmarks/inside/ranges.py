"""A year of results beside a week, fetched through Django with no network between."""

from datetime import timedelta
from functools import partial

from django.contrib.auth.models import User
from django.db import connection, transaction
from django.test import Client, override_settings
from django.urls import reverse

from benchmarks.timing import Timing, timed
from benchmarks.workspace import DAY
from calculations.lifecycle import runs
from calculations.models.runs import Result, Run
from calculations.publication import results
from calculations.publication.over_time import summaries
from registers.models.parties import Membership
from settlement_portal.demo.market import parties
from settlement_portal.demo.market.plan import Market
from settlement_portal.servers.services import Services

LENGTHS = (7, 365)
#: Those that the timed pages read.
TABLES = (
    *("bm_unit_volumes", "supplier_takes", "declaration_volumes", "daily_trading_charges"),
    *("shared_meter_allocations", "shared_meter_totals"),
    *("supplier_data_quality", "poorly_read_meters"),
)


def visit(services: Services, repeats: int) -> dict[str, Timing]:
    """Times each page over each length. The earlier days are rolled back afterwards."""
    services.start_worker("runs")
    run = runs.wait(runs.request_run(DAY))
    results.complete(run, "poorly_read_meters")
    with transaction.atomic(), override_settings(ANALYSTS_NEED_A_SECOND_FACTOR=False):
        _repeat(run, 2 * max(LENGTHS))
        timings = _timings(repeats)
        transaction.set_rollback(True)
    return timings


def _repeat(run: Run, days: int) -> None:
    """Gives each earlier day a run with this one's results, and its summaries."""
    held = list(run.results.filter(table__in=TABLES))
    tables = {each.table: results.scan(run, each.table).collect() for each in held}
    same = {name: getattr(run, name) for name in ("run_type", "status", "code_version", "pins")}
    for back in range(1, days):
        copy = Run.objects.create(
            settlement_date=DAY - timedelta(back), finished_at=run.finished_at, **same
        )
        Result.objects.bulk_create(
            Result(run=copy, table=r.table, **r.file.as_json()) for r in held
        )
        summaries.keep(copy, tables)
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE calculations_run, calculations_result, calculations_dailysummary")
    summaries.catch_up(float("inf"))


def _timings(repeats: int) -> dict[str, Timing]:
    analyst, supplier = (Client(headers={"host": "localhost"}) for _ in range(2))
    analyst.force_login(User.objects.create(username="benchmark-analyst", is_staff=True))
    user = User.objects.create(username="benchmark-supplier")
    largest = next(iter(parties.suppliers(Market.national(1, DAY))))
    Membership.objects.create(user=user, party_id=largest)
    supplier.force_login(user)
    table = reverse("over_time", args=["bm-unit-volumes"])
    pages = {
        "every BM Unit": (analyst, table),
        "a Supplier's BM Units": (supplier, table),
        "a Supplier's home": (supplier, reverse("home")),
    }

    def fetch(client: Client, url: str, days: int) -> None:
        response = client.get(url, {"from": str(DAY - timedelta(days - 1)), "to": str(DAY)})
        if f"{days} days settled".encode() not in response.content:
            raise RuntimeError(f"{url} answered {response.status_code}, without its {days} days.")

    timings = {}
    for name, (client, url) in pages.items():
        for days in LENGTHS:
            fetch(client, url, days)
            timings[f"{name}, {days} days"] = timed(
                partial(fetch, client, url, days), repeats, pids=[]
            )
    return timings

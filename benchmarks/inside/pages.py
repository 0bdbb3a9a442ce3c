"""The pages that a user opens most, fetched through Django with no network between."""

from functools import partial

from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse

from benchmarks.timing import Timing, timed
from benchmarks.workspace import DAY
from calculations.lifecycle import runs
from registers.domain import calendar
from registers.models.parties import Membership
from registers.models.tables.metering import MeteringSystem
from settlement_portal.demo import past_days
from settlement_portal.demo.market import parties
from settlement_portal.demo.market.plan import Market
from settlement_portal.demo.week import week_before
from settlement_portal.servers.services import Services


def load_demo(_: Services) -> None:
    """Loads the demo's week, ending on the benchmarks' day."""
    past_days.load(week_before(DAY + calendar.DAY))


def visit(services: Services, repeats: int) -> dict[str, Timing]:
    """Times each page for the largest Supplier, after one visit to warm it."""
    if runs.latest(DAY) is None:  # a meter's page says more about a settled day
        services.start_worker("runs")
        runs.wait(runs.request_run(DAY))
    supplier_id = next(iter(parties.suppliers(Market.national(1, DAY))))
    user, _ = User.objects.get_or_create(username="benchmark")
    Membership.objects.get_or_create(user=user, party_id=supplier_id)
    client = Client(headers={"host": "localhost"})
    client.force_login(user)
    own = MeteringSystem.objects.filter(supplier_id=supplier_id, domestic=True, energised=True)
    msid = own.order_by("pk").values_list("msid", flat=True)[0]
    urls = {
        "list page": reverse("register", args=["metering_systems"]),
        "search page": f"{reverse('search')}?q={msid[:4]}",
        "meter page": f"{reverse('meter', args=[msid])}?day={DAY}",
    }

    def fetch(url: str) -> None:
        if (status := client.get(url, follow=True).status_code) != 200:
            raise RuntimeError(f"{url} answered {status}.")

    for url in urls.values():
        fetch(url)
    return {name: timed(partial(fetch, url), repeats, pids=[]) for name, url in urls.items()}

"""Virtual Lead Parties at work in the portal, all at once."""

import html
import random
import re
import secrets
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal
from itertools import count
from typing import Any

import numpy as np
import requests
from django.contrib.auth.models import User
from django.test import Client

from benchmarks.workspace import DAY
from calculations.lifecycle import runs
from registers.models.parties import Membership
from registers.models.tables.balancing_services import DeliveredVolume, MsidPair
from settlement_portal.servers.services import Services

VOLUMES = "/registers/delivered-volumes/"
PERIODS = range(1, 47)  # those that every day has

Volume = tuple[str, date, int, Decimal]


class Visitor:
    """One signed-in user, who writes to days that no other user does."""

    def __init__(self, address: str, number: int, users: int, pair: MsidPair) -> None:
        self.address, self.pair = address, pair
        self.chance = random.Random(number)
        self.days: Iterator[date] = (DAY + timedelta(days=n) for n in count(2 + number, users))
        self.mwh = Decimal(1 + secrets.randbelow(999_999)).scaleb(-6)  # unlike an earlier visit's
        self.acknowledged: list[Volume] = []
        self.errors: list[str] = []
        self.seconds: dict[str, list[float]] = defaultdict(list)

        user, _ = User.objects.get_or_create(username=f"visitor-{number}")
        level = {"level": Membership.Level.EDITOR}
        Membership.objects.get_or_create(user=user, party_id=pair.party_id, defaults=level)
        (client := Client()).force_login(user)
        token = secrets.token_hex(16)
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.cookies.update(
            {"sessionid": client.cookies["sessionid"].value, "csrftoken": token}
        )
        self.session.headers.update({"X-CSRFToken": token, "Connection": "close"})

    def work(self, until: float, pause: float) -> None:
        actions = [self.browse] * 8 + [self.submit, self.upload]
        while time.monotonic() + (wait := self.chance.uniform(0, 2 * pause)) < until:
            time.sleep(wait)
            try:
                self.chance.choice(actions)()
            except (requests.RequestException, LookupError) as error:
                self.errors.append(str(error))

    def browse(self) -> None:
        msid = self.pair.import_msid
        pages = {
            "home": "/",
            "pairs": "/registers/msid-pairs/",
            "volumes": VOLUMES,
            "runs": "/runs/",
            "search": f"/search/?q={msid[:6]}",
            "meter": f"/meters/{msid}/?day={DAY}",
            "pair's results": f"/results/pairs/{msid}/",
        }
        name = self.chance.choice(list(pages))
        self._request(f"browse {name}", "GET", pages[name])

    def submit(self) -> None:
        volume = (self.pair.import_msid, next(self.days), 1, self.mwh)
        names = ("import_id", "settlement_date", "settlement_period", "mwh")
        answers = dict(zip(names, volume, strict=True))
        # The form takes a day's periods as numbered lines.
        answers |= {f"{name}-1": answers[name] for name in names}
        self._request("submit", "POST", f"{VOLUMES}add/", data=answers)
        done = self._request("submit", "POST", f"{VOLUMES}add/", data=answers | {"confirm": "1"})
        if not done.url.endswith("/receipt/"):
            raise LookupError(f"No receipt for {volume}")
        self.acknowledged.append(volume)

    def upload(self) -> None:
        day = next(self.days)
        volumes = [(self.pair.import_msid, day, period, self.mwh) for period in PERIODS]
        lines = ["import_id,settlement_date,settlement_period,mwh"]
        lines += [",".join(map(str, volume)) for volume in volumes]
        file = {"file": ("delivered_volumes.csv", "\n".join(lines))}
        preview = self._request("upload", "POST", f"{VOLUMES}upload/", files=file)
        read_as = re.search(r'name="read_as" value="([^"]*)"', preview.text)
        if not read_as:
            raise LookupError(f"No preview at {preview.url}")
        confirm = f"{preview.url.removeprefix(self.address)}confirm/"
        self._request("upload", "POST", confirm, data={"read_as": html.unescape(read_as[1])})
        self.acknowledged += volumes

    def _request(self, kind: str, method: str, path: str, **body: Any) -> requests.Response:
        start = time.perf_counter()
        response = self.session.request(method, self.address + path, timeout=120, **body)
        self.seconds[kind].append(time.perf_counter() - start)
        response.raise_for_status()
        if "/accounts/" in response.url:
            raise LookupError(f"Signed out at {path}")
        return response


def _latencies(system: str, visitors: list[Visitor]) -> Iterator[list[str]]:
    """A row for each kind of request in the phase just ended, and one for all browsing."""
    seconds: dict[str, list[float]] = defaultdict(list)
    for visitor in visitors:
        for kind, times in visitor.seconds.items():
            for name in {kind, kind.partition(" ")[0]}:
                seconds[name] += times
        visitor.seconds.clear()
    for kind, times in seconds.items():
        figures = [f"{1000 * each:,.0f}" for each in np.percentile(times, [50, 95, 100])]
        yield [kind, system, str(len(times)), *figures]


def measure(
    services: Services, users: int, seconds: int, pause: float
) -> tuple[list[list[str]], str, list[str]]:
    """Rows of latencies, a summary, and everything that went wrong."""
    address = services.listen(0)
    services.start_web()
    services.start_workers()
    services.wait_until_ready()
    made = [runs.wait(runs.request_run(DAY))]
    pairs = list(
        MsidPair.objects.filter(use="boundary", bm_unit_id__isnull=False).order_by("import_msid")[
            :users
        ]
    )
    visitors = [Visitor(address, n, users, pairs[n % len(pairs)]) for n in range(users)]

    rows: list[list[str]] = []
    for system in ("idle", "settling"):
        until = time.monotonic() + seconds
        with ThreadPoolExecutor(users) as pool:
            working = [pool.submit(visitor.work, until, pause) for visitor in visitors]
            while system == "settling" and time.monotonic() < until:
                made.append(runs.wait(runs.request_run(DAY)))
        for future in working:
            future.result()
        rows += _latencies(system, visitors)

    later = DeliveredVolume.objects.filter(settlement_date__gt=DAY)
    held = set(later.values_list("import_id", "settlement_date", "settlement_period", "mwh"))
    written = [volume for visitor in visitors for volume in visitor.acknowledged]
    errors = [error for visitor in visitors for error in visitor.errors]
    errors += [f"Lost: {volume}" for volume in written if volume not in held]
    errors += [f"The {run} failed: {run.error}" for run in made if run.status != "published"]
    summary = f"{len(made) - 1} runs, {len(written):,} rows written, {len(errors)} errors"
    return sorted(rows), summary, errors

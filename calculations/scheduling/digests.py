"""Tells Parties of published runs, and of backdated changes that move their figures.

A Party is told only totals of figures that it can already open. No meter, cause or other Party is
named, since those could tell a Supplier which meters serve a Virtual Lead Party (P344 BR5.8).
"""

import logging
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal

import polars as pl
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from calculations.analysis import comparisons
from calculations.engine.alternatives import comparison
from calculations.engine.trading.result_tables import CHARGES
from calculations.lifecycle import runs
from calculations.models.digests import Movement, UntoldRun
from calculations.models.runs import Run
from calculations.models.schedule import Progress, StaleDay
from calculations.rules.grids import PERIOD
from calculations.store.files import StoreError
from registers.domain import calendar
from registers.domain.date_words import in_words, with_dates_in_words
from registers.models.notifications import Notification, Topic
from registers.operations.notifications import notify
from registers.operations.sql import lock

log = logging.getLogger(__name__)

#: The hour in Great Britain from which the digest is sent. The calendar starts runs at midnight.
DIGEST_HOUR = 7
#: How long news of a movement waits for other days' refreshes, so that one change is one message.
LONGEST_WAIT = timedelta(hours=1)
#: Lines beyond this many are counted instead.
MOST_LINES = 100
PENNY = Decimal("0.01")

#: The Trading Charges are told as their net alone.
TOLD = {name: m.figure for name, m in comparison.MEASURES.items() if m.figure not in CHARGES}


def send_due(now: datetime) -> None:
    """Send today's digest if its hour has come, and the news of any figures that have moved."""
    if timezone.localtime(now).hour >= DIGEST_HOUR:
        send_digest(calendar.settlement_day(now))
    _note_movements(now)
    _tell_movements(now)


@transaction.atomic
def send_digest(today: date) -> None:
    """Tell each Party of the runs that were published since the last digest, once in a day."""
    lock(["digests"])
    if Progress.objects.filter(digested_on__gte=today).exists():
        return
    untold = UntoldRun.objects.exclude(run__run_type=Run.Type.INDICATIVE).select_related("run")
    waiting = list(untold.order_by("run__settlement_date", "run"))
    lines: dict[str, list[tuple[Run, str]]] = defaultdict(list)
    for each in waiting:
        for party_id, line in _lines(each.run, each.party_ids):
            lines[party_id].append((each.run, line))
    for party_id, own in sorted(lines.items()):
        first, _ = own[0]
        subject = f"{first} is published" if len(own) == 1 else f"{len(own):,} runs are published"
        link = f"/runs/{first.pk}/" if len(own) == 1 else "/runs/"
        body = with_dates_in_words(_listed([line for _, line in own]))
        notify([party_id], with_dates_in_words(subject), body, link, Topic.RUNS)
    UntoldRun.objects.filter(pk__in=[each.pk for each in waiting]).delete()
    progress = Progress.locked()
    progress.digested_on = today
    progress.save(update_fields=["digested_on"])


def _lines(run: Run, party_ids: list[str]) -> Iterator[tuple[str, str]]:
    """What to tell each Party of a run, including one that the run left with nothing."""
    of_day = Run.objects.published().official().filter(settlement_date=run.settlement_date)
    before = of_day.published_before(run).latest_first().first()
    moved: dict[str, str] = {}
    if before is None:
        usual = ""
    elif not run.became_latest:
        usual = f"It is for information: it does not replace the {before.run_type} run."
    else:
        usual = f"Your volumes and net Trading Charges are as in the {before.run_type} run."
        try:
            moved = {
                party_id: f"Against the {before.run_type} run: {words}."
                for party_id, words in movements(before, run).items()
            }
        except StoreError:  # one damaged file must not hold up the digest
            log.exception("Run %s could not be compared with run %s.", run.pk, before.pk)
            usual = f"It could not be compared with the {before.run_type} run."
    warned = "See the warnings on its page." if run.other_warnings else ""
    remarks = [run.illustrative_warning, *run.cautions, warned]
    for party_id in sorted({*party_ids, *moved}):
        yield party_id, " ".join(filter(None, [f"{run}.", moved.get(party_id, usual), *remarks]))


def movements(before: Run, after: Run) -> dict[str, str]:
    """For each Party whose own figures differ between two runs of a day, by how much."""
    difference = comparison.difference(comparisons.published(before), comparisons.published(after))
    moved = difference.filter(pl.col("change") != 0, pl.col("party_id").is_not_null())
    sums = moved.group_by("party_id", "measure").agg(pl.sum("change"), pl.col(PERIOD).n_unique())
    found: dict[str, list[str]] = defaultdict(list)
    for name, figure in TOLD.items():
        for party_id, _, change, periods in sums.filter(measure=name).iter_rows():
            amount = _amount(change, figure.unit)
            found[party_id].append(
                f"{figure.title} {amount} over {periods} period{'s' * (periods != 1)}"
            )
    return {party_id: "; ".join(words) for party_id, words in found.items()}


def _amount(change: Decimal, unit: str) -> str:
    if not change:
        return "moved, netting to nothing,"
    way, size = "up" if change > 0 else "down", abs(change)
    if unit != "£":
        return f"{way} {size.normalize():,f} {unit}"
    return f"{way} £{size:,.2f}" if size >= PENNY else f"{way} by under a penny"


def _note_movements(now: datetime) -> None:
    """Compare each new indicative result with its day's latest run."""
    untold = UntoldRun.objects.filter(run__run_type=Run.Type.INDICATIVE).select_related("run")
    for each in untold.order_by("run"):
        latest = runs.latest(each.run.settlement_date)
        if latest is None or (latest.change_id or 0) > (each.run.change_id or 0):
            each.delete()  # a run with newer inputs finished first
            continue
        try:
            moved = movements(latest, each.run)
        except StoreError:  # it is tried again, and the other days go ahead
            log.exception("Run %s could not be compared with its day's latest.", each.run.pk)
            continue
        with transaction.atomic():
            lock(["digests"])
            # A result that was replaced meanwhile may have been read as empty.
            if not UntoldRun.objects.filter(pk=each.pk).delete()[0]:
                continue
            known = {m.party_id: m for m in Movement.objects.filter(run=latest)}
            for party_id in sorted({*known, *moved}):
                movement = known.get(party_id) or Movement(run=latest, party_id=party_id)
                if movement.found == movement.told:
                    movement.noted_at = now
                movement.found = moved.get(party_id, "")
                movement.save()


@transaction.atomic
def _tell_movements(now: datetime) -> None:
    """One message for each Party, once refreshing is over. Any more news waits for the next day."""
    lock(["digests"])
    # Where a run has since picked the change up, the digest says what moved.
    standing = Run.objects.latest_of_each_day().filter(
        settlement_date__in=Movement.objects.values("run__settlement_date")
    )
    Movement.objects.exclude(run__in=standing.values("pk")).delete()
    midnight = calendar.day_start(calendar.settlement_day(now))
    told_today = Notification.objects.filter(topic=Topic.FIGURES, created_at__gte=midnight)
    news = Movement.objects.exclude(found=F("told")).exclude(
        party_id__in=told_today.values("party_id")
    )
    if _is_refreshing() and not news.filter(noted_at__lte=now - LONGEST_WAIT).exists():
        return
    by_party: dict[str, list[Movement]] = defaultdict(list)
    for movement in news.select_related("run").order_by("run__settlement_date"):
        by_party[movement.party_id].append(movement)
    for party_id, own in sorted(by_party.items()):
        day = own[0].run.settlement_date
        lines = [
            f"{in_words(m.run.settlement_date)}, against the {m.run.run_type} run: "
            f"{m.found or 'back to what was published'}."
            for m in own
        ]
        notify(
            [party_id],
            "A backdated change moves your figures for "
            + (in_words(day) if len(own) == 1 else f"{len(own):,} days"),
            f"{_listed(lines)}\nThese are indicative, and take effect in the day's next run.",
            f"/calendar/{day}/" if len(own) == 1 else f"/calendar/?month={day:%Y-%m}",
            Topic.FIGURES,
        )
        Movement.objects.filter(pk__in=[m.pk for m in own]).update(told=F("found"))


def _is_refreshing() -> bool:
    under_way = Run.objects.unfinished().filter(run_type=Run.Type.INDICATIVE)
    uncompared = UntoldRun.objects.filter(run__run_type=Run.Type.INDICATIVE)
    return StaleDay.objects.exists() or under_way.exists() or uncompared.exists()


def _listed(lines: list[str]) -> str:
    more = len(lines) - MOST_LINES
    return "\n".join([*lines[:MOST_LINES], *([f"And {more:,} more."] if more > 0 else [])])

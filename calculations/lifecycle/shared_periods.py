"""Spreads a large trading day's periods over the workers.

The worker that reduces the run asks for help, and takes parts from the first on. Helpers take them
from the last back. Whatever no helper has handed over it does itself, so help may be lost.
"""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from datetime import date

from celery import signature
from kombu.exceptions import OperationalError as BrokerError

from calculations.engine.inputs import Inputs
from calculations.engine.trading import stage
from calculations.engine.trading.day import VOLUME_RESULTS, TradingDay
from calculations.engine.trading.result_tables import BY_NAME
from calculations.engine.trading.whole_market.settled_periods import SettledPeriods
from calculations.models.runs import Run
from calculations.publication import long_work
from calculations.publication.results import inputs_of
from calculations.store import work_cache
from calculations.version import code_version
from registers.domain import calendar
from registers.operations.sql import turn

log = logging.getLogger(__name__)

PARTS = 8
#: The work is Python's, so a second thread of one process would only hold the first up.
_this_process = threading.Lock()


def _parts(day: date) -> Iterator[tuple[int, Sequence[int]]]:
    periods = calendar.periods(day)
    size = -(-len(periods) // PARTS)
    return enumerate(periods[start : start + size] for start in range(0, len(periods), size))


def _key(run: Run, item: object) -> str:
    return work_cache.key_for("periods", run.pk, run.pins, item)


def _turn_name(run: Run, number: int) -> str:
    return f"run {run.pk} periods {number}"


def sharing(run: Run, inputs: Inputs) -> stage.Sharing | None:
    """None for a day that is too small to be worth it."""
    if long_work.traded_units_in(inputs) <= long_work.PROMPT_TRADED_UNITS:
        return None

    def shared(day: TradingDay) -> list[SettledPeriods]:
        done: dict[int, SettledPeriods] = {}
        # It keeps each turn to the end, which is how a helper knows that a part is done.
        with _this_process, ExitStack() as turns:
            volumes = [day.volumes[name] for name in VOLUME_RESULTS]
            work_cache.remember(inputs.store, _key(run, "volumes"), volumes)
            _ask_for_help(run)
            for wait in (False, True):
                for number, periods in _parts(day.day):
                    if number not in done and turns.enter_context(
                        turn(_turn_name(run, number), wait=wait)
                    ):
                        handed = work_cache.recall(inputs.store, _key(run, number))
                        done[number] = (
                            SettledPeriods.from_frames(handed)
                            if handed
                            else SettledPeriods.of(day, periods, BY_NAME)
                        )
            # A helper that comes between now and the publishing finds nothing to work from.
            work_cache.remember(inputs.store, _key(run, "volumes"), [])
        return [done[number] for number in sorted(done)]

    return shared


def _ask_for_help(run: Run) -> None:
    task = signature("calculations.tasks.runs.settle_periods", kwargs={"run_id": run.pk})
    with suppress(BrokerError):
        for _ in range(PARTS - 1):
            task.apply_async(retry=False)


def help_with(run_id: int) -> None:
    """Settle and hand over whichever parts nobody has taken."""
    ours = Run.objects.unfinished().filter(pk=run_id, code_version=code_version())
    with _this_process:
        if (run := ours.first()) is None:
            return
        inputs, day = inputs_of(run), None
        for number, periods in reversed([*_parts(run.settlement_date)]):
            key = _key(run, number)
            with turn(_turn_name(run, number)) as is_ours:
                if not is_ours or work_cache.holds(inputs.store, key):
                    continue
                volumes = work_cache.recall(inputs.store, _key(run, "volumes"))
                if not volumes:
                    return
                day = day or stage.market_day(
                    inputs, dict(zip(VOLUME_RESULTS, volumes, strict=True))
                )
                settled = SettledPeriods.of(day, periods, BY_NAME)
                work_cache.remember(inputs.store, key, settled.as_frames())
                log.info("Settled periods %s to %s of run %s.", periods[0], periods[-1], run_id)

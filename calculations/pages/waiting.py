"""Whether a page can settle a market itself, or must leave that to a worker."""

from celery.canvas import Signature
from django.core.cache import cache
from kombu.exceptions import OperationalError

from calculations import results
from calculations.comparisons import Kept
from calculations.engine.trading.stage import is_traded
from calculations.models.runs import Run

#: The largest market that is settled while a page waits.
PROMPT_METERS, PROMPT_TRADED_UNITS = 100_000, 200
ASK_AGAIN_SECONDS = 600


def is_ready(work: Kept, run: Run, task: Signature) -> bool:
    """Whether some work on a run's market can be shown now. If not, a worker is sent its task."""
    if work.is_worked_out() or _is_small(run):
        return True
    if cache.add(work.key, True, ASK_AGAIN_SECONDS):
        try:
            task.delay()
        except OperationalError:  # the broker is down, so the next visit must ask again
            cache.delete(work.key)
    return False


def _is_small(run: Run) -> bool:
    inputs = results.inputs_of(run)
    meters = sum(part.meters.rows for part in inputs.pins.registrations)
    units = len(inputs.table("bm_units", inputs.day)) if is_traded(inputs) else 0
    return meters <= PROMPT_METERS and units <= PROMPT_TRADED_UNITS

"""Whether a page can settle a market itself, and what a request is told while a worker does."""

from celery.canvas import Signature
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render

from calculations.analysis.comparisons import Kept
from calculations.models.runs import Run
from calculations.publication import long_work, results
from calculations.publication.long_work import ASK_AGAIN_SECONDS as ASK_AGAIN_SECONDS
from calculations.publication.long_work import PROMPT_METERS as PROMPT_METERS
from calculations.publication.long_work import PROMPT_TRADED_UNITS as PROMPT_TRADED_UNITS
from registers import patience
from registers.operations import attempts

LOOK_AGAIN_SECONDS = 5
NOT_READY = "These figures are being worked out. Ask again in a few seconds."
NO_WORKER = "No worker is running just now, so they must wait until BSCCo has started one."
FAILED = (
    "These figures could not be worked out. The fault has been logged, and BSCCo is told if it "
    "lasts. Try again later."
)


def is_ready(work: Kept, run: Run, task: Signature) -> bool:
    """Whether some work on a run's market can be shown now. If not, a worker is sent its task."""
    if work.is_worked_out() or _is_small(run):
        return True
    long_work.ask(task)
    if attempts.has_failed(long_work.name_of(task)):
        raise long_work.Failed
    return False


def _is_small(run: Run) -> bool:
    """`long_work.is_small`, but by this module's limits, which a program may have set."""
    inputs = results.inputs_of(run)
    meters, units = long_work.meters_in(inputs), long_work.traded_units_in(inputs)
    return meters <= PROMPT_METERS and units <= PROMPT_TRADED_UNITS


def answer(
    request: HttpRequest, error: long_work.NotReady, *, has_worker: bool = True
) -> HttpResponse:
    """A browser gets 202. A program gets 503, so that it cannot take the answer for the data."""
    has_failed = isinstance(error, long_work.Failed)
    delay = "" if has_failed or has_worker else NO_WORKER
    response: HttpResponse
    if request.path_info.startswith("/api/v1/"):
        said = FAILED if has_failed else f"{NOT_READY} {delay}".strip()
        response = JsonResponse({"detail": said, "faults": []}, status=503)
        if request.path_info.startswith("/api/v1/public/"):
            response["Access-Control-Allow-Origin"] = "*"
    else:
        title = "Not available just now" if has_failed else "Being worked out"
        context = {"title": title, "failure": FAILED if has_failed else "", "delay": delay}
        status = 503 if has_failed or patience.is_answering_a_program() else 202
        response = render(request, "results/waiting.html", context, status=status)
    response["Retry-After"] = ASK_AGAIN_SECONDS if has_failed else LOOK_AGAIN_SECONDS
    response["Cache-Control"] = "no-store"
    return response

"""`/metrics/`, for Prometheus. It exists only when a token is set."""

from collections.abc import Iterator
from itertools import accumulate

from django.conf import settings
from django.db.models import Count, Q
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from calculations.models.runs import Run
from registers.models.cases import Case
from settlement_portal.installation import disks
from settlement_portal.monitoring import broker, counters, health
from settlement_portal.monitoring.lateness import late_runs

PREFIX = "settlement_portal_"
_OFFICIAL = ~Q(run_type=Run.Type.INDICATIVE)


@require_safe
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    offered = request.headers.get("Authorization", "")
    if not constant_time_compare(offered, f"Bearer {settings.METRICS_TOKEN}"):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(Installation()), content_type=CONTENT_TYPE_PLAIN_0_0_4)


class Installation(Collector):
    """The figures are for the whole installation, but for those of this machine's disks."""

    def collect(self) -> Iterator[Metric]:
        checks = health.checks()
        yield _gauge("healthy", "The checks of /health/.", "check", dict(checks))
        yield _gauge("disk_free_bytes", "Room on this machine.", "place", disks.free_bytes())
        if checks["broker"]:
            yield from _from_the_broker()
        if checks["database"]:
            yield from _from_the_database()


def _from_the_broker() -> Iterator[Metric]:
    yield _counter("requests", "Requests answered.", "route", "status")
    yield _response_times()
    yield _counter("tasks", "Tasks ended.", "task", "state")
    waiting = {queue: broker.waiting(queue) for queue in broker.QUEUES}
    yield _gauge("tasks_waiting", "Tasks that no worker has taken.", "queue", waiting)
    workers = {queue: broker.workers(queue) for queue in broker.QUEUES}
    yield _gauge("workers", "Workers connected.", "queue", workers)
    sending = "Schedulers that are connected and sending."
    yield GaugeMetricFamily(f"{PREFIX}schedulers", sending, broker.schedulers())


def _from_the_database() -> Iterator[Metric]:
    yield _gauge("runs", "Runs, indicative ones apart.", "status", _by_status(Run, _OFFICIAL))
    yield _gauge("cases", "Exceptions.", "status", _by_status(Case))
    late = "Runs unfinished for too long, or due and unpublished."
    yield GaugeMetricFamily(f"{PREFIX}late_runs", late, len(late_runs(timezone.now())))


def _by_status(model: type[Run | Case], *conditions: Q) -> dict[str, int]:
    counts = (
        model.objects.filter(*conditions).order_by().values_list("status").annotate(Count("pk"))
    )
    return dict.fromkeys(model.Status.values, 0) | dict(counts)


def _counter(name: str, meaning: str, *labels: str) -> Metric:
    family = CounterMetricFamily(PREFIX + name, meaning, labels=labels)
    for values, count in counters.read(name).items():
        family.add_metric(values.rsplit(" ", 1), count)
    return family


def _gauge(name: str, meaning: str, label: str, counts: dict[str, int]) -> Metric:
    family = GaugeMetricFamily(PREFIX + name, meaning, labels=[label])
    for value, count in counts.items():
        family.add_metric([value], count)
    return family


def _response_times() -> Metric:
    counts = counters.read("request_seconds")
    totals = accumulate(counts.get(bound, 0) for bound in counters.BUCKETS)
    return HistogramMetricFamily(
        PREFIX + "request_seconds",
        "Time taken to answer a request.",
        buckets=list(zip(counters.BUCKETS, totals, strict=True)),
        sum_value=counts.get("sum", 0),
    )

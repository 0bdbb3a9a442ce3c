"""Runs in the admin console: start, watch, cancel and retry."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from calculations.lifecycle import runs
from calculations.lifecycle.readiness import Readiness
from calculations.models.runs import Run
from calculations.models.schedule import Progress
from calculations.run_forms import TYPES, ChoiceForm, ConfirmationForm
from calculations.scheduling import refreshing
from calculations.store.files import StoreError
from registers.access import PortalRequest
from registers.admin.base import Choice, ConsoleAdmin, choice, column, tag
from registers.models.cases import Case
from registers.pages.common.plain_words import plain
from registers.pages.common.refusals import posted
from registers.pages.common.words import show

STATUS_COLOURS = {"running": "blue", "published": "green", "failed": "red", "cancelled": "amber"}


class RunType(Choice):
    parameter_name = "run_type"
    title = "Type"
    unfiltered = "Any but indicative"

    def lookups(self, *_: Any) -> list[tuple[str, str]]:
        return TYPES

    def by_default(self, queryset: QuerySet) -> QuerySet:
        return queryset.exclude(run_type=Run.Type.INDICATIVE)


class RunForm(ChoiceForm):
    """The choice of a run and its reason, for a form of one step."""

    reason = forms.CharField(
        max_length=500, required=False, help_text="For a Post-Final run, cite the Panel's order."
    )

    def clean(self) -> None:
        super().clean()
        values = self.cleaned_data
        if values.get("run_type") == Run.Type.DF and not values.get("reason"):
            self.add_error("reason", "A Post-Final run needs the Panel's order. Cite it here.")


@admin.register(Run)
class RunAdmin(ConsoleAdmin):
    route = "runs/"
    heading = "Runs"
    tab = (20, "Runs")
    lead = "Newest first. A published run never changes: the next one picks up a correction."
    nothing_yet = "No day has been settled yet."

    list_display = ("run", "state", "started_by", column("requested_at"), column("finished_at"))
    list_filter = (RunType, choice("status", "Status", Run.Status.choices))
    list_select_related = ("requested_by",)
    search_fields = ("settlement_date__startswith",)
    search_help_text = "Day or month, such as 2026-06"
    ordering = ("-id",)

    def routes(self) -> dict[str, tuple[str, Callable[..., HttpResponse]]]:
        return super().routes() | {
            "add": ("start/", self.start),
            "cancel": ("<int:pk>/cancel/", require_POST(self.cancel)),
            "retry": ("<int:pk>/retry/", require_POST(self.retry)),
        }

    def list_links(self, request: HttpRequest) -> list[tuple[str, str]]:
        return [("Start a run", self.url("add"))]

    @admin.display(ordering="settlement_date")
    def run(self, run: Run) -> str:
        return plain(run)

    @admin.display(description="Status", ordering="status")
    def state(self, run: Run) -> str:
        return tag(run.get_status_display(), STATUS_COLOURS.get(run.status, "grey"))

    def started_by(self, run: Run) -> str:
        return str(run.requested_by or "The calendar or the operator")

    def start(self, request: PortalRequest) -> HttpResponse:
        form = ChoiceForm(posted(request), initial=request.GET.dict())
        if form.is_valid():
            return self._review(request, form.cleaned_data["day"], form.cleaned_data["run_type"])
        lead = "You will see how the day stands before anything starts."
        return self.form_page(request, "Start a run", form, "Check the day", lead=lead)

    def _review(self, request: PortalRequest, day: date, run_type: str) -> HttpResponse:
        """Show how the day stands, and start the run once the analyst has seen just that."""
        with transaction.atomic():
            if "seen" in request.POST:
                Progress.locked()  # so that neither the calendar nor a second click slips in
            readiness = Readiness(day, run_type)
            sent = request.POST.dict() | {"day": day.isoformat(), "run_type": run_type}
            form = ConfirmationForm(readiness, sent)
            if form.is_valid():
                reason, user = form.cleaned_data["reason"], request.actor.user
                run = runs.request_run(day, run_type, user, reason=reason, cautions=readiness.noted)
                return redirect(self.url("change", run.pk))
        latest, changes = runs.latest(day), None
        with suppress(StoreError):  # a damaged run must not stop the day being settled again
            changes = len(refreshing.pending(latest)) if latest else None
        return self.page(
            request,
            "admin/start_run.html",
            title=f"Start the {Run.Type(run_type).label} run for {show(day)}",
            lead="It takes the registers and readings as they stand when it starts.",
            readiness=readiness,
            form=form,
            latest=latest,
            changes=changes,
            start_url=self.url("add"),
        )

    def detail(self, request: Any, pk: int) -> HttpResponse:
        run = get_object_or_404(Run, pk=pk)
        if request.htmx and run.is_finished:  # the page that was watching it
            return HttpResponseClientRefresh()
        return self.page(
            request,
            "admin/run.html",
            title=plain(run),
            run=run,
            state=self.state(run),
            started_by=self.started_by(run),
            open_cases=Case.objects.open().found_by(f"run:{run.settlement_date}").count(),
        )

    def cancel(self, request: PortalRequest, pk: int) -> HttpResponse:
        if runs.cancel(get_object_or_404(Run, pk=pk)):
            messages.success(request, "The run is cancelled. Nothing of it was published.")
        else:
            messages.warning(request, "The run had already finished.")
        return redirect(self.url("change", pk))

    def retry(self, request: PortalRequest, pk: int) -> HttpResponse:
        stopped = Run.objects.filter(status__in=[Run.Status.FAILED, Run.Status.CANCELLED])
        run = get_object_or_404(stopped, pk=pk)
        day, run_type = run.settlement_date, run.run_type
        if not run.is_indicative and set(Readiness(day, run_type).noted) - set(run.cautions):
            return self._review(request, day, run_type)  # nobody has yet given a reason for that
        run = runs.retry(run, request.actor.user)
        return redirect(self.url("change", run.pk))

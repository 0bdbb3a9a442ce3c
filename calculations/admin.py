"""Runs in the admin console: start, watch, cancel and retry."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from calculations import runs
from calculations.models.runs import Run
from calculations.pages.trading.parts import DAY_LIMITS
from registers.access import PortalRequest
from registers.admin.parts import Choice, ConsoleAdmin, choice, column, tag
from registers.models.cases import Case
from registers.pages.attempts import posted

STATUS_COLOURS = {"running": "blue", "published": "green", "failed": "red", "cancelled": "amber"}
TYPES = [(value, f"{value}: {name}") for value, name in Run.Type.choices]


class RunType(Choice):
    parameter_name = "run_type"
    title = "Type"
    unfiltered = "Any but indicative"

    def lookups(self, *_: Any) -> list[tuple[str, str]]:
        return TYPES

    def by_default(self, queryset: QuerySet) -> QuerySet:
        return queryset.exclude(run_type=Run.Type.INDICATIVE)


class RunForm(forms.Form):
    day = forms.DateField(
        label="Settlement Day", validators=DAY_LIMITS, widget=forms.DateInput({"type": "date"})
    )
    run_type = forms.ChoiceField(
        label="Type",
        choices=[each for each in TYPES if each[0] != Run.Type.INDICATIVE],
        initial=Run.Type.SF,
    )
    reason = forms.CharField(
        max_length=500, required=False, help_text="For a Post-Final run, cite the Panel's order."
    )

    def clean(self) -> None:
        values = self.cleaned_data
        if "day" in values and values["day"] >= timezone.localdate():
            self.add_error("day", "That day has not ended yet. Choose an earlier one.")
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
        return str(run)

    @admin.display(description="Status", ordering="status")
    def state(self, run: Run) -> str:
        return tag(run.get_status_display(), STATUS_COLOURS.get(run.status, "grey"))

    def started_by(self, run: Run) -> str:
        return str(run.requested_by or "The calendar or the operator")

    def start(self, request: PortalRequest) -> HttpResponse:
        form = RunForm(posted(request), initial=request.GET.dict())
        if form.is_valid():
            run = runs.request_run(**form.cleaned_data, requested_by=request.actor.user)
            return redirect(self.url("change", run.pk))
        lead = "It takes the registers and readings as they stand when it starts."
        return self.form_page(request, "Start a run", form, "Start the run", lead=lead)

    def detail(self, request: Any, pk: int) -> HttpResponse:
        run = get_object_or_404(Run, pk=pk)
        if request.htmx and run.is_finished:  # the page that was watching it
            return HttpResponseClientRefresh()
        return self.page(
            request,
            "admin/run.html",
            title=str(run),
            run=run,
            state=self.state(run),
            started_by=self.started_by(run),
            open_cases=Case.objects.open().filter(scope=f"run:{run.settlement_date}").count(),
        )

    def cancel(self, request: PortalRequest, pk: int) -> HttpResponse:
        if runs.cancel(get_object_or_404(Run, pk=pk)):
            messages.success(request, "The run is cancelled. Nothing of it was published.")
        else:
            messages.warning(request, "The run had already finished.")
        return redirect(self.url("change", pk))

    def retry(self, request: PortalRequest, pk: int) -> HttpResponse:
        stopped = Run.objects.filter(status__in=[Run.Status.FAILED, Run.Status.CANCELLED])
        run = runs.retry(get_object_or_404(stopped, pk=pk), request.actor.user)
        return redirect(self.url("change", run.pk))

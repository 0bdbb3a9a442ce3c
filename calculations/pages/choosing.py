"""Which run a page shows, and which of its rows."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import polars as pl
from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from calculations.models.runs import Run, RunQuerySet
from registers.access import PortalRequest
from registers.pages.common import words

RUNS_OFFERED = 60
MOST_CHOICES = 200
"""With more values than this, a filter is typed rather than picked."""

Choices = Iterable[tuple[object, str]]
Rows = TypeVar("Rows", pl.DataFrame, pl.LazyFrame)


def published_runs(request: PortalRequest) -> RunQuerySet:
    """The runs that have results for this user, the latest day's latest run first."""
    return Run.objects.visible_to(request.actor).published().latest_first()


def chosen_run(request: PortalRequest, *, by_default: RunQuerySet | None = None) -> Run | None:
    """The run that `?run=` names, or else the latest official one, if there is any."""
    if asked := request.GET.get("run"):
        if not (asked.isascii() and asked.isdecimal() and len(asked) < 18):
            raise Http404
        return published_run(request, asked)
    runs = published_runs(request) if by_default is None else by_default
    return runs.exclude(run_type=Run.Type.INDICATIVE).first()


def published_run(request: PortalRequest, pk: int | str) -> Run:
    return get_object_or_404(published_runs(request), pk=pk)


def nothing_settled(request: PortalRequest, title: str) -> HttpResponse:
    """What a result page shows before there is a run."""
    return render(request, "results/nothing_settled.html", {"title": title})


class Filters(forms.Form):
    """The choices above a page, starting with the run if one is given. It only displays them."""

    def __init__(self, request: PortalRequest, run: Run | None = None) -> None:
        super().__init__(use_required_attribute=False)
        self.asked = request.GET
        self.day = run.settlement_date if run else None
        if run is None:
            return
        official = published_runs(request).exclude(run_type=Run.Type.INDICATIVE)
        runs = list(official[:RUNS_OFFERED])
        offered = runs if run in runs else [run, *runs]
        self.pick_one("run", "Run", [(each.pk, _run_label(each)) for each in offered], run.pk)

    def pick_one(self, name: str, label: str, choices: Choices, chosen: object) -> None:
        """Adds a choice that always has an answer."""
        self.fields[name] = forms.ChoiceField(label=label, choices=list(choices), initial=chosen)

    def narrow(self, rows: Rows, keys: Iterable[str]) -> Rows:
        """Adds a filter for each key that tells rows apart, and keeps the rows asked for."""
        keys = list(keys)
        for key in keys:
            self._add_filter(key, rows.lazy().select(key).unique().collect()[key])
        return rows.filter(*matching(self.asked, keys))

    def _add_filter(self, key: str, distinct: pl.Series) -> None:
        asked = self.asked.get(key, "").strip()
        values = distinct.drop_nulls().sort()
        if len(values) > MOST_CHOICES:
            self.fields[key] = forms.CharField(
                label=words.label(key), initial=asked, required=False
            )
        elif asked or len(distinct) > 1:
            in_words = (words.show_named(key, value, day=self.day) for value in values)
            choices = {"": "All", **dict(zip(values.cast(pl.String), in_words, strict=True))}
            choices.setdefault(asked, asked)
            self.pick_one(key, words.label(key), choices.items(), asked)


def matching(asked: Mapping[str, str], keys: Iterable[str]) -> list[pl.Expr]:
    """A condition for each key that has a value in the query."""
    wanted = {key: asked.get(key, "").strip() for key in keys}
    return [pl.lit(True), *(pl.col(key).cast(pl.String) == v for key, v in wanted.items() if v)]


def _run_label(run: Run) -> str:
    day = run.settlement_date
    return f"{day:%a} {words.show(day)}, {run.run_type} (run {run.pk})"

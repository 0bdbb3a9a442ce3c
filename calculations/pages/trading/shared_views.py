"""What the trading pages share: choosing a day or a Party, and listing figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import polars as pl
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone

from calculations.publication.results import RESULT_TABLES
from registers.access import PortalRequest
from registers.domain.calendar import settlement_day
from registers.models.parties import Party
from registers.pages.common import words

DAY_LIMITS = [MinValueValidator(date(2001, 1, 1)), MaxValueValidator(date(2099, 12, 31))]
#: Pages show fewer decimals than are kept. Downloads have them all.
PLACES_SHOWN = {"MWh": 3, "£": 2, "£/MWh": 2, "": 6}


def today() -> date:
    return settlement_day(timezone.now())


class DayForm(forms.Form):
    date = forms.DateField(
        label="Settlement Day", validators=DAY_LIMITS, widget=forms.DateInput({"type": "date"})
    )


def chosen_day(request: HttpRequest, default: Callable[[], date]) -> tuple[date, DayForm]:
    """The day that `?date=` names, and its form. A bad one gets an error and the default."""
    form = DayForm({"date": request.GET.get("date") or default().isoformat()})
    return (form.cleaned_data["date"] if form.is_valid() else default()), form


def own_party(request: PortalRequest, party_id: str) -> Party:
    """A Party that the user acts for. Another's is not found."""
    if not (request.actor.is_bscco or party_id in request.actor.party_ids):
        raise Http404
    return get_object_or_404(Party, party_id=party_id)


class Cell(NamedTuple):
    text: str
    is_number: bool = False
    link: str = ""


@dataclass(frozen=True)
class Listing:
    """Rows for `trading/listing.html`, headed as a result table describes its figures."""

    caption: str
    frame: pl.DataFrame
    table: str = ""
    #: Gives the address that a row's first cell links to.
    link: Callable[[dict[str, Any]], str] | None = None
    #: The Settlement Day of rows that do not name it, which gives periods their clock times.
    day: date | None = None
    #: Gives the address of the working behind a row's figure, or "".
    explain: Callable[[str, dict[str, Any]], str] | None = None

    def __len__(self) -> int:
        return len(self.frame)

    def _columns(self) -> Iterator[tuple[str, str, int | None]]:
        described = RESULT_TABLES[self.table].figures if self.table in RESULT_TABLES else ()
        figures = {figure.name: figure for figure in described}
        for name in self.frame.columns:
            if figure := figures.get(name):
                heading = f"{figure.title} ({figure.unit})" if figure.unit else figure.title
                yield name, heading, PLACES_SHOWN.get(figure.unit)
            elif name != "settlement_date":
                yield (
                    name,
                    words.label(name.removesuffix("_gbp")) + " (£)" * name.endswith("_gbp"),
                    None,
                )

    def _is_number(self, name: str) -> bool:
        return self.frame[name].dtype.is_numeric() and name != "settlement_period"

    def headings(self) -> list[Cell]:
        return [Cell(text, self._is_number(name)) for name, text, _ in self._columns()]

    def rows(self) -> Iterator[list[Cell]]:
        columns = [(n, places, self._is_number(n)) for n, _, places in self._columns()]
        for row in self.frame.iter_rows(named=True):
            day = row.get("settlement_date", self.day)
            first, *rest = (
                Cell(
                    words.show_named(n, row[n], places, day),
                    right,
                    self.explain(n, row) if self.explain else "",
                )
                for n, places, right in columns
            )
            yield [first._replace(link=self.link(row)) if self.link else first, *rest]

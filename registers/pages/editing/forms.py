"""A register's form, made from its columns.

The form only gathers text. The cell rules of `registers.files` and the register's own rules judge
it, as they do a file, and their faults are put beside the fields.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl
from django import forms
from django.utils import timezone

from registers import files
from registers.actors import Actor
from registers.domain import id_shapes
from registers.domain.batches import Batch
from registers.domain.columns import Column, Kind
from registers.domain.faults import Fault
from registers.domain.parameters import KNOWN
from registers.models.records import Record
from registers.models.tables.balancing_services import MsidPair
from registers.models.tables.metering import LineLossFactor
from registers.models.tables.standing_data import BmUnit
from registers.operations import amendments
from registers.pages.common.catalogue import Entry
from registers.pages.common.plain_words import plain
from registers.pages.common.words import OPEN_END, PARAMETER_NAME, gsp_group, label, show, show_cell
from registers.pages.editing.hints import hint
from registers.pages.list_tables import choices_of

MOST_RADIOS = 3
MOST_UNITS_LISTED = 200
FIRST_LINES = 2
MOST_LINES = 100
LONGEST_ANSWER = 500
INPUT_TYPES = {Kind.DATE: "date", Kind.TIME: "time"}
INPUT_MODES = {Kind.MSID: "numeric", Kind.AMSID: "numeric", Kind.PERIOD: "numeric"}

FROM_A_DATE, CORRECTION, REMOVE = "from_a_date", "correction", "remove"
KINDS_OF_CHANGE = [
    (FROM_A_DATE, "Change from a date. The days before it stay as they are."),
    (CORRECTION, "Correct a mistake. The record is restated for all of its days."),
]
FIRST_DAY_OF_EITHER = (
    "For a change, its first day. For a correction, leave it empty unless the start was wrong."
)
NEEDS_A_DAY = (
    "Enter the first day of the change. If the record was wrong from its start, choose "
    '"Correct a mistake".'
)


class ChangeForm(forms.Form):
    """Any change to a register: it has a reason, and its answers are checked before it is made."""

    #: Ids of the wrong shape, which the rules only remark on.
    id_faults: Sequence[Fault] = ()

    def __init__(self, data: Any = None, *, needs_reason: bool = True, **options: Any) -> None:
        super().__init__(data, **options)
        self.fields["why"] = forms.CharField(
            label="Reason for the change",
            help_text="Kept in the record's history.",
            required=needs_reason,
            max_length=LONGEST_ANSWER,
            error_messages={"required": "Say why you are making this change."},
        )

    def place(self, faults: Iterable[Fault]) -> None:
        """Put each fault beside its field, or else at the top."""
        for fault in faults:
            name = self.field_of(fault)
            if name is None or name not in self.errors:
                self.add_error(name, fault.message)

    def field_of(self, fault: Fault) -> str | None:
        shown = fault.column in self.fields and not self[fault.column].is_hidden
        return fault.column if shown else None

    def answers(self) -> Iterator[dict[str, Any]]:
        for name, value in self.cleaned_data.items():
            if value:
                yield {"label": self[name].label, "id": self[name].auto_id, "text": show(value)}


class EndForm(ChangeForm):
    effective_to = forms.DateField(
        label="Last Settlement Day",
        help_text="The record still applies on this day, and not after it.",
        widget=forms.DateInput({"type": "date"}),
        error_messages={"required": "Enter the last day it applies to."},
    )

    def __init__(self, data: Any = None, *, later: Sequence[Record] = (), **options: Any) -> None:
        super().__init__(data, **options)
        if later:
            start = show(later[0].values["effective_from"])
            rows = "row" if len(later) == 1 else f"{len(later):,} rows"
            self.fields["later_rows"] = forms.ChoiceField(
                label=f"This record goes on from {start}. What should become of its later {rows}?",
                choices=[
                    (REMOVE, f"Take out the later {rows} too, so that it ends for good."),
                    ("keep", f"Keep the later {rows}. It comes back on {start}."),
                ],
                initial="keep",
                required=False,
                widget=forms.RadioSelect,
            )
            self.expected = {"later_rows"}
            self.order_fields(["effective_to", "later_rows"])

    @property
    def removes_later_rows(self) -> bool:
        return self.cleaned_data.get("later_rows") == REMOVE

    def answers(self) -> Iterator[dict[str, Any]]:
        fate = {"label": "Later rows", "text": "Taken out" if self.removes_later_rows else "Kept"}
        for answer in super().answers():
            yield answer | fate if answer["id"] == "id_later_rows" else answer


class RecordForm(ChangeForm):
    """One row or, for a document such as a declaration, what its rows share and then its lines."""

    def __init__(self, data: Any, entry: Entry, actor: Actor, record: Record | None = None) -> None:
        initial = {n: as_typed(v) for n, v in record.values.items()} if record else {}
        super().__init__(data, needs_reason=record is not None, initial=initial)
        self.entry, self.record = entry, record
        self.line_columns = () if record else entry.line_columns
        self.line_count = _line_count(data) if self.line_columns else 0
        self.shared = [c for c in entry.typed_columns if c.name not in self.line_columns]
        self.actor = actor
        #: Fields that the rules, not the form, insist on. They are not marked as optional.
        self.expected: set[str] = set()
        why = self.fields.pop("why")
        if record and amendments.is_dated(entry.model):
            self.fields["how"] = forms.ChoiceField(
                label="What kind of change is this?",
                choices=KINDS_OF_CHANGE,
                initial=FROM_A_DATE,
                required=False,
                widget=forms.RadioSelect,
            )
        needed = _needed_of_a_party(entry, actor)
        for column in self.shared:
            asked = replace(column, required=column.required or column.name in needed)
            self.fields[column.name] = self._hinted(asked, _choices(column, entry, actor))
        for name, message in needed.items():
            self.fields[name].error_messages["required"] = message
        if "how" in self.fields:
            self.order_fields(["how", "effective_from"])
            start = replace(entry.table["effective_from"], help=FIRST_DAY_OF_EITHER)
            self.fields["effective_from"].help_text = hint(entry.table, start, actor)
            if not self.is_bound or self.data.get("how"):
                self.fields["effective_from"].required = False
                self.expected.add("effective_from")
            if self._has_begun:
                self.initial["effective_from"] = None
        if entry.owner and not actor.is_bscco:
            parties = actor.acting_as(entry.register.roles)
            if len(parties) == 1:
                self.fields[entry.owner] = forms.CharField(
                    initial=parties[0], disabled=True, widget=forms.HiddenInput
                )
        for line in range(1, self.line_count + 1):
            for name in self.line_columns:
                column = entry.table[name]
                field = self._hinted(column, choices_of(column), in_a_line=True)
                field.help_text = "" if line > 1 else field.help_text
                self.fields[f"{name}-{line}"] = field
                if column.required:
                    self.expected.add(f"{name}-{line}")
        self.fields["why"] = why

    def _hinted(self, column: Column, choices: list[tuple[str, str]], **how: bool) -> forms.Field:
        field = _field(column, choices, **how)
        if not choices:
            field.help_text = hint(self.entry.table, column, self.actor)
        return field

    @property
    def is_from_a_date(self) -> bool:
        """A program that posts no choice corrects the record."""
        return self.cleaned_data.get("how") == FROM_A_DATE

    def clean(self) -> None:
        self._require_a_day()
        faults = id_shapes.misshapen(self.entry.table.name, self.cleaned_data)
        self.id_faults = [fault for fault in faults if not self._is_stored(fault.column)]

    def _is_stored(self, name: str) -> bool:
        """An id that a file brought in can still be used, whatever its shape."""
        id = self.cleaned_data[name]
        if self.record and self.record.values[name] == id:
            return True
        model = LineLossFactor if name == "llf_id" else self.entry.model
        return model.objects.visible_to(self.actor).filter(**{name: id}).exists()

    @property
    def _has_begun(self) -> bool:
        start = self.record and self.record.values["effective_from"]
        return not start or start < timezone.localdate()

    def _require_a_day(self) -> None:
        """A change may not restate days that have passed. A correction keeps its start."""
        if not (self.record and self.cleaned_data.get("how")):
            return
        start = str(self.record.values["effective_from"] or "")
        day = self.cleaned_data.get("effective_from")
        if not self.is_from_a_date:
            self.cleaned_data["effective_from"] = day or start
        elif day == "" or (self._has_begun and day == start):
            self.add_error("effective_from", NEEDS_A_DAY)

    def shared_fields(self) -> list[forms.BoundField]:
        return [self[column.name] for column in self.shared]

    def lines(self) -> list[list[forms.BoundField]]:
        numbers = range(1, self.line_count + 1)
        return [[self[f"{name}-{line}"] for name in self.line_columns] for line in numbers]

    def _filled_lines(self) -> list[int]:
        """The numbers of the lines with anything in them, or else the first."""
        lines = enumerate(self.lines(), 1)
        return [n for n, fields in lines if any(str(f.value() or "").strip() for f in fields)] or [
            1
        ]

    def batch(self) -> Batch:
        """The answers as clean rows. Raises `Refused` if any cell is at fault."""
        shared = {column.name: self._typed(column.name) for column in self.shared}
        records = [
            shared | {name: self._typed(f"{name}-{line}") for name in self.line_columns}
            for line in self._filled_lines()
        ]
        batch = files.from_records(self.entry.table, records, "")
        self.rows = batch.frame()
        return batch

    def line_rows(self) -> pl.DataFrame:
        return self.rows.select(self.line_columns)

    def _typed(self, name: str) -> str:
        value = self.cleaned_data.get(name, "")
        return " ".join(value) if isinstance(value, list) else value

    def field_of(self, fault: Fault) -> str | None:
        if fault.column in self.line_columns and fault.row:
            return f"{fault.column}-{self._filled_lines()[fault.row - 1]}"
        return super().field_of(fault)

    def answers(self) -> Iterator[dict[str, Any]]:
        """The answers as they were understood, with the old value of each that is changing."""
        row = self.rows.row(0, named=True)
        if how := self.cleaned_data.get("how"):
            yield {
                "label": "Kind of change",
                "id": f"{self['how'].auto_id}",
                "text": dict(KINDS_OF_CHANGE)[how],
            }
        for column in self.shared:
            text = show_cell(column, row[column.name])
            old = show_cell(column, getattr(self.record, column.name)) if self.record else text
            field = self[column.name]
            empty = OPEN_END if column.name == "effective_to" else "Not stated"
            if column.name == "effective_from" and self.is_from_a_date:
                old = text  # the earlier days stay as they are
            yield {
                "label": label(column.name),
                "id": "" if field.is_hidden else field.auto_id,
                "text": text,
                "empty": empty,
                "old": (old or empty) if old != text else "",
            }
        if reason := self.cleaned_data["why"]:
            yield {"label": self["why"].label, "id": self["why"].auto_id, "text": reason}


def _needed_of_a_party(entry: Entry, actor: Actor) -> dict[str, str]:
    """Optional columns that the rules ask of this user, and what to say if one is left empty."""
    if entry.model is MsidPair and not actor.is_bscco and "netso" not in actor.roles:
        return {"bm_unit_id": "Name the BM Unit that this pair serves."}
    if entry.model is BmUnit and not actor.is_bscco:
        return {"gsp_group": "Choose the one GSP Group that the BM Unit belongs to."}
    return {}


def _line_count(data: Any) -> int:
    asked = data.get("lines", "") if data else ""
    count = int(asked) if asked.isdecimal() and len(asked) < 4 else FIRST_LINES
    return min(max(count + (bool(data) and "add_line" in data), 1), MOST_LINES)


def as_typed(value: object) -> object:
    return value if value is None or isinstance(value, list) else str(value)


def _choices(column: Column, entry: Entry, actor: Actor) -> list[tuple[str, str]]:
    """What to choose from. A Party picks among its own ids and BM Units rather than typing them."""
    if column is PARAMETER_NAME:
        held = entry.rows(actor).values_list("name", flat=True)
        named = ((name, show_cell(column, name)) for name in {*KNOWN, *held})
        return sorted(named, key=lambda choice: choice[1])
    if actor.is_bscco:
        return choices_of(column)
    parties = actor.acting_as(entry.register.roles)
    if column.name == entry.owner:
        return [
            (p.party_id, f"{p.party_id} {p.name}") for p in actor.parties if p.party_id in parties
        ]
    if column.name == "bm_unit_id" and entry.model is not BmUnit:
        units = BmUnit.objects.visible_to(actor).filter(party_id__in=parties)
        found = units.order_by("bm_unit_id").values_list("bm_unit_id", "gsp_group")
        groups = dict(found[: MOST_UNITS_LISTED + 1])
        if len(found[: MOST_UNITS_LISTED + 1]) <= MOST_UNITS_LISTED:
            return [(id, f"{id}, {gsp_group(g)}" if g else id) for id, g in groups.items()]
    return choices_of(column)


def _field(
    column: Column, choices: list[tuple[str, str]], *, in_a_line: bool = False
) -> forms.Field:
    words = label(column.name)
    options: dict[str, Any] = {
        "label": words,
        "help_text": "" if column.kind is Kind.GSP_GROUP else plain(column.help),
        "required": column.required and not in_a_line,
        "error_messages": {"required": "Choose an answer." if choices else "Fill this in."},
    }
    if choices and column.many:
        return forms.MultipleChoiceField(
            choices=choices, widget=forms.CheckboxSelectMultiple, **options
        )
    widget: forms.Widget
    if not choices:
        attrs = {"type": INPUT_TYPES.get(column.kind, "text"), "spellcheck": "false"}
        if column.kind in INPUT_MODES and not column.many:
            attrs["inputmode"] = INPUT_MODES[column.kind]
        widget = forms.TextInput(attrs)
    elif len(choices) <= MOST_RADIOS and options["required"] and column.kind is not Kind.CODE:
        widget = forms.RadioSelect(choices=choices)
    else:
        blank = "Choose" if column.required or column.kind is Kind.CODE else "Not stated"
        widget = forms.Select(choices=[("", blank), *choices])
    return forms.CharField(widget=widget, max_length=LONGEST_ANSWER, **options)

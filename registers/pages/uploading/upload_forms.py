"""Choosing a file to upload, and saying how it should be read."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from registers.actors import Actor
from registers.domain.batches import UNDECIDED, FileColumn
from registers.files import ReadOptions
from registers.files.layouts.placing import targets
from registers.files.meters.choices import TARGETS
from registers.files.options import IGNORE, REPEATABLE
from registers.pages.common.catalogue import Entry
from registers.pages.common.words import label
from registers.pages.editing.forms import LONGEST_ANSWER
from registers.pages.uploading.option_words import IGNORE_THIS, WORDS, option_label
from registers.resources import STAMPED

MOST_MB = 500
MOST_BYTES = MOST_MB * 1_000_000
TOO_LARGE = f"A file may be at most {MOST_MB} MB. Zip it, or split it and send the parts in turn."
WORK_IT_OUT = "Work it out from the file"

#: Options that make sense for one table only.
ONLY_FOR = {
    **dict.fromkeys(("meter", "stamps", "unit", "direction", "column", "quality"), "readings"),
    "distributor": "line_loss_factors",
}


class OptionsForm(forms.Form):
    """Overrules what the reader would assume about a file."""

    def __init__(self, *args: Any, entry: Entry, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.option_names = []
        for option in fields(ReadOptions):
            applies = ONLY_FOR.get(option.name, entry.table.name) == entry.table.name
            if applies and option.name not in REPEATABLE:
                self.option_names.append(option.name)
                self.fields[option.name] = _option_field(option.name, **option.metadata)
        self.fields["remember"] = forms.BooleanField(
            label=f"Keep these choices for my next upload of {entry.title}", required=False
        )

    def option_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.option_names]

    def has_options(self) -> bool:
        return any(field.value() for field in self.option_fields())

    def details(self) -> dict[str, Any]:
        """What to keep on the Upload."""
        options = ReadOptions.from_json(self.cleaned_data).to_json()
        return {"options": options, "remember": self.cleaned_data["remember"]}


class UploadForm(OptionsForm):
    file = forms.FileField(
        help_text=f"CSV, Excel, Parquet or JSON, zipped if you like, up to {MOST_MB} MB.",
        widget=forms.FileInput({"data-most-bytes": MOST_BYTES, "data-too-large": TOO_LARGE}),
        error_messages={
            "required": "Choose a file.",
            "empty": "That file is empty. Choose another.",
        },
    )
    reason = forms.CharField(
        help_text="Kept in each record's history.", required=False, max_length=LONGEST_ANSWER
    )

    def __init__(self, *args: Any, entry: Entry, actor: Actor, **kwargs: Any) -> None:
        super().__init__(*args, entry=entry, **kwargs)
        parties = actor.acting_as(entry.register.roles)
        if entry.owner and len(parties) > 1 and not actor.is_bscco:
            self.fields["party_id"] = forms.ChoiceField(
                label="Party",
                required=False,
                choices=[("", "The file says"), *((id, id) for id in parties)],
            )

    def clean_file(self) -> UploadedFile:
        file: UploadedFile = self.cleaned_data["file"]
        if (file.size or 0) > MOST_BYTES:
            raise forms.ValidationError(TOO_LARGE)
        return file

    def details(self) -> dict[str, Any]:
        answers = self.cleaned_data
        return super().details() | {
            "name": answers["file"].name,
            "size": answers["file"].size,
            "reason": answers["reason"],
            "party_id": answers.get("party_id", ""),
        }


class ColumnsForm(forms.Form):
    """Says what each of a file's columns is."""

    def __init__(self, *args: Any, entry: Entry, columns: list[FileColumn], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.columns = columns
        names = TARGETS if entry.table.name == "readings" else targets(entry.table)
        taken = {column.column for column in columns}
        offered = [(name, label(name)) for name in names if name not in STAMPED or name in taken]
        for number, column in enumerate(columns):
            # With no guess to offer, leaving a column out must be the user's own choice.
            is_open = column.in_doubt and not column.column
            may_undo = column.chosen_as or column.column == UNDECIDED
            first = [("", "Choose")] * is_open + [(UNDECIDED, WORK_IT_OUT)] * bool(may_undo)
            self.fields[f"column-{number}"] = forms.ChoiceField(
                label=column.name,
                choices=[*first, (IGNORE, IGNORE_THIS), *offered],
                initial="" if is_open else column.column or IGNORE,
                error_messages={"required": f"Say what {column.name} is, or ignore it."},
            )

    def rows(self) -> Iterator[tuple[FileColumn, forms.BoundField]]:
        return zip(self.columns, self, strict=True)

    def choices(self) -> dict[str, str]:
        """By header, the answers that the reader would not have come to, and any taken back."""
        return {
            column.name: answer
            for column, field in self.rows()
            if (answer := self.cleaned_data[field.name]) != (column.column or IGNORE)
            or column.in_doubt
            or column.chosen_as
        }


def _option_field(name: str, help: str, choices: tuple[str, ...]) -> forms.Field:
    words: dict[str, Any] = {
        "label": option_label(name),
        "help_text": help,
        "required": False,
    }
    if not choices:
        return forms.CharField(max_length=200, **words)
    worded = [(choice, WORDS.get(choice, choice)) for choice in choices]
    return forms.ChoiceField(choices=[("", WORK_IT_OUT), *worded], **words)

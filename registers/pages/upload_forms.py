"""Choosing a file to upload, and saying how it should be read."""

from dataclasses import fields
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from registers.actors import Actor
from registers.files import ReadOptions
from registers.pages.catalogue import Entry
from registers.pages.forms import LONGEST_ANSWER

MOST_MB = 500
MOST_BYTES = MOST_MB * 1_000_000
TOO_LARGE = f"A file may be at most {MOST_MB} MB. Zip it, or split it and send the parts in turn."

#: Options that make sense for one table only.
ONLY_FOR = {
    **dict.fromkeys(("meter", "stamps", "unit", "direction", "column", "quality"), "readings"),
    "distributor": "line_loss_factors",
}
WORDS = {
    "stamps": "Time stamps",
    "column": "Column of readings",
    "dates": "Order of dates",
    "decimal": "Decimal mark",
    "start": "Start of the half hour",
    "end": "End of the half hour",
    "utc": "UTC",
    "local": "UK clock time",
    "dmy": "Day, month, year",
    "mdy": "Month, day, year",
    "ymd": "Year, month, day",
}


class OptionsForm(forms.Form):
    """Overrules what the reader would assume about a file."""

    def __init__(self, *args: Any, entry: Entry, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.option_names = []
        for option in fields(ReadOptions):
            if ONLY_FOR.get(option.name, entry.table.name) == entry.table.name:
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
        help_text=f"CSV, Excel or Parquet, zipped if you like, up to {MOST_MB} MB.",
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


def _option_field(name: str, help: str, choices: tuple[str, ...]) -> forms.Field:
    words: dict[str, Any] = {
        "label": f"{WORDS.get(name, name.capitalize())} (--{name})",
        "help_text": help,
        "required": False,
    }
    if not choices:
        return forms.CharField(max_length=200, **words)
    worded = [(choice, WORDS.get(choice, choice)) for choice in choices]
    return forms.ChoiceField(choices=[("", "Work it out from the file"), *worded], **words)

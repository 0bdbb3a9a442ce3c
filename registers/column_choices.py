"""What a Party has said that its files' columns are, kept so that it is not asked again."""

import re
from collections.abc import Mapping

from registers.domain.batches import UNDECIDED
from registers.files.cells.text import name_key
from registers.files.options import IGNORE
from registers.models.uploads import ColumnChoice, Upload


def as_options(choices: Mapping[str, str]) -> dict[str, list[str]]:
    """Columns by header, as the `map` and `ignore` of `ReadOptions`."""
    options = {
        "map": [
            f"{header}={column}"
            for header, column in choices.items()
            if column not in (IGNORE, UNDECIDED)
        ],
        "ignore": [header for header, column in choices.items() if column == IGNORE],
    }
    return {name: given for name, given in options.items() if given}


def remembered(upload: Upload) -> dict[str, list[str]]:
    kept = ColumnChoice.objects.filter(party=_party(upload), table=upload.table).order_by("pk")
    return as_options({choice.header: choice.column for choice in kept})


def remember(upload: Upload, choices: Mapping[str, str]) -> None:
    """A column known only by its place is not kept, since another file may have another there."""
    party, table = _party(upload), upload.table
    for header, column in choices.items():
        key = name_key(header)
        if column == UNDECIDED:
            ColumnChoice.objects.filter(party=party, table=table, key=key).delete()
        elif not re.fullmatch(r"column \d+", header):
            ColumnChoice.objects.update_or_create(
                party=party, table=table, key=key, defaults={"header": header, "column": column}
            )


def _party(upload: Upload) -> str:
    return "" if upload.by_bscco else upload.party_id or " ".join(upload.party_ids)

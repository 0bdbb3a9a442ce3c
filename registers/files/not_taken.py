"""Published files that people bring, and that are not inputs. Each is refused as what it is."""

import re
from itertools import islice

from registers.domain.faults import Fault
from registers.files.cells.identifiers import msids_in
from registers.files.cells.text import fold, shown, words_of
from registers.files.layouts.periods import find_across
from registers.files.sources import Sheet

KIND = "not an input"
PRICE_STACK = "This is a price stack, which no register holds. Give it to the price command."
_PRICES = (
    "This holds Elexon's published system prices, which are results and not an input. "
    "To compare them with ours, give the file to the price command with --against."
)
_REPORT = (
    "This is an extract of a Settlement Report, which holds results and is not an input. "
    "To load one of its columns all the same, name the table and say what the column is with --map."
)
_DATASETS = ("PN", "BOD", "BOALF", "DISBSAD", "NETBSAD", "MID", "B1610")
_SYSTEM_PRICE = re.compile(
    r"system ?(buy|sell)? ?prices?|imbalance ?prices?|net ?imbalance ?volume"
)
_OF_A_REPORT = (
    "informationimbalance",
    "nondeliver",
    "expectedmeteredvolume",
    "periodfpn",
    "cashflow",
)


def identify(sheet: Sheet) -> Fault | None:
    """What a sheet that no table takes is, if we know."""
    rows = [list(sheet.header)] if sheet.header is not None else []
    rows += islice(sheet.top.values(), 6)
    cells = [cell for row in rows for cell in row if cell]
    folded = " ".join(map(fold, cells))
    said = " ".join(map(words_of, cells))
    is_across = any(len(run.periods) >= 20 for row in rows for run in find_across(row))
    if sum(word in folded for word in _OF_A_REPORT) >= 2:
        message = _REPORT
    elif any(map(msids_in, cells)):
        return None
    elif _SYSTEM_PRICE.search(said) or {"ssp", "sbp", "niv"} & set(
        map(fold, (*cells, *sheet.names))
    ):
        message = _PRICES
    elif (dataset := _dataset(rows)) and dataset not in _DATASETS:
        message = (
            f"This is Elexon's {shown(dataset)} dataset, which we do not take. "
            f"Send {', '.join(_DATASETS)} or the list of BM Units."
        )
    elif is_across and re.search(r"(?i)\bprices?\b|£ ?/ ?[km]wh", " ".join(cells)):
        message = (
            "This holds prices by period, which are not readings. Name its table with --table."
        )
    else:
        return None
    return Fault(message, sheet.source, kind=KIND)


def _dataset(rows: list[list[str]]) -> str:
    names = [fold(cell) for row in rows[:1] for cell in row]
    return rows[1][names.index("dataset")] if "dataset" in names and len(rows) > 1 else ""

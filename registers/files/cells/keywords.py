"""Choices, and yes or no, in the words that people use for them."""

import re
from functools import cache

from registers.files.cells.text import BadCell, fold, shown

_YES = {"true", "t", "yes", "y", "1", "1.0"}
_NO = {"false", "f", "no", "n", "0", "0.0"}
#: Words that answer one column alone.
_ANSWERS = {
    "energised": {"e": True, "energised": True, "d": False, "deenergised": False},
    "domestic": {"domestic": True, "nondomestic": False},
}

_SYNONYMS = {
    "import": "i imp ai activeimport",
    "export": "e exp ae activeexport",
    "smart": "s",
    "advanced": "a adv",
    "unmetered": "u ums",
    "W": "wholecurrent",
    "L": "lv lowvoltage",
    "H": "hv highvoltage",
    "E": "ehv extrahighvoltage",
    "U": "unmetered",
    "vlp": "virtualleadparty",
    "vtp": "virtualtradingparty",
    "netso": "neso systemoperator",
    "distributor": "dno ldso",
    "percentage": "percent",
    "losses": "loss",
    "capped_block": "capped",
    "fixed_block": "fixed",
    "proportional": "proportion prorata",
    "production": "p",
    "consumption": "c",
    "storage": "battery",
    "generation": "generator",
}
#: Words that people add to a choice, as in "Percentage Method" and "EMR MSID Declaration".
_TRIMMINGS = re.compile(r"^emr|(method|declaration|meter|bmunit|bmu|pair|s)$")
#: By column, the words that mean the same as leaving it empty.
_SAME_AS_EMPTY = {
    "effective_to": "ongoing open openended indefinite indefinitely noend noenddate evergreen "
    "untilfurthernotice ufn current present todate continuing permanent never",
    "settlement_period": "all allday allperiods allsps every everyperiod default other others "
    "allothers otherperiods allotherperiods",
    "value": "remainder theremainder rest therest balance residual remaining",
}
_QUALITY_WORDS = {
    "A": "actual actuals act actualread actualreading real measured metered valid ok good",
    "E": "estimated estimate estimates est estimatedread estimatedreading substituted "
    "interpolated calculated derived profiled",
}


def parse_boolean(text: str, column: str = "") -> bool:
    word = text.lower().removesuffix(".")
    if word in _YES or word in _NO:
        return word in _YES
    answer = _ANSWERS.get(column, {}).get(fold(text))
    if answer is None:
        raise BadCell("yes or no", f"{shown(text)} is neither yes nor no. Write true or false.")
    return answer


def means_empty(text: str, column: str) -> bool:
    """Such as "Ongoing" for an end date, or "Remainder" for a share."""
    return column in _SAME_AS_EMPTY and fold(text) in _SAME_AS_EMPTY[column].split()


def parse_choice(text: str, choices: tuple[str, ...]) -> str:
    known, word = spellings(choices), fold(text)
    if choice := known.get(word) or (len(word) > 4 and known.get(_TRIMMINGS.sub("", word))):
        return choice
    raise BadCell("choice", f"{shown(text)} is not known. Use one of: {', '.join(choices)}.")


@cache
def spellings(choices: tuple[str, ...]) -> dict[str, str]:
    """Each folded word that names one of these choices."""
    synonyms = _QUALITY_WORDS if "A1" in choices else _SYNONYMS
    others = {word: choice for choice in choices for word in synonyms.get(choice, "").split()}
    return others | {fold(choice): choice for choice in choices}

"""Choices, and yes or no, in the words that people use for them."""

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
    "netso": "neso systemoperator",
    "distributor": "dno ldso",
    "percentage": "percent",
    "losses": "loss",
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


def parse_choice(text: str, choices: tuple[str, ...]) -> str:
    if choice := spellings(choices).get(fold(text)):
        return choice
    raise BadCell("choice", f"{shown(text)} is not known. Use one of: {', '.join(choices)}.")


@cache
def spellings(choices: tuple[str, ...]) -> dict[str, str]:
    """Each folded word that names one of these choices."""
    synonyms = _QUALITY_WORDS if "A1" in choices else _SYNONYMS
    others = {word: choice for choice in choices for word in synonyms.get(choice, "").split()}
    return others | {fold(choice): choice for choice in choices}

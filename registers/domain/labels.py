"""What people call the things that files and programs know by a name such as `import_msid`."""

import re

from registers.domain import modifications
from registers.domain.date_words import with_dates_in_words
from registers.domain.identifiers import GSP_GROUPS
from registers.domain.parameters import KNOWN
from registers.domain.tables import TABLES

SPELLINGS = {
    **{word.lower(): word for word in ("MSID", "MSIDs", "AMSID", "BM", "GSP", "LLF", "CCC", "EMR")},
    **{word.lower(): word for word in ("MWh", "kWh", "MW", "ABSVD", "NETSO", "NIV", "TLM", "RR")},
    **{word.lower(): word for word in ("TLF", "FPN", "SO", "CADL", "STOR", "DUoS", "Party")},
    **{word.lower(): word for word in ("CVA", "SVA", "NCSP", "TSO", "EUR", "GBP", "UTC", "API")},
    "vlp": "Virtual Lead Party",
    "vtp": "Virtual Trading Party",
    "supplier": "Supplier",
}
TERMS = {
    "BM unit": "BM Unit",
    "GSP group": "GSP Group",
    "Settlement date": "Settlement Day",
    "Settlement period": "Settlement Period",
    "Unit id": "Unit",
    "Party id": "Party",
    "Supplier id": "Supplier",
    "Agent id": "Agent",
    "Sub meter": "Sub-meter",
    "Bid offer": "Bid-offer",
    "De energised": "De-energised",
    "Off peak": "Off-peak",
    "Non delivery": "Non-delivery",
}
#: The parameters whose names are not already words.
PARAMETERS = {
    "correction_factor_tolerance": "Tolerance of correction factors",
    "ncsp_default": "Default storage proportion (NCSP)",
    "ncsp_reference_days": "Reference days for the storage proportion",
    "par_mwh": "Price Average Reference volume (PAR), in MWh",
    "rpar_mwh": "Replacement Price Average Reference volume (RPAR), in MWh",
    "dmat_mwh": "De Minimis Acceptance Threshold (DMAT), in MWh",
    "cadl_minutes": "Continuous Acceptance Duration Limit (CADL), in minutes",
    "voll": "Value of Lost Load (VoLL), in £/MWh",
    "loss_share_delivering": "Delivering units' share of losses",
    **{name: f"First day of {each}" for each, name in modifications.PARAMETERS.items()},
    **{
        f"{run.lower()}_working_days": f"Working days to the {run} run"
        for run in ("II", "SF", "R1", "R2", "R3", "RF")
    },
}
#: A quotation is matched too, so that a name within it is passed over.
_NAME = re.compile(r'"[^"\n]*"|' r"(?<![\w/-])[a-z][a-z0-9]*(?:_[a-z]+)+(?![\w/-]|\.\w)")
#: Directions for a command. A case's page has a link in their place.
_DIRECTIONS = re.compile(r" To list them, [^`]*`[^`]*`\.")
#: A GSP Group's id, unless its name is already before it.
_GSP_GROUP = re.compile(r"(?<![\w(])_[A-P]\b")
_OUR_NAMES = {
    *KNOWN,
    *(
        name
        for table in TABLES.values()
        for column in table.columns
        for name in (column.name, *column.choices)
    ),
}


def label(name: str) -> str:
    """A column's name as people write it: `import_msid` is "Import MSID"."""
    if name in PARAMETERS:
        return PARAMETERS[name]
    words = " ".join(SPELLINGS.get(word, word) for word in name.split("_"))
    if not words.startswith("kWh"):
        words = words[:1].upper() + words[1:]
    for plain, term in TERMS.items():
        words = words.replace(plain, term)
    return words


def gsp_group(group: str) -> str:
    """A GSP Group by its name: "London (_C)". Any other text is left as it is."""
    return f"{GSP_GROUPS[group]} ({group})" if group in GSP_GROUPS else group


def with_titles(message: str) -> str:
    """With tables, columns, choices and parameters by their titles. What it quotes is kept."""

    def called(found: re.Match[str]) -> str:
        name = found[0]
        return TABLES[name].title if name in TABLES else label(name) if name in _OUR_NAMES else name

    return _NAME.sub(called, message)


def in_plain_words(message: str) -> str:
    """The same, with GSP Groups by their names and dates in words."""
    text = with_titles(_DIRECTIONS.sub("", message))
    text = _GSP_GROUP.sub(lambda found: gsp_group(found[0]), text)
    return with_dates_in_words(text)

"""The starter set: enough standing data to settle any meter. It is ours, not the Panel's.

A run takes the newest class and parameter, and the closest and then newest category. These rows
are as old and as wide as a row can be, so any of the operator's own takes precedence.
"""

from datetime import date, time
from itertools import product

import polars as pl

from registers.domain.identifiers import GSP_GROUPS
from registers.domain.quantities import ACTUAL_QUALITIES, QUALITIES
from registers.domain.tables.standing_data import CONNECTION_TYPE, DIRECTION, SEGMENT

#: The earliest date that a file may give.
BEGINNING = date(1900, 1, 1)
KIND = ("segment", "connection_type", "direction")
KINDS = list(product(SEGMENT.choices, CONNECTION_TYPE.choices, DIRECTION.choices))
BANDS = {
    "ACTUAL": list(ACTUAL_QUALITIES),
    "OTHER": [quality for quality in QUALITIES if quality not in ACTUAL_QUALITIES],
}
#: Load shapes are shown to all Parties, so none may be the average of only a meter or two.
DE_MINIMIS = 10
PARAMETERS = {
    # The On-Site Methodology leaves it to the Panel, and says that it could be 0.
    "ncsp_default": "0",
    # The On-Site Methodology's own figure.
    "ncsp_reference_days": "7",
    "default_import_quality": "E8",
    "default_export_quality": "ZE1",
}


def tables() -> dict[str, pl.DataFrame]:
    return {
        "consumption_component_classes": _classes(),
        "load_shape_categories": _categories(),
        "parameters": pl.DataFrame(
            {"name": list(PARAMETERS), "value": list(PARAMETERS.values())}
        ).with_columns(effective_from=BEGINNING),
        "gsp_groups": pl.DataFrame(
            {"gsp_group": list(GSP_GROUPS), "name": list(GSP_GROUPS.values())}
        ),
    }


def _classes() -> pl.DataFrame:
    """With equal weights, GSP Group Correction falls on volumes in proportion to their size."""
    return pl.DataFrame(
        {
            "ccc_id": f"STARTER-{_initials(kind)}-{component[0].upper()}-{band}",
            **dict(zip(KIND, kind, strict=True)),
            "component": component,
            "qualities": BANDS[band],
            "scaling_weight": 1,
            "effective_from": BEGINNING,
        }
        for kind, component, band in product(KINDS, ("consumption", "losses"), BANDS)
    )


def _categories() -> pl.DataFrame:
    """Of two undated categories that fit alike, a run takes the later id. So these start "0-"."""
    return pl.DataFrame(
        {
            "category_id": f"0-STARTER-{_initials(kind)}",
            **dict(zip(KIND, kind, strict=True)),
            "de_minimis": DE_MINIMIS,
            "off_peak_start": time(0),
            "off_peak_end": time(7),
        }
        for kind in KINDS
    )


def _initials(kind: tuple[str, ...]) -> str:
    return "".join(word[0] for word in kind).upper()

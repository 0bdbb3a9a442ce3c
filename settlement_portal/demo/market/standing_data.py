"""Classes, load shape categories and parameters. All are illustrative, not the Panel's."""

from datetime import time
from itertools import product

import polars as pl

from settlement_portal.demo.market import network
from settlement_portal.demo.market.plan import Market

CONNECTIONS = [("smart", "W"), ("advanced", "L"), ("advanced", "H"), ("unmetered", "U")]
DIRECTIONS = ["import", "export"]
REFERENCE_DAYS = 7

# The less that is known about a volume, the more of the correction it bears.
WEIGHT_BY_QUALITIES = {"A A1 A2 A3": 0.6, "E E2 E6 EA1": 1.0, "E8 ZE1": 1.4}
LOSSES_WEIGHT = 1.2


def parameters(market: Market) -> pl.DataFrame:
    """The `parameters` table."""
    values = {
        "ncsp_default": "0",
        "ncsp_reference_days": str(REFERENCE_DAYS),
        "default_import_quality": "E8",
        "default_export_quality": "ZE1",
    }
    return pl.DataFrame(
        {"name": list(values), "value": list(values.values()), "effective_from": market.opened}
    )


def consumption_component_classes(market: Market) -> pl.DataFrame:
    """A class for each connection, direction, component and band of quality."""
    combinations = product(
        CONNECTIONS, DIRECTIONS, ["consumption", "losses"], WEIGHT_BY_QUALITIES.items()
    )
    return pl.DataFrame(
        {
            "ccc_id": str(ccc_id),
            "segment": segment,
            "direction": direction,
            "component": component,
            "connection_type": connection_type,
            "qualities": qualities.split(),
            "scaling_weight": LOSSES_WEIGHT if component == "losses" else weight,
            "effective_from": market.opened,
        }
        for ccc_id, ((segment, connection_type), direction, component, (qualities, weight)) in (
            enumerate(combinations, start=100)
        )
    )


def load_shape_categories(market: Market) -> pl.DataFrame:
    """Smart meters have categories in each GSP Group. The rest have national ones."""
    rows: list[tuple[str, str, str, str, str | None, bool | None, int]] = []
    for group in network.gsp_groups(market):
        rows += [
            (f"SWI-HOME{group}", "smart", "W", "import", group, True, 30),
            (f"SWI-BUSINESS{group}", "smart", "W", "import", group, False, 30),
            (f"SWE{group}", "smart", "W", "export", group, None, 30),
        ]
    rows += [
        ("ALI", "advanced", "L", "import", None, None, 3),
        ("ALE", "advanced", "L", "export", None, None, 3),
        ("AHI", "advanced", "H", "import", None, None, 3),
        ("AHE", "advanced", "H", "export", None, None, 3),
        ("UUI", "unmetered", "U", "import", None, None, 3),
    ]
    columns = [
        "category_id", "segment", "connection_type", "direction", "gsp_group", "domestic",
        "de_minimis",
    ]  # fmt: skip
    return pl.DataFrame(rows, schema=columns, orient="row").with_columns(
        off_peak_start=time(0), off_peak_end=time(7)
    )

"""Charts and the flow diagram, from rows made up here."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from calculations.engine.table_description import BY_PERIOD, ResultTable, factor, mwh
from calculations.pages.figures import drawing
from calculations.pages.figures.flow_diagram import Flow, draw

VOLUME, SHARE = mwh("mwh", "Volume"), factor("share", "Share")
TABLE = ResultTable("example", "Example", "", (*BY_PERIOD, "unit"), (VOLUME, SHARE))
LONG_DAY = date(2026, 10, 25)


def rows(**mwh_by_unit):
    units, values = list(mwh_by_unit), list(mwh_by_unit.values())
    return pl.DataFrame({"settlement_period": 50, "unit": units, "mwh": values, "share": 1})


def test_a_period_with_no_row_has_no_energy_and_an_unknown_factor():
    (volume,) = drawing.chart_of(TABLE, rows(a=2), VOLUME, LONG_DAY).series
    (share,) = drawing.chart_of(TABLE, rows(a=2), SHARE, LONG_DAY).series
    assert volume.values == [0] * 49 + [2]
    assert share.values == [None] * 49 + [1]


def test_a_crowded_chart_keeps_the_largest_either_way_and_says_so():
    crowd = rows(a=1, b=-9, c=2, d=3, e=4, f=5, g=6, h=7, i=8)
    chart = drawing.chart_of(TABLE, crowd, VOLUME, LONG_DAY)
    assert [series.name for series in chart.series] == list("bcdefghi")
    assert chart.title == "Volume: the largest 8 of 9"


def test_the_flow_diagram_is_to_scale_and_leaves_out_what_did_not_flow():
    diagram = draw(
        [
            Flow("boundary", "storage", Decimal(1)),
            Flow("boundary", "other", Decimal(2)),
            Flow("generation", "storage", Decimal(5)),
            Flow("storage", "other", Decimal(0)),
            Flow("other", "boundary", Decimal(-1)),
        ]
    )
    assert [(node.place, node.mwh) for node in diagram.sources] == [
        ("boundary", 3),
        ("generation", 5),
    ]
    storage, other = diagram.destinations
    assert storage.height / other.height == pytest.approx(6 / 2, abs=0.01)
    assert len(diagram.ribbons) == 3
    assert draw([Flow("boundary", "other", Decimal(0))]) is None


def test_a_place_is_labelled_with_its_own_total_and_not_the_sum_of_its_rounded_flows():
    flows = [Flow("boundary", place, Decimal("0.333333")) for place in ("storage", "other")]
    totals = {"boundary_import_mwh": Decimal("0.666667")}
    totals |= dict.fromkeys(("storage_import_mwh", "other_import_mwh"), Decimal("0.333333"))

    assert [node.mwh for node in draw(flows, totals).sources] == [Decimal("0.666667")]

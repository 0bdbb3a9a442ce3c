"""Charts: their geometry is checked against positions worked out by hand."""

from datetime import date, timedelta
from xml.etree import ElementTree

import pytest
from django.template import Context, Template
from hypothesis import given
from hypothesis import strategies as st

from registers.pages.common.charts import Band, Chart, Series, round_steps


def drawn(chart: Chart) -> str:
    return Template("{% load portal %}{% chart chart %}").render(Context({"chart": chart}))


def test_a_gap_breaks_the_line_and_is_never_drawn_as_zero():
    chart = Chart("Import", range(1, 6), [Series("kWh", [10, 5, None, None, 0])])

    assert list(chart.lines()) == [(0, "10.00,0.00 30.00,50.00"), (0, "90.00,100.00")]
    assert [(gap.x, gap.width) for gap in chart.gaps()] == [(40, 40)]
    assert [(dot.x, dot.y) for dot in chart.dots()] == [(90, 100)]
    assert "2 of 5 are missing" in chart.description()


def test_a_stack_grows_up_for_positives_and_down_for_negatives():
    series = [Series("A", [2]), Series("B", [-1]), Series("C", [2])]
    chart = Chart("Shares", [1], series, kind="stacked")

    assert chart.scale == [-1, 0, 1, 2, 3, 4]
    assert [(bar.y, bar.height) for bar in chart.bars()] == [(40, 40), (80, 20), (0, 40)]


def test_estimates_and_bands_are_said_in_words_as_well_as_drawn():
    series = [Series("kWh", [1, 2], estimated=[False, True])]
    chart = Chart("Import", [1, 2], series, kind="bar", band=Band("Closed", [0]))

    assert [(name, figures) for _, name, figures in chart.rows()] == [
        ("1 (Closed)", ["1.000"]),
        ("2", ["2.000 (estimated)"]),
    ]
    assert [bar.estimated for bar in chart.bars()] == [False, True]


def test_names_stay_text():
    page = drawn(Chart("<b>", ["<i>"], [Series("<script>", [1])]))

    tags = {element.tag for element in ElementTree.fromstring(page.strip()).iter()}
    assert tags.isdisjoint({"b", "i", "script"})


@pytest.mark.parametrize("values", [[], [None, None]])
def test_a_chart_of_nothing_says_so(values):
    assert "Nothing to chart" in drawn(Chart("Import", range(len(values)), [Series("A", values)]))


@given(st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=2), st.integers(0, 6))
def test_the_scale_covers_its_values_in_a_few_steps(ends, places):
    low, high = sorted(end / 10**places for end in ends)
    steps = round_steps(low, high)

    assert 2 <= len(steps) <= 8
    assert steps[0] <= low + 1e-6 * (steps[1] - steps[0])
    assert steps[-1] >= high - 1e-6 * (steps[1] - steps[0])


def test_long_labels_share_the_axis_and_stay_whole_in_the_figures():
    names = [f"<b>a long name for kind {n}" for n in range(4)]
    chart = Chart("Kinds", names, [Series("Count", [1, 2, 1, 1])], kind="bar", places=0)

    assert [(box.x, box.width) for box, _ in chart.long_labels()] == [
        (25 * n, 25) for n in range(4)
    ]
    assert [name for _, name, _ in chart.rows()] == names
    assert [tick.text for tick in chart.y_ticks()] == ["0", "1", "2"]
    assert Chart("Periods", [1, 2], [Series("MWh", [1, 2])]).long_labels() == []


@pytest.mark.parametrize(
    ("count", "third", "fifth"),
    [(46, "02:00", "03:00"), (48, "01:00", "02:00"), (50, "01:00 BST", "01:00 GMT")],
)
def test_periods_have_their_clock_times_on_days_of_each_length(count, third, fifth):
    chart = Chart("Import", range(1, count + 1), [Series("kWh", [1] * count)])

    names = [name for _, name, _ in chart.rows()]
    assert (names[2], names[4]) == (f"{third}, period 3", f"{fifth}, period 5")
    assert names[-1] == f"23:30, period {count}"
    assert chart.x_ticks()[4] == (chart.x(count - 24), "12:00")


def test_days_stack_to_a_total_beside_the_period_before():
    days = [date(2026, 3, 2), date(2026, 3, 3)]
    series = [Series("A", [2, None]), Series("B", [-3, None])]
    before = Series("Before", [7, 1])
    chart = Chart(
        "Paid", days, series, "£", "stacked", places=2, before=before, missing_name="Not settled"
    )

    assert [(name, figures) for _, name, figures in chart.rows()] == [
        ("Mon 2 Mar 2026", ["£2.00", "-£3.00", "-£1.00", "£7.00"]),
        ("Tue 3 Mar 2026", ["not settled"] * 3 + ["£1.00"]),
    ]
    assert chart.scale == [-4, -2, 0, 2, 4, 6, 8]
    assert chart.lines_before() == ["25.00,8.33 75.00,58.33"]


def test_a_year_of_days_is_labelled_by_month():
    days = [date(2025, 12, 31) + timedelta(n) for n in range(365)]
    ticks = Chart("Paid", days, [Series("A", [1] * 365)]).x_ticks()

    assert [tick.text for tick in ticks[:2]] == ["Jan 2026", "Mar 2026"]
    assert len(ticks) == 6

"""What a run had to work around can be followed from its warnings, pages and commands."""

import re
from decimal import Decimal
from types import SimpleNamespace

from calculations.analysis import verification
from calculations.analysis.explanations import Explanation, Origin
from calculations.engine import local
from calculations.publication import results
from registers.actors import Actor
from registers.domain.batches import Batch
from registers.models.cases import Case
from registers.operations import submit
from settlement_portal.management.settling import Settler
from tests.explain.opening import RunReader
from tests.rules.test_defaults import TUESDAY, site, whole_market, yesterday
from tests.support import engine
from tests.support.market import batch, load, user
from tests.support.pages import text_of
from tests.support.runs import run_here
from tests.support.small_market import WEDNESDAY, A, B, C, SmallMarket


def test_a_warning_names_the_earlier_day_that_lacks_a_factor(db):
    market = whole_market()
    site(market)
    yesterday(market, factors=["100"])
    del market.tables["line_loss_factors"][0]  # LLF id 100, in today's first period
    load(**market.tables)

    cure = "There was no Line Loss Factor, so 1 was used. Load the factors."
    assert run_here(WEDNESDAY).warnings == [
        f"12 100: {cure} Periods: 1.",
        f"12 201: {cure} This was so on {TUESDAY}, which the run looks back on.",
    ]


def test_losses_that_are_zero_for_want_of_a_factor_stay_in_the_explanation():
    market = SmallMarket()
    market.factor("300", "1.05")
    del market.tables["line_loss_factors"][48 + 1]
    market.meter(A, llf_id="300")
    market.read(A, 100)

    with local.inputs_of(engine.as_frames(market.tables), WEDNESDAY) as inputs:
        reader = RunReader(inputs, breadth=3)
        rows = reader.rows("bm_unit_volumes").filter(bm_unit_id="2__CALDR000").head(2).to_dicts()
        given, lacking = (
            reader.open_row("bm_unit_volumes", "allocated_demand_mwh", row).open() for row in rows
        )
        losses = lacking.input_at(1)
        factor = losses.open().inputs["volume"].open().input_at(0).open().inputs["llf"]

        assert (given.input_at(1).value, given.note) == (Decimal("0.005"), "")
        assert (losses.value, factor.value) == (0, 1)
        assert factor.open().note == "No factor had been loaded, so it is 1."
        assert "No Line Loss Factor had been loaded for 12 300" in lacking.note
    assert reader.faults + reader.unchecked == []


def test_exceptions_are_counted_charted_and_opened(db, client):
    market = SmallMarket()
    market.meter(A)
    market.read(A, 10)
    for meter, gaps in ((B, {7: None, 8: None}), (C, {8: None})):
        market.meter(meter, direction="export")
        market.read(meter, 1, but=gaps)
    load(**market.tables)
    run, said = run_here(WEDNESDAY), []

    Settler.count_exceptions(SimpleNamespace(command=SimpleNamespace(say=said.append)), run)
    assert said == [
        f"{WEDNESDAY}: 2 exceptions:",
        "  1 missing_take, 0.387000 MWh at stake",  # 48 x 10 kWh in, less 46 and 47 out
        "  1 missing_export_readings, volume not estimated",
    ]

    client.force_login(user())
    page = client.get("/results/exceptions/", {"run": run.pk})
    assert [(chart.labels, chart.series[0].values) for chart in page.context["charts"]] == [
        (["Missing take", "Missing export readings"], [1, 1]),
        (["Missing take"], [Decimal("0.387")]),
    ]
    assert "The most in one period is 2, in period 8." in page.text
    link = re.search(r'href="([^"]*)"[^>]*>Not estimated<', page.text)[1].replace("&amp;", "&")
    assert "Value Not estimated" in text_of(client.get(link))
    assert ",0.000000," in b"".join(client.get(f"/results/exceptions.csv?run={run.pk}")).decode()

    kind = {"kind": "missing_export_readings"}
    cures = client.get(Case.objects.get(**kind).get_absolute_url(), follow=True).context["cures"]
    assert "Export meters unread in period 8: 2" in text_of(client.get(cures[0].url))
    periods = [Explanation(run, Actor.operator(), "exceptions", "mwh", kind, n) for n in "12"]
    listed = [re.findall(r"\d{13}", str(each.working.listing(0, 9))) for each in periods]
    assert [set(meters) for meters in listed] == [{B, C}, {B}]
    assert not any(each.verdict().disagrees for each in periods)

    before = verification.verify(run)
    results.read(run, "duos_volumes")
    after = verification.verify(run)
    assert "duos_volumes" in set(before.not_compared) - set(after.not_compared)
    assert after.tables + len(after.not_compared) == before.tables + len(before.not_compared)
    assert re.search("not made yet.*not compared: .*duos_volumes", str(before))


def test_a_row_came_from_the_files_of_its_own_table(db):
    tables = SmallMarket().tables

    def file(table: str, name: str, rows: slice = slice(None)) -> Batch:
        made = batch(table, tables[table][rows])
        made.source = name
        return made

    factors = [file("line_loss_factors", f"{n}.csv", slice(n, n + 1)) for n in range(5)]
    files = [file("parties", "who.csv"), file("bm_units", "units.csv"), *factors]
    sent = submit(files, Actor.operator()).submission
    sent.refresh_from_db()

    assert Origin("bm_units", "", {}, sent).sent.endswith("from units.csv.")
    several = "from one of 5 files, such as 0.csv, 1.csv, 2.csv."
    assert Origin("line_loss_factors", "", {}, sent).sent.endswith(several)

"""Explanations on the page, by the API and as evidence, and where a Party's must stop."""

import html
import re
from datetime import date

import pytest

from calculations import explain
from calculations.analysis.explanations import Explanation, NoSuchFigure, key_columns, key_text
from calculations.publication import results
from registers.operations.readings_access import visible_days
from tests.reference.market import read_folder
from tests.scenarios.expected import SCENARIOS
from tests.support.market import actor, load, user
from tests.support.runs import run_here

STOPS = "your explanation stops here"


def settled(scenario):
    tables = read_folder(SCENARIOS / scenario)
    load(**tables)
    return run_here(date(2026, 1, 14)), [meter["msid"] for meter in tables["metering_systems"]]


def evidence(run, party, table, column, **keys):
    found = Explanation(
        run, actor(*party.split()), table, column, {"settlement_period": "1", **keys}
    )
    return "\n".join(found.evidence())


def follow(client, page, text):
    """The page behind the first link with this text."""
    link = re.search(rf'<a[^>]* href="([^"]+)"[^>]*>{re.escape(text)}', page)
    return client.get(html.unescape(link[1])).text


@pytest.mark.paragraph("Annex S-3 9.1.1")
def test_a_supplier_clicks_from_its_total_to_a_reading_and_no_further(db, client):
    run, (own, _, _, rivals) = settled("gsp_group_correction")
    client.force_login(user("ALDR"))

    page = client.get("/results/bm-unit-volumes/").text
    total = follow(client, page, "1.160000")
    corrected = follow(client, total, "Import consumption of 2__CALDR000 in class HIC")
    volume = follow(client, corrected, "Import consumption of 2__CALDR000 in class HIC, unc")
    reading = follow(client, volume, f"Meter {own}")

    assert "Annex S-3 6.5.1" in total
    assert "1 \N{MULTIPLICATION SIGN} (1 + (1.1 \N{MINUS SIGN} 1)" in corrected
    assert "1000.000" in reading
    factor = follow(client, corrected, "GSP Group Correction Factor")
    assert STOPS in follow(client, factor, "Weighted export")
    download = follow(client, total, "Download as evidence")
    assert own in download
    assert rivals not in download

    url = f"/explain/bm-unit-volumes/allocated_demand_mwh/?run={run.pk}&settlement_period=1"
    for wrong in ("2__CBRCH000", "2__CALDR000&step=9", "2__CALDR000&step=0", "2__CALDR000&step=x"):
        assert client.get(f"{url}&bm_unit_id={wrong}").status_code == 404
    by_analyst = evidence(run, "", "gsp_group_corrections", "import_factor")
    assert rivals in by_analyst
    assert "by the operator" in by_analyst


def test_no_partys_explanation_names_a_meter_that_it_cannot_see(db):
    run, (a_import, *_) = settled("secondary_bm_units")

    for party in ("ALDR", "FLXA", "NESO"):
        who, text = actor(party), ""
        for table, column in explain.FIGURES:
            if "delivered" in column or column in ("absvd_mwh", "demand_mwh"):
                for row in results.visible(run, table, who).filter(settlement_period=1).to_dicts():
                    keys = {name: key_text(row[name]) for name in key_columns(table)}
                    # The first three lines name the run, and the row that the Party already sees.
                    lines = list(Explanation(run, who, table, column, keys).evidence(12))[3:]
                    text += "\n".join(lines)
        meters = set(re.findall(r"(?<![.\w])\d{13}\b", text))
        assert meters
        assert all(visible_days(who, meter) for meter in meters)
        assert not {"FLXA", "FLXB", "NESO"} & set(re.findall("FLX.|NESO", text)) - {party}

    absvd = evidence(run, "ALDR", "bm_unit_volumes", "absvd_mwh")
    assert "Meters without the customer's consent: -0.464" in absvd
    assert a_import not in absvd


def test_only_the_primary_supplier_opens_a_share(db):
    run, (primary, secondary, *_) = settled("shared_meters")

    assert "10.2 kWh" in evidence(run, "ALDR", "shared_meter_allocations", "kwh", msid=primary)
    by_secondary = evidence(run, "BRCH", "shared_meter_allocations", "kwh", msid=secondary)
    assert STOPS in by_secondary
    assert "10.2 kWh" not in by_secondary
    with pytest.raises(NoSuchFigure):
        evidence(run, "BRCH", "shared_meter_allocations", "kwh", msid=primary)


def test_a_baseline_keeps_back_the_days_before_its_party_held_the_pair(db):
    tables = read_folder(SCENARIOS / "baselines")
    tables["msid_pairs"][0]["effective_from"] = "2026-01-09"
    load(**tables)

    text = evidence(run_here(date(2026, 1, 14)), "FLXA", "baselines", "baseline_mwh")

    # Of the five days that it averages, FLXA held the pair on the last two.
    shown = dict(re.findall(r"Net import of \d+ on 2026-01-(\d\d), period 1: (\S+)", text))
    assert sorted(shown.values()) == ["0.13", "0.14", "?", "?", "?"]

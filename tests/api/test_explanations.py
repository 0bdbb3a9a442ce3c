from tests.explain.test_access import settled

URL = "/api/v1/results/bm-unit-volumes/explain/"


def test_a_figure_opens_step_by_step_for_its_own_party_alone(db, api):
    _, (meter, *_) = settled("gsp_group_correction")
    figure = {
        "settlement_date": "2026-01-14",
        "column": "allocated_demand_mwh",
        "settlement_period": 1,
        "bm_unit_id": "2__CALDR000",
    }
    alder = api("ALDR")

    total = alder.get(URL, {**figure, "offset": 1}).json()
    reading = alder.get(URL, {**figure, "step": "1.1.1"}).json()

    assert (total["value"], total["formula"], total["input_count"]) == ("1.16", "sum", 2)
    assert [(each["step"], each["value"]) for each in total["inputs"]] == [("2", "0.06")]
    assert reading["sources"][0]["row"]["meter_id"] == meter
    assert api("BRCH").get(URL, figure).status_code == 404
    assert alder.get(URL, {**figure, "column": "bm_unit_id"}).status_code == 400

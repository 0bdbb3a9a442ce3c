"""The items that the Annex has sent on by class: disconnection volumes and delivered volumes."""

from datetime import timedelta

import pytest

from tests.support.small_market import UNIT, WEDNESDAY, A, B, C, SmallMarket

TUESDAY = WEDNESDAY - timedelta(days=1)


def cells(market, table, *columns):
    return [tuple(row[name] for name in columns) for row in market.rows(table)]


@pytest.mark.paragraph("Annex S-3 3.10.5, 3.10.9")
def test_disconnection_volumes_and_their_losses_are_given_by_class():
    market = SmallMarket()
    classes = market.tables["consumption_component_classes"]
    classes += [c | {"ccc_id": f"SMART-{c['ccc_id']}", "segment": "smart"} for c in classes[:2]]
    market.factor("101", "1.1")
    market.meter(A, llf_id="101")
    market.meter(B)
    market.meter(C, segment="smart", llf_id="101")
    for meter, usual in {A: 50, B: 30, C: 8}.items():
        market.read(meter, usual, [TUESDAY])
        market.read(meter, 2)
        periods = {"first_period": 5, "last_period": 5, "reference_date": TUESDAY}
        market.add(
            "demand_disconnections", event_id="DC", msid=meter, settlement_date=WEDNESDAY, **periods
        )

    assert cells(market, "disconnection_components", "ccc_id", "segment", "uncorrected_mwh") == [
        ("IMPORT-CONSUMPTION", "advanced", "0.076000"),  # 48 + 28
        ("IMPORT-LOSSES", "advanced", "0.004800"),
        ("SMART-IMPORT-CONSUMPTION", "smart", "0.006000"),
        ("SMART-IMPORT-LOSSES", "smart", "0.000600"),
    ]


@pytest.mark.paragraph("Annex S-3 5.1.7, 5.2.5")
@pytest.mark.parametrize("consent_required", ["true", "false"])
def test_a_supplier_is_given_each_units_volume_by_class_within_the_consent_rule(consent_required):
    market = SmallMarket()
    market.add(
        "parameters", name="consent_required", value=consent_required, effective_from="2025-01-01"
    )
    market.factor("101", "1.1")
    for meter, consent in {A: "true", B: "false"}.items():
        market.meter(meter, llf_id="101")
        market.read(meter, 90)
        market.pair(meter, status="active", import_consent=consent)
        market.deliver(meter, 1, "0.02")
    market.pair(A, party_id="NGC", bm_unit_id="", status="active", import_consent="true")
    market.deliver(A, 1, "-0.03", "NGC")

    table = "consented_delivered_components"
    assert cells(market, table, "msid", "delivered_by", "delivered_mwh", "losses_mwh") == [
        (A, "NETSO", "-0.030000", "-0.003000"),
        (A, UNIT, "0.020000", "0.002000"),
        *[(B, UNIT, "0.020000", "0.002000")] * (consent_required == "false"),
    ]
    assert set(cells(market, table, "supplier_bm_unit_id", "ccc_id", "losses_ccc_id")) == {
        ("2__CALDR000", "IMPORT-CONSUMPTION", "IMPORT-LOSSES")
    }

import pytest

from calculations.rules.trading import credit
from calculations.rules.trading.charges import Charges
from calculations.rules.trading.monthly import has_funding_share, monthly_charges
from tests.support.trading import TODAY, F


@pytest.mark.paragraph("P344 BR29.1")
def test_reserve_cashflows_count_towards_indebtedness():
    day = Charges(rr_cashflow=F(-700), rr_deviation_cashflow=F(-100), imbalance_cashflow=F(200))
    assert credit.actual_indebtedness(day.net_credit, assessment_price=F(50)) == 20


@pytest.mark.paragraph("P344 BR30.1", "P344 BR30.2")
def test_secondary_bm_units_are_never_assessed():
    secondary = credit.Estimate(F(-500), is_secondary=True)
    primary = credit.Estimate(credit.assessed_volume(F(-10), F("0.5"), periods=48))
    assert credit.estimated_indebtedness([secondary], contracted=F(0)) == 0
    assert credit.estimated_indebtedness([secondary, primary], contracted=F(-100)) == 120 - 100


@pytest.mark.parametrize(
    ("mwh", "cover", "level"),
    [(80, 5000, 0), (81, 5000, 1), (90, 5000, 1), (91, 5000, 2), (1, 0, 2), (0, 0, 0), (-9, 0, 0)],
)
def test_default_begins_above_80_and_90_per_cent_of_cover(mwh, cover, level):
    assert credit.CreditPosition(F(mwh), F(0), F(cover), F(50)).default_level == level


@pytest.mark.paragraph("P344 BR1.4", "P344 BR1.8", "P344 BR1.9", "P344 BR2.8", "P344 BR2.3")
def test_a_virtual_lead_party_pays_its_own_charges():
    bill = monthly_charges(["vlp"], None, {"secondary": 3}, TODAY)
    assert {line.name: line.amount for line in bill} == {
        "Base Virtual Lead Party Monthly Charge": 125,
        "Secondary BM Unit Monthly Charge": 3 * 60,
    }
    assert not has_funding_share(["vlp"], None)


@pytest.mark.paragraph("P344 BR1.5", "P344 BR1.6", "P344 BR1.7", "P344 BR2.5")
def test_with_energy_accounts_it_pays_like_any_party():
    held = {"secondary": 1, "base": 14, "embedded": 2}
    assert [line.amount for line in monthly_charges(["vlp"], "energy", held, TODAY)] == [
        500,
        60,
        100,
    ]
    assert has_funding_share(["vlp", "supplier"], None)

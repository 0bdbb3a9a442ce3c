"""Whatever is instructed, traded and metered, the books balance and Suppliers are left whole."""

from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.rules.trading.market import Account, Position, Unit
from tests.support.trading import (
    GENERATOR,
    TODAY,
    F,
    acceptance,
    dispatch,
    pair,
    position,
    settle,
)

SUPPLIERS = [Unit(f"2__{n}", Account(f"S{n % 3}", "consumption"), "_C") for n in range(4)]
PAIRS = [pair(1, 9, 120, 100), pair(-1, -9, 30, 10)]


def thousandths(least, most):
    return st.integers(least * 1000, most * 1000).map(lambda n: F(n, 1000))


leads = st.fixed_dictionaries(
    {
        "is_trading": st.booleans(),
        "instructed": st.just(0) | thousandths(-2, 2),
        "moved": st.lists(thousandths(-1, 1), min_size=4, max_size=4),
        "own_assets": st.just(F(0)) | thousandths(-1, 1),
    }
)
markets = given(
    st.lists(leads, min_size=1, max_size=4),
    st.lists(thousandths(5, 20), min_size=4, max_size=4),
    thousandths(-20, 150),
    st.booleans(),
)


def secondary(number, is_trading, instructed, moved, own_assets):
    account = Account(f"V{number}", "consumption")
    unit = Unit(f"V__{number}", account, "_C", is_secondary=True, is_trading=is_trading)
    level = 2 * instructed - 10
    told = dispatch(-10, PAIRS, [acceptance(1, -40, (0, level), (30, level))] * bool(instructed))
    return position(
        unit,
        -5 + sum(moved) + own_assets,
        told,
        baseline=F(-5),
        is_active=is_trading,
        supplier_delivered={each.id: mwh for each, mwh in zip(SUPPLIERS, moved, strict=True)},
        reported_delivered=own_assets,
    )


def period(leads, demands, price, is_direct):
    metered = [sum(lead["moved"][n] for lead in leads) - mwh for n, mwh in enumerate(demands)]
    final_demand = {f"S{n}": -sum(metered[n::3]) for n in range(3)}
    modifications = TODAY.modifications - (set() if is_direct else {"P444"})
    return settle(
        position(GENERATOR, -sum(metered) * F("1.02")),
        *map(Position, SUPPLIERS, metered),
        *(secondary(n, **lead) for n, lead in enumerate(leads)),
        parameters=replace(TODAY, compensation_price=price, modifications=modifications),
        final_demand=final_demand,
    )


@settings(max_examples=60)
@markets
def test_all_cashflows_net_to_zero_and_so_does_compensation_alone(leads, demands, price, is_direct):
    system = period(leads, demands, price, is_direct).system
    assert system.net_credit == 0
    assert system.supplier_compensation == (
        system.direct_compensation + system.mutualised_compensation
    )


@settings(max_examples=60)
@markets
def test_a_suppliers_imbalance_is_what_its_customers_would_have_taken(
    leads, demands, price, is_direct
):
    sold = [
        lead | {"is_trading": True} for lead in leads if sum(lead["moved"]) + lead["own_assets"]
    ]
    settled = period(sold, demands, price, is_direct)
    tlm = settled.units[SUPPLIERS[0].id].tlm
    for n in range(3):
        account = settled.accounts[Account(f"S{n}", "consumption")]
        assert account.volumes.imbalance == -sum(demands[n::3]) * tlm
        if is_direct:
            moved = sum(mwh for lead in sold for mwh in lead["moved"][n::3])
            assert settled.parties[f"S{n}"].supplier_compensation == moved * price

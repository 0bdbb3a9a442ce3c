"""Accounts and Trading Charges (Section T 4.5 to 4.10)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from calculations.engine.trading import figures
from calculations.engine.trading.result_tables import MUTUALISED, NET, UNIT_CHARGES
from calculations.engine.trading.rows import exact
from calculations.explain.context import Context
from calculations.explain.steps import OTHERS_DATA, Step, Working
from calculations.explain.trading import compensation, losses, system
from calculations.explain.trading.scene import Scene, described, stated, step, sum_of
from calculations.explain.trading.unit_charges import UnitSteps
from calculations.rules.formula import Formula
from calculations.rules.trading import accounts, charges
from calculations.rules.trading.accounts import credited_energy
from calculations.rules.trading.charges import CREDIT_SIGNS, Charges
from calculations.rules.trading.exact import total
from calculations.rules.trading.market import Account
from registers.domain import calendar


def _reallocated(unit: UnitSteps, party_id: str) -> Working:
    rows = unit.scene.rows("reallocations", bm_unit_id=unit.name, party_id=party_id)
    given = next(r for r in unit.settled.position.reallocations if r.party_id == party_id)
    inputs = {
        "metered": unit["metered_mwh"],
        "balancing_services": unit["balancing_services_mwh"],
        "percent": stated("Its share", given.percent, "%", "reallocations", rows, "percent"),
        "fixed": stated("Its fixed volume", given.fixed, "MWh", "reallocations", rows, "fixed_mwh"),
        "tlm": unit["tlm"],
    }
    return Working.of(accounts.REALLOCATED, inputs)


def _credited(unit: UnitSteps, account: Account) -> Step:
    """What one BM Unit credits to one account."""
    scene, parts = unit.scene, credited_energy(unit.settled)

    def working() -> Working:
        if not scene.x.viewer.acts_for(unit.unit.account.party_id):
            return OTHERS_DATA
        if account != unit.unit.account:
            return _reallocated(unit, account.party_id)
        others = [other for other in parts if other != account]
        reallocated = step(
            "Reallocated",
            total(parts[other] for other in others),
            "MWh",
            lambda: sum_of(_credited(unit, other) for other in others),
        )
        inputs = {"metered": unit["metered_mwh"], "tlm": unit["tlm"], "reallocated": reallocated}
        return Working("metered * tlm - reallocated", inputs)

    title = f"Credited to {account.party_id} from {unit.name}"
    return step(title, parts.get(account), "MWh", working, "Section T 4.5.1")


def _services(unit: UnitSteps) -> Step:
    column = "secondary_non_delivered_mwh" if unit.unit.is_secondary else "balancing_services_mwh"
    working = Working("volume * tlm", {"volume": unit[column], "tlm": unit["tlm"]})
    return step(unit.name, unit.settled.account_services, "MWh", lambda: working, "P344 BR23.9")


def _contracts(scene: Scene, account: Account) -> Iterator[Step]:
    for side in ("seller", "buyer"):
        key = {f"{side}_id": account.party_id, f"{side}_account": account.kind}
        for row in scene.rows("energy_contracts", **key):
            title = f"Contract {row['contract_id']}"
            sold = stated(title, exact(row["mwh"]), "MWh", "energy_contracts", [row], "mwh")
            yield sold.less_if(side == "buyer")


def _residual_weight(scene: Scene, account: Account) -> Working:
    units = (UnitSteps(scene, name) for name in scene.settled.units)
    terms = (
        _credited(each, account).less_if(not scene.settled.losses.is_delivering(each.unit))
        for each in units
        if not each.unit.is_interconnector
    )
    note = "Credited energy, delivering less offtaking, without interconnectors."
    return replace(sum_of(terms), note=note)


def _residual_proportion(scene: Scene, account: Account) -> Working:
    weights = {
        other: held.volumes.residual_weight
        for other, held in scene.settled.accounts.items()
        if other.party_id != scene.period.netso
    }
    if account not in weights or not (whole := total(weights.values())):
        return Working("0", note="This account takes no part of the residual.")
    each = {
        a: step(" ".join(a), w, "MWh", partial(_residual_weight, scene, a))
        for a, w in weights.items()
    }
    every = step("All accounts", whole, "MWh", scene.for_bscco(lambda: sum_of(each.values())))
    return Working("own / every_account", {"own": each[account], "every_account": every})


def account_figure(scene: Scene, account: Account, column: str) -> Step:
    def own(name: str) -> Step:
        return account_figure(scene, account, name)

    def units() -> list[UnitSteps]:
        return [UnitSteps(scene, name) for name in scene.settled.units]

    def imbalance_cashflow() -> Working:
        if account.party_id == scene.period.netso:
            return Working("0", note="The NETSO's accounts pay no imbalance.")
        inputs = {"imbalance": own("imbalance_mwh"), "price": system.system_price(scene)}
        return Working.of(accounts.IMBALANCE_CASHFLOW, inputs)

    def residual_cashflow() -> Working:
        residual = step(
            "Total System Residual Cashflow",
            scene.settled.total_residual,
            "£",
            lambda: _of_totals(scene, charges.TOTAL_RESIDUAL),
            "P344 BR18.4",
        )
        inputs = {"proportion": own("residual_proportion"), "residual": residual}
        return Working("proportion * residual", inputs)

    workings: dict[str, Callable[[], Working]] = {
        "credited_mwh": lambda: sum_of(_credited(unit, account) for unit in units()),
        "balancing_services_mwh": lambda: sum_of(
            _services(unit) for unit in units() if unit.unit.account == account
        ),
        "deviation_mwh": lambda: sum_of(
            compensation.account_deviation(unit) for unit in units() if unit.unit.account == account
        ),
        "contracted_mwh": lambda: sum_of(_contracts(scene, account)),
        "imbalance_mwh": lambda: Working.of(
            accounts.IMBALANCE, {name: own(f"{name}_mwh") for name in accounts.IMBALANCE.names}
        ),
        "imbalance_cashflow_gbp": imbalance_cashflow,
        "residual_proportion": lambda: _residual_proportion(scene, account),
        "residual_cashflow_gbp": residual_cashflow,
    }
    value = figures.account_imbalance(account, scene.settled.accounts[account])[column]
    return described("account_imbalances", column, " ".join(account), value, workings[column])


def _net(line: Callable[[str], Step]) -> Working:
    return sum_of(line(f"{name}_gbp").less_if(sign < 0) for name, sign in CREDIT_SIGNS.items())


def _of_totals(scene: Scene, formula: Formula) -> Working:
    return Working.of(formula, {name: system_total(scene, f"{name}_gbp") for name in formula.names})


def system_total(scene: Scene, column: str) -> Step:
    """A figure of the period's row of `system_cashflows`. Only BSCCo sees each Party's part."""
    if column == "losses_mwh":
        return losses.transmission_losses(scene)
    if column.endswith("_offset_factor"):
        return losses.offset(scene, delivering=column.startswith("delivering"))
    workings: dict[str, Callable[[], Working]] = {
        "total_rr_cashflow_gbp": lambda: _of_totals(scene, charges.TOTAL_RR),
        "system_operator_cashflow_gbp": lambda: _of_totals(scene, charges.SYSTEM_OPERATOR),
        NET.name: lambda: _net(partial(system_total, scene)),
    }
    by_party = scene.for_bscco(
        lambda: sum_of(charge(scene, party_id, column) for party_id in scene.settled.parties)
    )
    value = next(figures.system_cashflows(scene.period, scene.settled))[column]
    whose = f"all Parties, period {scene.number}"
    return described("system_cashflows", column, whose, value, workings.get(column, by_party))


def charge(scene: Scene, party_id: str, column: str) -> Step:
    """One of a Party's Trading Charges in one period, or their net."""

    def working() -> Working:
        if column == NET.name:
            return _net(lambda name: charge(scene, party_id, name))
        if column in (figure.name for figure in UNIT_CHARGES):
            units = (UnitSteps(scene, name) for name in scene.settled.units)
            return sum_of(u[column] for u in units if u.unit.account.party_id == party_id)
        if column == MUTUALISED.name:
            return compensation.funding(scene, party_id, UnitSteps)
        if column != "system_operator_cashflow_gbp":
            held = (a for a in scene.settled.accounts if a.party_id == party_id)
            return sum_of(account_figure(scene, account, column) for account in held)
        if party_id != scene.period.netso:
            return Working("0", note="Only the NETSO has this.")
        return _of_totals(scene, charges.SYSTEM_OPERATOR)

    value = figures.pounds(scene.settled.parties.get(party_id, Charges()))[column]
    return described(
        "trading_charges", column, f"{party_id}, period {scene.number}", value, working
    )


def daily_charge(x: Context, party_id: str, column: str) -> Step:
    scenes = [Scene(x, number) for number in calendar.periods(x.day)]
    day = Charges.summing(scene.settled.parties.get(party_id, Charges()) for scene in scenes)

    def line(name: str) -> Step:
        def working() -> Working:
            if name == NET.name:
                return _net(line)
            return sum_of((charge(scene, party_id, name) for scene in scenes), "round(sum, 0.01)")

        value = figures.statement(day)[name]
        return described("daily_trading_charges", name, party_id, value, working)

    return line(column)

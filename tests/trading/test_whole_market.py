"""A run pools the BM Units that were told nothing, and shares its periods between workers. The
figures are those of the rules applied to one BM Unit at a time, in Python's own fractions."""

import random
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest

from calculations.engine import local, settlement
from calculations.engine.trading import stage
from calculations.engine.trading.day import VOLUME_RESULTS
from calculations.engine.trading.result_tables import BY_NAME
from calculations.engine.trading.whole_market.settled_periods import SettledPeriods
from calculations.engine.volumes import Volumes
from calculations.lifecycle import runs, shared_periods
from calculations.publication import long_work
from calculations.rules.trading.period import settle_period
from registers.domain import calendar
from settlement_portal.servers.processes import wait_until
from tests.support import trading_day as t
from tests.support.runs import run_here
from tests.support.settled import exported

DAYS = {1: t.DAY, 2: t.DAY.replace(month=10, day=25), 3: t.DAY.replace(month=3, day=29)}


def market(seed):
    """The paper market, and 24 stations of every kind that is or is nearly quiet."""
    draw, day = random.Random(seed), DAYS[seed]
    since, periods = {"effective_from": day}, calendar.periods(day)
    more = {name: [] for name in stage.INPUT_TABLES}

    def number(most, places):
        return Decimal(draw.randint(-most * 10**places, most * 10**places)).scaleb(-places)

    def line(unit, start, minutes, **cells):
        return t.line(unit, start, minutes, number(60, 3), **cells) | {"level_to": number(60, 3)}

    more["parties"] = [{"party_id": id, "name": id, "roles": ["trader"]} for id in "ABC"]
    for n in range(24):
        unit = {"bm_unit_id": f"T_{n}"}
        kind = draw.choice(["transmission", "transmission", "embedded", "interconnector", "base"])
        account = draw.choice(["production", "consumption"])
        lead = {"party_id": draw.choice("ABC"), "production_consumption": account}
        more["bm_units"].append(unit | lead | since | {"type": kind, "gsp_group": "_C"})
        if n % 2:
            more["trading_units"].append(
                unit | since | {"trading_unit_id": draw.choice(["_C", "U"])}
            )
        if n != 5:
            more["transmission_loss_factors"].append(unit | since | {"factor": number(3, 7) / 100})
        for period in periods:
            when = {"settlement_date": day, "settlement_period": period}
            start, cut = calendar.period_start(day, period), draw.choice([30, 30, 7, 13.5])
            if (n, period) != (7, 9):
                more["metered_volumes"].append(unit | when | {"mwh": number(30, 6) * (n != 3)})
            if n % 4 == 0:
                continue
            lines = [line(f"T_{n}", start, cut)]
            if cut < 30 and (n, period) != (9, 1):  # that one stops short, and so is held
                lines.append(line(f"T_{n}", start + timedelta(minutes=cut), 30 - cut))
            more["physical_notifications"] += [] if (n, period) == (10, 4) else lines
            if n in (1, 2) and period % 9 == 0:
                for pair in (-2, -1, 1, 2):
                    width = {"level_from": 9 * pair, "level_to": 5 * pair}
                    prices = {"pair": pair, "bid_price": 40 + pair, "offer_price": 60 + 9 * pair}
                    more["bid_offer_pairs"].append(line(f"T_{n}", start, 30, **prices) | width)
                for id in (0, 1):
                    told = {"acceptance_id": f"{period}{id}", "accepted_at": start}
                    begins = start + timedelta(minutes=draw.randint(0, 20))
                    more["acceptances"].append(line(f"T_{n}", begins, 17, **told))
    when = {"settlement_date": day, "settlement_period": 6}
    more["reallocations"] = [{"bm_unit_id": "T_11", "party_id": "SUPP", "percent": 40, **when}]
    more["balancing_services_volumes"] = [{"bm_unit_id": "T_13", "absvd_mwh": 2, **when}]
    return t.market(day, **{name: rows for name, rows in more.items() if rows}), day


@pytest.mark.parametrize("seed", DAYS)
def test_pools_and_parts_give_the_figures_of_one_bm_unit_at_a_time(seed):
    tables, day = market(seed)
    with local.inputs_of(tables, day) as inputs:
        volumes = Volumes(inputs)
        published = {name: settlement.volume_table(volumes, name) for name in VOLUME_RESULTS}
        plain, quick = stage.trading_day(inputs, published), stage.market_day(inputs, published)
    assert 10 < len(quick.quiet.names) < 20
    periods = calendar.periods(day)
    parts = [SettledPeriods.of(quick, each, BY_NAME) for each in (periods[:20], periods[20:])]
    found = stage.gather(quick, [parts[0], SettledPeriods.from_frames(parts[1].as_frames())])

    expected = stage.settle_day(plain)
    assert found.tables.keys() == expected.tables.keys()
    for name, rows in expected.tables.items():
        assert (name, found.tables[name].rows()) == (name, rows.rows())
    assert (found.checks, found.findings) == (expected.checks, expected.findings)
    assert {"missing_metered_volume", "missing_loss_factor"} <= {f.kind for f in found.findings}
    assert found.tables["accepted_volumes"].filter(pl.col("pair").abs() > 1).height

    # A program that gives the rules Python's fractions gets Python's back.
    charges = settle_period(plain.period(9)).system
    assert {type(amount) for amount in vars(charges).values()} == {Fraction}


def test_another_worker_settles_some_periods_and_the_bytes_are_the_same(worker, monkeypatch):
    t.send(**{name: rows.to_dicts() for name, rows in t.market().items()})
    worker.wait_until_idle()
    alone = exported(run_here(t.DAY))
    ask, here = shared_periods._ask_for_help, []

    def ask_and_wait(run):
        ask(run)
        assert wait_until(lambda: f"periods 1 to 6 of run {run.pk}" in worker.log(), 60)

    monkeypatch.setattr(long_work, "PROMPT_TRADED_UNITS", 0)
    monkeypatch.setattr(runs, "offer", lambda *_: None)
    with monkeypatch.context() as helped:
        helped.setattr(shared_periods, "_ask_for_help", ask_and_wait)
        helped.setattr(SettledPeriods, "of", lambda *arguments: here.append(arguments))
        assert exported(run_here(t.DAY)) == alone
    assert here == []

    monkeypatch.setattr(shared_periods, "_ask_for_help", lambda run: None)  # the tasks are lost
    assert exported(run_here(t.DAY)) == alone

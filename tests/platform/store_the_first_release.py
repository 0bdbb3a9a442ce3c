"""How `homes/first-release.tar.xz` was made. It is a record: never make that file again.

It runs on the first release's code, and so uses only what that has:

    git archive ec2495c | tar -x -C RELEASE
    cd RELEASE && SETTLEMENT_PORTAL_HOME=NEW python manage.py shell < THIS_FILE

The archive has a backup, and beside it what the release itself gave for the same installation: each
run's export, each register's export, its cases and two API tokens.
"""

import json
import shutil
from datetime import timedelta
from pathlib import Path

from django.contrib.auth.models import User
from django.test import Client, override_settings

from calculations.export import export
from registers.domain import calendar
from registers.domain.tables import TABLES
from registers.models.cases import Case
from registers.models.records import MODELS
from registers.operations import casework
from settlement_portal import backups
from settlement_portal.accounts import tokens
from settlement_portal.accounts.teams import Team
from tests.support import market as m
from tests.support import trading_day as t
from tests.support.runs import DAY, day_of_readings, run_here

KEPT = Path("first-release")
PASSWORD = "a password of the first release"
HOUR = calendar.period_start(DAY, 31).isoformat()
RESERVE = {"auction_start": HOUR, "resolution": "PT60M", "position": 1, "direction": "up"}
OTHER_ROWS = {
    "pair_confirmations": {"agent_id": "DATA", "msid": m.IMPORT_1, "answer": "confirmed"},
    "delivered_volumes": {},
    "event_days": {"party_id": "FLXA", "import_id": m.IMPORT_1},
    "submitted_expected_volumes": {"party_id": "FLXA", "bm_unit_id": "V__CFLXA001", "mwh": 1},
    "emr_declarations": {},
    "non_final_demand_declarations": {},
    "gsp_groups": {"gsp_group": "_C", "name": "London"},
    "market_participants": {"participant_id": "ALDR", "name": "Alder Energy"},
    "market_participant_roles": {"participant_id": "ALDR", "role_code": "X"},
    "line_loss_factors": {},
    "demand_disconnections": {"event_id": "E1", "msid": m.IMPORT_1, "first_period": 3}
    | {"last_period": 4, "reference_date": "2026-06-10"},
    "non_bm_stor_volumes": {"msid": m.IMPORT_1, "mwh": "0.001"},
    "party_roles": {"party_id": "FLXB", "role": "vlp"},
    "parameters": {"name": "ncsp_default", "value": "0.5"},
    "load_shape_categories": {"category_id": "AHI", "segment": "advanced", "de_minimis": 1}
    | {"connection_type": "H", "direction": "import"},
    "balancing_services_volumes": {"bm_unit_id": t.GENERATOR, "absvd_mwh": "0.1"},
    "credit_assessments": {"bm_unit_id": t.GENERATOR, "capacity_mw": 20, "load_factor": "0.5"},
    "credit_cover": {"party_id": "GENR", "amount": 1000},
    "reallocations": {"bm_unit_id": t.GENERATOR, "party_id": "SUPP", "fixed_mwh": 1},
    "trading_units": {"bm_unit_id": t.GENERATOR, "trading_unit_id": "STATION"},
    "transmission_loss_factors": {"bm_unit_id": t.GENERATOR, "factor": "0.01"},
    "dynamic_data": {"bm_unit_id": t.GENERATOR, "notified_at": HOUR, "value": 5}
    | {"item": "stable_export_limit"},
    "exchange_rates": {"provider": "Bank", "eur_per_gbp": "1.2"},
    "rr_activations": {"bm_unit_id": t.GENERATOR, "mw": 2, "price": 70, **RESERVE},
    "rr_bids": {"bid_id": "B1", "party_id": "GENR", "bm_unit_id": t.GENERATOR, "maximum_mw": 2}
    | {"price": 70, "status": "available", **RESERVE},
    "rr_interconnector_schedules": {"interconnector_id": "IFA", "mw": 1, **RESERVE},
    "rr_need_met": {"mw": 3, "price": 70, **RESERVE},
    "rr_suspensions": {"party_id": "FLXB", "reason": "Credit"},
    "declaration_exclusions": {"declaration_id": "NFD-1", "reason": "The Panel's decision"}
    | {"effective_from": "2026-09-01"},
}
DAYS = (DAY, DAY + timedelta(days=1))


def fill():
    trading = t.market()
    del trading["msid_pairs"], trading["delivered_volumes"], trading["metering_systems"]
    del trading["readings"]
    t.send(**{name: rows.to_dicts() for name, rows in trading.items()})
    m.load(**m.MARKET)
    m.load(allocation_schedules=m.schedule(submitted_at="2025-12-01T00:00:00Z"))
    for name, cells in OTHER_ROWS.items():
        since = {"effective_from": "2026-06-01"} if "effective_from" in TABLES[name].key else {}
        m.load(**{name: [m.row(name, **(since | cells))]})
    for day in DAYS:
        m.load(
            readings=[
                *day_of_readings(m.IMPORT_1, 20, day, periods=range(1, 48)),
                *day_of_readings(m.EXPORT_1, 10, day),
                *day_of_readings(m.PRIMARY, 50, day),
            ]
        )
    runs = [run_here(day) for day in DAYS]
    m.load(readings=day_of_readings(m.PRIMARY, 60))
    runs.append(run_here(DAY, "R1"))
    northern = m.row("msid_pairs", import_msid=m.NORTHERN, bm_unit_id="V__PFLXA001")
    m.send(m.actor("FLXA"), reason="Held since January", msid_pairs=[northern])
    empty = [name for name, model in MODELS.items() if not model.objects.exists()]
    assert not empty, empty
    assert TABLES.keys() - MODELS.keys() == {"readings"}
    return runs


def main():
    for run in fill():
        export([run], KEPT / "runs" / f"{run.settlement_date} {run.run_type}")
    for case in Case.objects.filter(kind="missing_reading", subject=m.IMPORT_1):
        casework.comment(case, m.actor(), f"Chased for {case.settlement_date}")
    for user in User.objects.all():
        user.set_password(PASSWORD)
        user.save()
    issued = {
        party: tokens.issue(Team.of(party), "stored", level, 36_500, m.user())
        for party, level in (("", "analyst"), ("FLXA", "editor"))
    }
    api = Client(headers={"Authorization": f"Bearer {issued['']}"})
    (KEPT / "registers").mkdir()
    for name in MODELS:
        rows = api.get(f"/api/v1/{name.replace('_', '-')}/export.csv").getvalue()
        (KEPT / "registers" / f"{name}.csv").write_bytes(rows)
    cases = [api.get(f"/api/v1/exceptions/{case.pk}/").json() for case in Case.objects.all()]
    said = {"password": PASSWORD, "tokens": issued, "cases": cases}
    (KEPT / "said.json").write_text(json.dumps(said, indent=1))
    backups.back_up(KEPT / "backup")
    shutil.make_archive(str(KEPT), "xztar", KEPT)


if __name__.startswith("django."):  # read by the shell
    with override_settings(ALLOWED_HOSTS=["testserver"]):
        main()

"""The schema, its page, the manual's client, and schemathesis on a real server."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema

from registers.domain.tables import TABLES
from settlement_portal.api.common.parsing import RequestThrottle
from tests.support import market as m
from tests.support.runs import day_of_readings, run_here

MANUAL = Path(__file__).parents[2] / "docs" / "api.md"
# Every register and result table has the same routes, so by default a few stand for the rest.
FUZZED = os.environ.get(
    "FUZZED_ROUTES",
    r"^/api/v1/(msid-pairs|readings|runs|losses|facilities|results/bm-unit-volumes)/",
)


def test_the_schema_is_open_valid_and_made_without_warnings(client, db):
    schema = client.get("/api/schema/").json()

    validate_schema(schema)
    assert not GENERATOR_STATS
    assert {f"/api/v1/{name.replace('_', '-')}/" for name in TABLES} <= set(schema["paths"])


def test_the_schema_can_be_browsed_by_anyone(client, db):
    topics = re.findall(r'href="(\?topic=[^"]+)"', client.get("/api/docs/").text)

    assert {client.get(f"/api/docs/{topic}").status_code for topic in topics} == {200}
    assert "The Import Metering System." in client.get("/api/docs/?topic=msid-pairs").text


@pytest.fixture
def settled(transactional_db):
    m.load_market()
    m.load(readings=day_of_readings(m.IMPORT_1, "100"))
    run_here()


def test_the_manuals_client_works(live_server, settled, token_of, tmp_path, monkeypatch, capsys):
    (tmp_path / "schedule.csv").write_text(
        "schedule_id,primary_msid,effective_from,method,msid,value\n"
        f"AS-1,{m.PRIMARY},2099-01-01,percentage,{m.PRIMARY},\n"
        f"AS-1,{m.PRIMARY},2099-01-01,percentage,{m.SECONDARY},40\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PORTAL_URL", live_server.url)
    monkeypatch.setenv("IMPORT_MSID", m.IMPORT_2)
    monkeypatch.setenv("VLP_TOKEN", token_of("FLXA"))
    monkeypatch.setenv("SUPPLIER_TOKEN", token_of("ALDR"))

    exec(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1], {})

    pair, schedule, *volumes = capsys.readouterr().out.splitlines()
    assert pair.startswith("MSID Pairs: 1 added")
    assert schedule.startswith("Allocation Schedules: 2 added")
    assert [int(line.split()[0]) for line in volumes] == list(range(1, 49))


def test_schemathesis_finds_no_error_and_no_answer_outside_the_schema(
    live_server, settled, token_of, tmp_path, monkeypatch
):
    monkeypatch.setattr(RequestThrottle, "rate", "1000000/second", raising=False)
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{live_server.url}/api/schema/"),
        *("--header", f"Authorization: Bearer {token_of(None)}"),
        *("--checks", f"{checks},content_type_conformance"),
        *("--include-path-regex", FUZZED, "--phases", "fuzzing"),
        *("--max-examples", os.environ.get("FUZZED_EXAMPLES", "8"), "--seed", "1", "--no-shrink"),
        *("--suppress-health-check", "all", "--no-color"),
    ]

    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert done.returncode == 0, done.stdout + done.stderr

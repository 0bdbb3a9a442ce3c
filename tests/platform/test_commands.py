"""The real command, from files to results, on a home of its own."""

import json
import time
import urllib.request
from contextlib import suppress

import psutil
import psycopg
import pytest

from settlement_portal.servers import postgres
from settlement_portal.servers.lease import lease
from settlement_portal.servers.processes import wait_until
from tests.support.commands import Installation
from tests.support.settled import DAY, contents


def kill_at_some_moment(installation, chance, *arguments, within):
    """SIGKILL a command once it has begun on the home: alone, or with all that it started."""
    earlier = set(installation.home.running.glob("lease-*"))
    command = installation.start(*arguments)
    assert wait_until(lambda: set(installation.home.running.glob("lease-*")) - earlier, 120)
    time.sleep(chance.uniform(0, within))
    for process in installation.processes() if chance.random() < 0.5 else [command]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    command.wait()


def assert_the_trail_is_out_of_reach(home):
    table = "settlement_portal_auditevent"
    host = str(postgres.socket_folder(home))
    with psycopg.connect(
        host=host, port=5432, user=postgres.USER, dbname=postgres.DATABASE, autocommit=True
    ) as session:
        for statement in (
            f"DELETE FROM {table}",
            f"DROP TRIGGER append_only ON {table}",
            f"DROP TABLE {table}",
            "DROP FUNCTION refuse_to_rewrite CASCADE",
            "DROP SCHEMA public CASCADE",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                session.execute(statement)
        assert ("load",) in session.execute(f"SELECT subject FROM {table}").fetchall()


def test_killed_commands_then_a_backup_while_serving_then_a_restore(
    market, undisturbed, tmp_path, chance
):
    with (
        Installation(tmp_path / "a home", SETTLEMENT_PORTAL_WEB_PROCESSES="1") as site,
        Installation(tmp_path / "new") as restored,
    ):
        kill_at_some_moment(site, chance, "load", market, within=5)
        assert "Metering Systems: " in site.run("load", market).stdout
        kill_at_some_moment(site, chance, "run", "--date", DAY, within=3)

        log = tmp_path / "serve.log"
        with log.open("w") as stream:
            serve = site.start("serve", "--port", "0", stderr=stream)
        address = serve.stdout.readline().removeprefix("Serving at ").strip()
        assert "settlement-portal createsuperuser" in log.read_text()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert all(json.load(direct.open(f"{address}health/")).values())
        assert_the_trail_is_out_of_reach(site.home)

        assert "Published run" in site.run("run", "--date", DAY).stdout
        site.run("backup", tmp_path / "backup")
        serve.terminate()
        with lease(restored.home):
            restored.run("restore", tmp_path / "backup")
            restored.run("export", "--date", DAY, "--out", tmp_path / "out")
            restored.run("verify")
            assert_the_trail_is_out_of_reach(restored.home)
        assert contents(tmp_path / "out") == undisturbed
        assert restored.home.secret_key() == site.home.secret_key()

        assert serve.wait(120) == 0
        assert site.processes() == restored.processes() == []


def test_settle_ignores_real_servers_and_leaves_only_its_results(market, undisturbed, tmp_path):
    (scratch := tmp_path / "tmp").mkdir()
    real = {
        "DATABASE_URL": f"postgres:///real?host={tmp_path}",
        "REDIS_URL": f"unix://{tmp_path}/absent.sock",
        "SETTLEMENT_PORTAL_STORE_URL": str(tmp_path / "store"),
    }
    with Installation(tmp_path / "home", TMPDIR=str(scratch), **real) as site:
        site.run("settle", market, "--date", DAY, "--out", tmp_path / "out")
    assert contents(tmp_path / "out") == undisturbed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "tmp"]
    assert not list(scratch.iterdir())


def test_a_wrong_call_has_status_2_and_starts_nothing(tmp_path):
    with Installation(tmp_path / "home") as site:
        wrong = site.run("run", "--date", "14/01/2026", status=2)
    assert (wrong.stdout, site.home.cluster.exists()) == ("", False)
    assert "Write it like 2026-06-17" in wrong.stderr


def test_production_settings_pass_djangos_deployment_checks(tmp_path):
    with Installation(tmp_path, SETTLEMENT_PORTAL_URL="https://settlement.example.org") as site:
        assert "no issues" in site.run("check", "--deploy", "--fail-level", "WARNING").stdout


def test_a_store_that_would_move_with_the_working_folder_is_refused(tmp_path):
    with Installation(tmp_path, SETTLEMENT_PORTAL_STORE_URL="store") as site:
        assert "Give a folder's full path" in site.run("upgrade", status=1).stderr

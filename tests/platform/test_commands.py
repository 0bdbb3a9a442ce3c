"""The real command, from files to results, on a home of its own."""

import json
import time
import urllib.request
from contextlib import suppress

import psutil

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


def test_killed_commands_then_a_backup_while_serving_then_a_restore(
    market, undisturbed, tmp_path, chance
):
    with Installation(tmp_path / "a home") as site, Installation(tmp_path / "new") as restored:
        kill_at_some_moment(site, chance, "load", market, within=6)
        assert "Metering Systems: " in site.run("load", market).stdout
        kill_at_some_moment(site, chance, "run", "--date", DAY, within=3)

        log = tmp_path / "serve.log"
        with log.open("w") as stream:
            serve = site.start("serve", "--port", "0", stderr=stream)
        address = serve.stdout.readline().removeprefix("Serving at ").strip()
        assert "settlement-portal createsuperuser" in log.read_text()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert all(json.load(direct.open(f"{address}health/")).values())

        assert "Published run" in site.run("run", "--date", DAY).stdout
        site.run("backup", tmp_path / "backup")
        serve.terminate()
        restored.run("restore", tmp_path / "backup")
        restored.run("export", "--date", DAY, "--out", tmp_path / "out")
        assert contents(tmp_path / "out") == undisturbed
        restored.run("verify")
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

import os
import stat

import pytest

from settlement_portal.errors import CannotProceed
from settlement_portal.installation.home import Home


def test_each_home_makes_its_own_private_key_and_keeps_it(tmp_path):
    one, other = Home(tmp_path / "one"), Home(tmp_path / "other")
    assert one.secret_key() == one.secret_key() != other.secret_key()
    assert stat.S_IMODE((one.path / "secret_key").stat().st_mode) == 0o600


@pytest.mark.parametrize(("version", "reason"), [("99", "format version 99"), ("x", "damaged")])
def test_a_format_that_this_release_cannot_read_is_refused_untouched(tmp_path, version, reason):
    (tmp_path / "format_version").write_text(version)
    with pytest.raises(CannotProceed, match=reason):
        Home(tmp_path).prepare()
    assert [path.name for path in tmp_path.iterdir()] == ["format_version"]


def test_a_home_that_cannot_be_made_names_the_variable(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CannotProceed, match="Set SETTLEMENT_PORTAL_HOME"):
        Home(tmp_path / "file" / "home").prepare()


def test_a_throwaway_home_forgets_everything_that_could_reach_real_data(monkeypatch):
    real = ["DATABASE_URL", "REDIS_URL", "SETTLEMENT_PORTAL_STORE_URL"]
    monkeypatch.setattr(os, "environ", dict.fromkeys([*real, "SETTLEMENT_PORTAL_HOME"], "real"))
    assert Home.use_throwaway().is_throwaway
    assert "real" not in os.environ.values()

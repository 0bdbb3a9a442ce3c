"""What `load` and `export` say. They are called in this process, which is quicker."""

import pytest
from django.core.management import call_command

from registers.models.parties import Party
from settlement_portal.errors import CannotProceed

pytestmark = pytest.mark.django_db

PARTIES = "party_id,name,roles\nSUP1,First Supplier,supplier\n"


def test_loading_a_folder_twice_changes_nothing_and_names_what_it_passed_over(tmp_path, capsys):
    (tmp_path / "parties.csv").write_text(PARTIES)
    (tmp_path / "README.md").write_text("# Our files\n\nDate, time and kWh for June.\n")
    (tmp_path / ".hidden.csv").write_text("nonsense")
    (tmp_path / "expected").mkdir()
    call_command("load", tmp_path)
    call_command("load", tmp_path, tmp_path / "parties.csv")
    out, errors = capsys.readouterr()
    assert out.splitlines() == [
        "Parties: 1 added, 0 changed, 0 left alone",
        "Parties: 0 added, 0 changed, 1 left alone",
    ]
    assert "README.md: passed over" in errors


def test_the_faults_of_every_file_are_listed_and_nothing_is_saved(tmp_path, capsys):
    (tmp_path / "parties.csv").write_text(PARTIES)
    (tmp_path / "mystery.csv").write_text("colour,size\nred,4\n")
    (tmp_path / "parameters.csv").write_text("name,value,effective_from\nncsp_default,1,soon\n")
    with pytest.raises(SystemExit, match="1"):
        call_command("load", tmp_path)
    out, errors = capsys.readouterr()
    assert (out, Party.objects.count()) == ("", 0)
    assert "mystery.csv: " in errors
    assert "parameters.csv: Row 2, effective_from: " in errors


def test_a_folder_with_no_table_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit, match="1"):
        call_command("load", tmp_path)
    assert "no table directly in this folder" in capsys.readouterr().err


def test_exporting_a_day_that_has_no_run_says_how_to_make_one(tmp_path):
    with pytest.raises(CannotProceed, match="settlement-portal run --date 2026-06-17"):
        call_command("export", "--date", "2026-06-17", "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()

"""The first few cases of each fuzzer. `python -m tests.files.fuzz` runs them at length."""

from random import Random

import pytest

from tests.files.fuzz import PARSERS


@pytest.mark.parametrize("parser", PARSERS)
def test_damaged_input_gives_clean_rows_or_a_clear_refusal(parser, tmp_path):
    for seed in range(500 if parser == "cells" else 15):
        PARSERS[parser](Random(seed), tmp_path / "upload")


def test_a_zip_whose_member_has_lost_its_name(tmp_path):
    PARSERS["packed"](Random(103_700), tmp_path / "upload")

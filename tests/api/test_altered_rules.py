"""A rule is altered, and the explanation says so on the page, in the API and as text."""

import html
from io import StringIO

import polars as pl
import pytest
from django.core.management import call_command

from calculations.analysis import explanations
from calculations.rules.formula import Formula
from calculations.rules.supplier_volumes import correction
from tests.explain.test_access import settled
from tests.support.market import user

KEYS = {"settlement_period": 1, "gsp_group": "_C", "supplier_id": "ALDR"}
API = "/api/v1/results/supplier-takes/explain/"
supplier_takes = correction.supplier_takes


def doubled(demand):
    return supplier_takes(demand).with_columns(pl.col("cap_take_mwh") * 2)


@pytest.fixture
def shown(db, client, api):
    """ALDR's Cap Take, which is 1.16 + 0.61 MWh in its two BM Units, wherever it is shown."""

    def show(run):
        client.force_login(user("ALDR"))
        query, url = {"run": run.pk, **KEYS}, "/explain/supplier-takes/cap_take_mwh"
        page, download = (client.get(f"{url}{end}", query).text for end in ("/", ".txt"))
        printed, keys = StringIO(), (f"{name}={value}" for name, value in KEYS.items())
        arguments = ("supplier_takes", "cap_take_mwh", *keys, "--date", "2026-01-14")
        call_command("explain", *arguments, stdout=printed)
        answer = api("ALDR").get(API, {**query, "column": "cap_take_mwh"}).json()
        return [html.unescape(page), download, printed.getvalue(), answer["warning"]], answer

    return show


def test_a_rule_that_leaves_its_explanation_behind_is_caught(shown, monkeypatch):
    monkeypatch.setattr(correction, "supplier_takes", doubled)

    texts, answer = shown(settled("gsp_group_correction")[0])

    warning = (
        "does not agree with its inputs. Its value is 3.54 MWh, but they give 1.77 MWh. Do not"
    )
    assert all(warning in text for text in texts)
    assert "WARNING. Steps that agree" in texts[1]
    assert (answer["check"]["outcome"], answer["check"]["inputs_give"]) == ("disagrees", "1.77")


def test_a_shared_formula_changes_the_rule_and_its_explanation_together(shown, monkeypatch):
    monkeypatch.setattr(correction, "CAP_TAKE", Formula("max(sum, 0) * 2"))

    texts, answer = shown(settled("gsp_group_correction")[0])

    assert (answer["published"], answer["formula"]) == ("3.540000", "max(sum, 0) * 2")
    assert (answer["check"]["outcome"], answer["warning"], answer["caveat"]) == ("agrees", "", "")
    assert "Checked: its formula and inputs give this value." in texts[0]
    assert not any("Do not rely" in text for text in texts)


def test_the_top_step_is_held_to_the_figure_that_was_published(shown, monkeypatch):
    run, _ = settled("gsp_group_correction")

    with monkeypatch.context() as altered:
        altered.setattr(correction, "CAP_TAKE", Formula("max(sum, 0) * 2"))
        texts, answer = shown(run)
        assert answer["check"]["outcome"] == "agrees"
        assert all("published 1.770000, but its steps give 3.54. Do not" in text for text in texts)

        monkeypatch.setattr(explanations, "code_version", lambda: "later")
        upgraded = f"1.770000 with version {run.code_version}. Version later, which explains it,"
        assert all(f"{upgraded} gives 3.54." in text for text in shown(run)[0])

        altered.setattr(correction, "supplier_takes", lambda demand: supplier_takes(demand).clear())
        assert all(f"{upgraded} gives no value." in text for text in shown(run)[0])

    texts, answer = shown(run)
    assert answer["warning"] == ""
    assert all("version later, which gives the same" in t for t in (*texts[:3], answer["caveat"]))

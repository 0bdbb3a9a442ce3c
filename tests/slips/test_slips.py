from tests.slips.__main__ import ROOT, SLIPS


def test_each_slip_can_still_be_made_in_its_rule():
    """`python -m tests.slips` is run by hand, so this says sooner that a rule has changed."""
    assert SLIPS
    for name, slip in SLIPS.items():
        [rule] = (ROOT / "calculations" / "rules").rglob(f"{slip['module']}.py")
        assert rule.read_text(encoding="utf-8").count(slip["right"]) == 1, name

"""Deliberate slips in the rules, to show that the tests notice: `python -m tests.slips`."""

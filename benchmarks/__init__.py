"""Measurements of Settlement Portal beside its peers. Run `python -m benchmarks --help`."""

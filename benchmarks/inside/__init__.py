"""The parts of the benchmarks that run inside a home, through `timing.isolated`.

Each entry point takes the home's services first.
"""

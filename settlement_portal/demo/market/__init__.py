"""An invented market of any size, the same for the same seed.

`plan.Market` says what to invent and `tables.generate` yields its input tables. The demo and the
benchmarks share it. Every name, weight and loss factor in it is illustrative.
"""

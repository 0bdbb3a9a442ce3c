"""Takes a run's pinned inputs through the rules, in order. No Django.

A run is map, then reduce: `allocation.mapping` tallies each range of buckets, and `settlement` does
the rest, in the order that `day_calculation` shows. A step is kept once worked out, so an
explanation can open any of them.
"""

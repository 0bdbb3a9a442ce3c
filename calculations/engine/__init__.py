"""Takes a run's pinned inputs through the rules, in order. No Django.

A run is map, then reduce: `parts` tallies each range of buckets, and `settlement` does the rest.
Every step is kept once worked out, so an explanation can open any of them.
"""

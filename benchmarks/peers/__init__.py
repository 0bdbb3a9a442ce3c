"""The programs that ours is timed against.

pandas and DuckDB read a row per reading and do the aggregation of Annex S-3 3.5 and 3.7: load
shapes, defaults, classes by quality and line losses. They are spared the rest of a run: shared
meters, pairs, declarations, GSP Group Correction, checks and publishing.
"""

"""Readings, snapshots of the registers and results, as immutable Parquet files. No Django."""

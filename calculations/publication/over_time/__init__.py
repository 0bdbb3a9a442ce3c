"""Results over a range of days, from each day's latest run."""

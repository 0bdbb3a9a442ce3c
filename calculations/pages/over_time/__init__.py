"""Pages of results over a range of days."""

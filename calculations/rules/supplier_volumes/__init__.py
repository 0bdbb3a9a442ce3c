"""From the whole market's readings to each Supplier BM Unit's volume."""

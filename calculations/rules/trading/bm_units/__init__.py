"""One BM Unit's instructions, volumes and cashflows (Section T 3)."""

"""Comparing and verifying runs, supposing other inputs and explaining figures."""

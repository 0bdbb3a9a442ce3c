"""Meters that Suppliers share (BSCP550)."""

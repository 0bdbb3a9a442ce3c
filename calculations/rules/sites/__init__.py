"""Declared sites: non-chargeable demand and Non-Final Demand."""

"""A model for each input table."""

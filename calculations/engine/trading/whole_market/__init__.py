"""A day at the size of the country, where most BM Units are told nothing and need no fractions."""

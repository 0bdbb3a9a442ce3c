"""A second calculation of the volume tables, in plain loops and exact fractions.

It is written from the rule books, imports nothing from the product and is slow on purpose: its one
job is to be easy to check by eye, so that the engine can be checked against it.
"""

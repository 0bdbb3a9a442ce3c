"""Registers as people type them, brought to one column for each of the table's.

placing        which of a file's columns is which, or a refusal that asks
spare_columns  whether a column that nothing reads could change what is saved
periods        periods across the top, and ranges of them
meter_columns  a row for each site with a column for each meter
reshaping      from the file's rows to the table's
units          units in a header, a title or a column of their own
"""

"""Readings in the layouts that suppliers, portals and data collectors use.

No layout is known by name. `vocabulary` says what a header or a word means, and `layout` and
`half_hour_columns` give each column a part to play. `long_form` then makes a row per reading,
`timing` settles what its stamps mean, and `reading` produces the clean rows. `spare_columns`
and `plausibility` stop a file that would be read wrongly.
"""

from registers.files.meters.reading import read_meter_data

__all__ = ["read_meter_data"]

"""Any table as people save it, to clean rows or to faults. One reader serves every way in.

sources/   bytes -> sheets of cells: archives, encodings, CSV, Excel, Parquet, JSON
recognise  which table a sheet holds, and where its header is
ordinary   any table but readings
layouts/   registers as people type them, and which column is which
meters/    readings in the layouts that suppliers and portals use
foreign/   layouts that other systems fix: industry flows and Elexon's lists
cells/     one cell -> one value
rows       the stream that all layouts share: totals, faults and repeats
templates  empty tables to fill in, with help and examples
"""

from registers.files.faults import group_faults
from registers.files.marking import write_with_faults
from registers.files.options import ReadOptions
from registers.files.reader import check_choices, from_records, read, read_together
from registers.files.writing import write_batches, write_csv, write_xlsx

__all__ = [
    "ReadOptions",
    "check_choices",
    "from_records",
    "group_faults",
    "read",
    "read_together",
    "write_batches",
    "write_csv",
    "write_with_faults",
    "write_xlsx",
]

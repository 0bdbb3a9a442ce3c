"""How large a file may be. Each limit is ours, and set well above what users bring."""

MB = 1_000_000

FILE_BYTES = 4_000 * MB
UNPACKED_BYTES = 4_000 * MB
#: Meter data packs about 10 to 1. Archives that unpack to less than the floor may pack any amount.
PACKING_RATIO = 250
PACKING_RATIO_FLOOR = 100 * MB
FILES_IN_ARCHIVE = 1_000

#: A workbook is read whole, so it has limits of its own.
WORKBOOK_BYTES = 500 * MB
WORKBOOK_CELLS = 12_000_000
#: So is JSON.
JSON_BYTES = 200 * MB

ROWS = 250_000_000
COLUMNS = 1_000
CELL_LENGTH = 4_000
LINE_BYTES = 1 * MB
REPEATED_ROWS = 5_000_000

#: Faults listed for each kind and column. The rest are counted.
FAULTS_OF_A_KIND = 5_000
#: Reading stops once it has found this many.
FAULTS = 100_000

#: How far down a sheet its header is looked for.
HEADER_ROWS = 60
#: Cells held in memory at a time.
CHUNK_CELLS = 4_000_000

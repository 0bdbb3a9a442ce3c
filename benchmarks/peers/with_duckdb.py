"""The aggregation in DuckDB, by the same plan as in pandas."""

from datetime import date
from pathlib import Path

import duckdb
import pyarrow as pa

#: The aggregation wants whole-number MSIDs, and has no use for sub-meters, whose ids are not.
STORED = """SELECT * REPLACE (meter_id::BIGINT AS meter_id)
    FROM read_csv($file, types = {'meter_id': 'VARCHAR', 'period_start': 'TIMESTAMP'})
    WHERE NOT starts_with(meter_id, 'SUB')"""


def aggregate(folder: Path, day: date, readings: Path | None = None) -> pa.Table:
    """MWh by BM Unit, Consumption Component Class and Settlement Period."""
    query = Path(__file__).with_name("aggregate.sql").read_text()
    with _connect() as database:
        for file in folder.glob("*.parquet"):
            database.read_parquet(str(file)).create_view(file.stem)
        if readings:
            database.read_parquet(str(readings)).create_view("readings")
        return database.sql(query, params={"day": day}).to_arrow_table()


def store_and_aggregate(folder: Path, day: date, csv: Path) -> pa.Table:
    """The same from a CSV file of readings, which is first stored as Parquet beside itself."""
    stored = csv.with_suffix(".parquet")
    with _connect() as database:
        database.execute(f"COPY ({STORED}) TO $stored", {"file": str(csv), "stored": str(stored)})
    return aggregate(folder, day, stored)


def _connect() -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    database.execute("SET enable_progress_bar = false")
    return database

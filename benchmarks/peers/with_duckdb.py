"""The aggregation in DuckDB, by the same plan as in pandas."""

from datetime import date
from pathlib import Path

import duckdb
import pyarrow as pa


def aggregate(folder: Path, day: date) -> pa.Table:
    """MWh by BM Unit, Consumption Component Class and Settlement Period."""
    query = Path(__file__).with_name("aggregate.sql").read_text()
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.execute("SET enable_progress_bar = false")
        for file in folder.glob("*.parquet"):
            database.read_parquet(str(file)).create_view(file.stem)
        return database.sql(query, params={"day": day}).to_arrow_table()

"""An export's folder, as DuckDB and the file system show it."""

from collections import Counter
from decimal import Decimal

import duckdb
import psycopg

VIEWS = {
    "prices": "prices",
    "clearing": "curves",
    "curve_arrays": "curves",
    "blocks": "blocks",
    "block_periods": "blocks",
    "series": "series",
}


def assert_equal_to_sql(lake, db):
    with psycopg.connect(db.url) as connection, duckdb.connect() as duck:
        for view in VIEWS:
            query = f"SELECT * FROM read_parquet('{lake}/{view}/**/*.parquet')"
            found = duck.sql(query).to_arrow_table()
            cursor = connection.execute(f"TABLE hupx.{view}")
            assert found.column_names == [column.name for column in cursor.description]
            rows = [row.values() for row in found.to_pylist()]
            assert _counted(rows) == _counted(cursor), view


def _counted(rows):
    plain = {Decimal: float, list: tuple}
    return Counter(tuple(plain[type(v)](v) if type(v) in plain else v for v in row) for row in rows)


def stamps(lake):
    """What changes when a file is written, for all that the views' folders hold."""
    found = {str(path.relative_to(lake)): path.lstat() for path in lake.glob("[a-z]*/*")}
    return {name: (stat.st_ino, stat.st_mtime_ns) for name, stat in found.items()}

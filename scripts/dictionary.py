"""Writes the data dictionary from the comments in a migrated database."""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import psycopg

from pipeline.warehouse.database import Database

_INTRODUCTION = """# Data dictionary

Everything in schema `hupx`. `make dictionary` writes this page from the schema's comments, which
SQL clients show too.

Prices and money are `numeric`, in whole cents, except where a column says that it is unrounded.
Volumes are unsigned beside a `side`; only shifts and fills have a sign, and positive buys. What is
not known is NULL or has no row, and is never 0. Categories may gain values, and a relation may gain
columns at its end.
"""
_COMMON = "These mean the same in each view that names them as common."
_COMMON_FROM_VIEWS = 4
_COLUMNS = """
    SELECT relname::text, obj_description(c.oid, 'pg_class'), attname::text,
           format_type(atttypid, atttypmod), col_description(c.oid, attnum)
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
    WHERE relnamespace = 'hupx'::regnamespace ORDER BY relname, attnum
"""
_FUNCTIONS = """
    SELECT proname::text, pg_get_function_arguments(oid), pg_get_function_result(oid),
           obj_description(oid, 'pg_proc')
    FROM pg_proc WHERE pronamespace = 'hupx'::regnamespace ORDER BY proname
"""
_SHORTER = {
    "timestamp with time zone": "timestamptz",
    "timestamp without time zone": "timestamp",
    "double precision": "float8",
    "::date": "",
}


def dictionary(url: str) -> str:
    """Raises TypeError where a comment is missing."""
    with psycopg.connect(url) as connection:
        columns = connection.execute(_COLUMNS).fetchall()
        functions = connection.execute(_FUNCTIONS).fetchall()
    names = dict.fromkeys(row[0] for row in columns)
    lines = [_INTRODUCTION, " · ".join(f"[{n}](#{n})" for n in [*names, "functions"])]
    uses = Counter(row[2:] for row in columns)
    common = [column for column, views in uses.items() if views >= _COMMON_FROM_VIEWS]
    lines += ["", "## Common columns", "", _COMMON, "", *_table(common)]
    for (name, about), rows in groupby(columns, lambda row: row[:2]):
        its = [row[2:] for row in rows]
        lines += ["", f"## {name}", "", about, ""]
        if named := ", ".join(f"`{column[0]}`" for column in its if column in common):
            lines += [f"[Common columns](#common-columns): {named}.", ""]
        lines += _table(column for column in its if column not in common)
    lines += ["", "## Functions"]
    for name, arguments, result, about in functions:
        lines += ["", f"`{name}({arguments})` gives `{result}`.", "", about]
    text = "\n".join(lines) + "\n"
    for long, short in _SHORTER.items():
        text = text.replace(long, short)
    return text


def _table(columns: Iterable[tuple[str, ...]]) -> list[str]:
    rows = (" | ".join((f"| `{name}`", kind, meaning)) + " |" for name, kind, meaning in columns)
    return ["| Column | Type | Meaning |", "|---|---|---|", *rows]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        database = Database(None, Path(home))
        try:
            with database.for_writing() as warehouse:
                Path(sys.argv[1]).write_text(dictionary(warehouse.url), encoding="utf-8")
        finally:
            database.embedded.stop()

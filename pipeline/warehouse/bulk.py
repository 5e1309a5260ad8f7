"""Binary COPY into a table, with numpy arrays sent as they lie in memory."""

import struct
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from psycopg.sql import SQL, Identifier
from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql

from pipeline.market.curves import Floats
from pipeline.warehouse.connection import driver_of

_FLOAT8_OID = 701
_HEADER = struct.Struct("!5i")  # dimensions, has NULLs, element type, length, first index
_ELEMENT = np.dtype([("size", ">i4"), ("value", ">f8")])


def copy_rows(connection: Connection, table: Table, rows: Iterable[Sequence[object]]) -> None:
    """Rows have the table's columns in order; a `float8[]` comes from `pack_floats`."""
    columns = SQL(", ").join(Identifier(column.name) for column in table.c)
    statement = SQL("COPY {} ({}) FROM STDIN (FORMAT binary)")
    target = Identifier(*table.fullname.split("."))
    with driver_of(connection).cursor().copy(statement.format(target, columns)) as copy:
        copy.set_types(_wire_types(table))
        for row in rows:
            copy.write_row(row)


def pack_floats(values: Floats | Sequence[float]) -> bytes:
    elements = np.empty(len(values), _ELEMENT)
    elements["size"] = 8
    elements["value"] = values
    return _HEADER.pack(1, 0, _FLOAT8_OID, len(values), 1) + elements.tobytes()


def unpack_floats(packed: bytes | None) -> Floats:
    """The reverse, for the result of Postgres's `array_send`."""
    return np.frombuffer((packed or b"")[_HEADER.size :], _ELEMENT)["value"].astype(np.float64)


@cache
def _wire_types(table: Table) -> list[str]:
    dialect = postgresql.dialect()  # type: ignore[no-untyped-call]
    names = (column.type.compile(dialect).lower() for column in table.c)
    # Binary COPY carries no types, so packed arrays can pass through psycopg as plain bytes.
    return ["bytea" if name == "double precision[]" else name for name in names]

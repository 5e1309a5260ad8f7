"""Binary COPY into a table, with arrays packed whole: psycopg does it an element at a time."""

import struct
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

import numpy as np
from psycopg.sql import SQL, Identifier
from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql

from pipeline.market.curves import Floats
from pipeline.warehouse.connection import driver_of

_FLOAT8, _INT2, _INT4, _TEXT = 701, 21, 23, 25  # Postgres's numbers for these types.
_HEADER = struct.Struct("!5i")  # dimensions, has NULLs, element type, length, first index
_FLOAT8_ITEM = np.dtype([("size", ">i4"), ("value", ">f8")])
_INT2_ITEM = np.dtype([("size", ">i4"), ("value", ">i2")])
_INT4_ITEM = struct.Struct("!2i")
_SIZE = struct.Struct("!i")
_NULL = _SIZE.pack(-1)


def copy_rows(connection: Connection, table: Table, rows: Iterable[Sequence[object]]) -> None:
    """Rows have the table's columns in order; each array comes from a `pack_` function."""
    with driver_of(connection).cursor().copy(_statement(table)) as copy:
        copy.set_types(_wire_types(table))
        for row in rows:
            copy.write_row(row)


def pack_floats(values: Floats | Sequence[float]) -> bytes:
    return _packed(values, _FLOAT8, _FLOAT8_ITEM)


def pack_small_integers(values: Sequence[int]) -> bytes:
    return _packed(values, _INT2, _INT2_ITEM)


def pack_integers(values: Sequence[int | None]) -> bytes:
    items = [_NULL if value is None else _INT4_ITEM.pack(4, value) for value in values]
    return _HEADER.pack(1, None in values, _INT4, len(values), 1) + b"".join(items)


def pack_texts(values: Sequence[str]) -> bytes:
    return _HEADER.pack(1, 0, _TEXT, len(values), 1) + b"".join(map(_text_item, values))


@lru_cache(maxsize=64)  # They are mostly the few words of a status.
def _text_item(text: str) -> bytes:
    return _SIZE.pack(len(data := text.encode())) + data


def _packed(values: Floats | Sequence[float], type_number: int, item: np.dtype[np.void]) -> bytes:
    items = np.empty(len(values), item)
    items["size"] = item.itemsize - _SIZE.size
    items["value"] = values
    return _HEADER.pack(1, 0, type_number, len(values), 1) + items.tobytes()


def unpack_floats(packed: bytes | None) -> Floats:
    """The reverse of `pack_floats`, for the result of Postgres's `array_send`."""
    return np.frombuffer((packed or b"")[_HEADER.size :], _FLOAT8_ITEM)["value"].astype(np.float64)


@cache
def _statement(table: Table) -> bytes:
    columns = SQL(", ").join(Identifier(column.name) for column in table.c)
    target = Identifier(*table.fullname.split("."))
    return SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(target, columns).as_bytes()


@cache
def _wire_types(table: Table) -> list[str]:
    dialect = postgresql.dialect()  # type: ignore[no-untyped-call]
    names = (column.type.compile(dialect).lower() for column in table.c)
    # Binary COPY carries no types, so packed arrays can pass through psycopg as plain bytes.
    return ["bytea" if name.endswith("[]") else name for name in names]

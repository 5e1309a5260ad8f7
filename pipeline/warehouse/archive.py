"""Keeps every distinct file, compressed, under its hash."""

import hashlib

import zstandard
from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import insert

from pipeline.warehouse.tables import contents

_LEVEL = 1  # On curve XML this is both faster and smaller than the default.
_KEEP = insert(contents).on_conflict_do_nothing()


def hash_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def keep(connection: Connection, sha256: str, data: bytes) -> None:
    compressed = zstandard.ZstdCompressor(_LEVEL, write_checksum=True).compress(data)
    connection.execute(_KEEP, {"sha256": sha256, "size_bytes": len(data), "zstd": compressed})


def read(connection: Connection, sha256: str) -> bytes:
    query = select(contents.c.zstd).where(contents.c.sha256 == sha256)
    return zstandard.decompress(connection.execute(query).scalar_one())

"""Keeps every distinct file, compressed, under its hash."""

import hashlib
from contextlib import suppress
from typing import NamedTuple

import zstandard
from sqlalchemy import Connection, select
from sqlalchemy.exc import NoResultFound

from pipeline.errors import HupxError
from pipeline.warehouse.tables import contents

_LEVEL = 1  # On curve XML this is both faster and smaller than the default.


class DamagedArchiveError(HupxError):
    """The stored bytes are not those that were archived."""


def hash_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Packed(NamedTuple):
    """A file's bytes as the archive keeps them."""

    sha256: str
    size_bytes: int
    zstd: bytes


def pack(data: bytes) -> Packed:
    compressor = zstandard.ZstdCompressor(_LEVEL, write_checksum=True)
    return Packed(hash_of(data), len(data), compressor.compress(data))


def read(connection: Connection, sha256: str) -> bytes:
    query = select(contents.c.zstd).where(contents.c.sha256 == sha256)
    return zstandard.decompress(connection.execute(query).scalar_one())


def read_verified(connection: Connection, sha256: str) -> bytes:
    """Raises DamagedArchiveError unless the bytes still have this hash."""
    with suppress(zstandard.ZstdError):
        if hash_of(data := read(connection, sha256)) == sha256:
            return data
    raise DamagedArchiveError(
        f"The archive's copy of {sha256} is damaged; restore the database from a backup"
    )


def can_restore(connection: Connection, sha256: str) -> bool:
    try:
        read_verified(connection, sha256)
    except (NoResultFound, DamagedArchiveError):
        return False
    return True

"""Opens a backup: a zip of a manifest and each table's rows as COPY's text, or a pg_dump."""

import json
import re
import subprocess
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field
from io import BufferedWriter
from itertools import takewhile
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from psycopg.abc import Buffer

from pipeline.errors import InvalidDataError
from pipeline.warehouse.embedded.programs import client_program
from pipeline.warehouse.inventory import Item

_MANIFEST = "hupx-backup.json"
_DUMP_ENTRY = re.compile(r"-- (?:Data for )?Name: (.*); Type: (.*); Schema: (.*); Owner: ")


@dataclass
class Manifest:
    revision: str = ""
    items: list[Item] = field(default_factory=list)
    tables: list[tuple[str, str, int]] = field(default_factory=list)
    """The name, columns and number of rows of each, whose place here names its file in the zip."""
    sequences: dict[str, int] = field(default_factory=dict)
    readers: list[str] = field(default_factory=list)


class Writer:
    def __init__(self, archive: ZipFile) -> None:
        self._archive, self.manifest = archive, Manifest()

    def add_table(self, name: str, columns: str, rows: Iterable[Buffer]) -> None:
        count, member = 0, str(len(self.manifest.tables))
        with BufferedWriter(self._archive.open(member, "w", force_zip64=True)) as stream:
            for row in rows:
                stream.write(row)
                count += 1
        self.manifest.tables.append((name, columns, count))


@contextmanager
def writing(stream: IO[bytes]) -> Iterator[Writer]:
    with ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        writer = Writer(archive)
        yield writer
        archive.writestr(_MANIFEST, json.dumps(asdict(writer.manifest)))


@contextmanager
def reading(path: Path) -> Iterator[tuple[Manifest, ZipFile]]:
    """Raises InvalidDataError unless every checksum is right."""
    with ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(path.open("rb"))
        if stream.read(5) == b"PGDMP":
            stream = stack.enter_context(tempfile.TemporaryFile())
            with writing(stream) as writer:
                _convert_dump(path, writer)
        try:
            archive = stack.enter_context(ZipFile(stream))
            manifest = Manifest(**json.loads(archive.read(_MANIFEST)))
            manifest.items = [Item(*item) for item in manifest.items]
            members = {_MANIFEST, *map(str, range(len(manifest.tables)))}
            if archive.testzip() or set(archive.namelist()) != members:
                raise BadZipFile
        except (BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, ValueError):
            raise InvalidDataError(
                f"{path} is cut off, damaged or no backup. Nothing was restored."
            ) from None
        yield manifest, archive


def _convert_dump(path: Path, writer: Writer) -> None:
    """pg_restore only prints the dump as SQL here, so it needs neither a login nor TLS."""
    command = [str(client_program("pg_restore")), "--no-owner", "--no-tablespaces", "--file=-"]
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        with subprocess.Popen(
            [*command, path.resolve()], stdout=subprocess.PIPE, stderr=errors
        ) as process:
            _read_script((line.rstrip(b"\r\n") + b"\n" for line in process.stdout or ()), writer)
        errors.seek(0)
        said = " ".join(errors.read(400).split())
    if process.returncode or not writer.manifest.revision:
        raise InvalidDataError(
            f"{path} cannot be read ({said or 'it holds no database of ours'}). Nothing was "
            "restored. If the dump is whole, load it into an empty database with your system's "
            "`pg_restore --no-owner --no-acl`, and run `hupx db backup` on that."
        )


def _read_script(lines: Iterator[bytes], writer: Writer) -> None:
    manifest = writer.manifest
    entries: list[tuple[str, str, str, list[str]]] = [("", "", "", [])]
    for line in (line.decode(errors="replace") for line in lines):
        kind, body = entries[-1][1], entries[-1][3]
        if entry := _DUMP_ENTRY.match(line):
            entries.append((entry[1], entry[2], entry[3], []))
        elif kind == "TABLE DATA" and (copy := re.match(r"COPY (.+?) \((.*)\) FROM stdin;", line)):
            rows: Iterable[bytes] = takewhile(b"\\.\n".__ne__, lines)
            if copy[1] == "hupx_store.alembic_version":
                rows = list(rows)
                manifest.revision = b"".join(rows).decode().strip()
            writer.add_table(copy[1], copy[2], rows)
        elif value := re.match(r"SELECT pg_catalog.setval\('(.*)', (-?\d+), true\);", line):
            manifest.sequences[value[1].replace("''", "'")] = int(value[2])
        elif role := re.match(r'GRANT USAGE ON SCHEMA hupx TO "?(.*?)"?;', line):
            manifest.readers.append(role[1])
        elif not line.startswith(("\\restrict ", "\\unrestrict ")):
            body.append(line)
    for name, kind, schema, body in entries[1:]:
        full_name = f"{schema}.{name}".removeprefix("-.")
        is_private = schema == "hupx_store" and kind not in ("TABLE", "VIEW")
        if not is_private and kind not in ("TABLE DATA", "SEQUENCE SET", "ACL", "DEFAULT ACL"):
            manifest.items.append(Item(kind.lower(), full_name, "".join(body)))

"""Reads zips from outside, on disk or in memory, with the checks that zipfile leaves out."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO
from zipfile import ZipFile, ZipInfo

from pipeline import limits
from pipeline.errors import FetchError, InvalidDataError
from pipeline.market.auctions import BUDAPEST

_TOO_MANY_MEMBERS = f"the zip has more than the limit of {limits.ZIP_MEMBERS:,} members"

_ENCRYPTED = 0x1
_END_RECORD_WITHIN = 22 + 0xFFFF  # The record, and the longest comment behind it.
_SEE_ZIP64 = 0xFFFF
_INDEX_BYTES = 500 * limits.ZIP_MEMBERS
# A workbook's parts are XML too, but lie in folders or have brackets in their name.
_DOCUMENT = re.compile(rb"[^/\[]+\.xml", re.IGNORECASE)


def _open_zip(file: IO[bytes]) -> tuple[ZipFile, list[ZipInfo]]:
    """The zip, and its members that are files."""
    with _reporting_damage():
        archive = ZipFile(file)
        members = archive.infolist()
        if len(members) < _declared_members(file):
            raise zipfile.BadZipFile("its index lacks a member")
    if len(members) > limits.ZIP_MEMBERS:
        raise InvalidDataError(_TOO_MANY_MEMBERS)
    return archive, [m for m in members if m.file_size or not m.filename.endswith(("/", "\\"))]


def _read_member(archive: ZipFile, member: ZipInfo) -> bytes:
    if member.file_size > limits.FILE_BYTES:
        raise InvalidDataError(limits.INFLATES_TOO_FAR)
    if member.flag_bits & _ENCRYPTED or member.compress_type not in limits.ZIP_METHODS:
        raise InvalidDataError("the zip has a password or an unusual compression; unpack it first")
    with _reporting_damage(), archive.open(member) as stream:
        # One byte more, so that the checksum is verified even for a member declared empty.
        return stream.read(member.file_size + 1)


def _declared_members(file: IO[bytes]) -> int:
    """The count in the zip's last record; 0 if it is kept elsewhere."""
    file.seek(max(0, file.seek(0, io.SEEK_END) - _END_RECORD_WITHIN))
    tail = file.read()
    end = tail.rfind(b"PK\x05\x06")
    count = int.from_bytes(tail[end + 10 : end + 12], "little")
    return 0 if count == _SEE_ZIP64 else count


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (InvalidDataError, MemoryError):
        raise
    except Exception as error:  # zipfile and zlib raise a dozen kinds on damage.
        raise InvalidDataError(f"the zip is cut off or damaged ({str(error)[:200]!a})") from None


class _BoundedFile(io.FileIO):
    """zipfile reads its whole index at once, and builds an object for each entry in it."""

    is_reading_index = True

    def read(self, size: int | None = -1, /) -> bytes:
        if self.is_reading_index and size is not None and size > _INDEX_BYTES:
            raise InvalidDataError(_TOO_MANY_MEMBERS)
        return super().read(size)


class Zip:
    """An open zip file. Raises FetchError if it is damaged or past a limit."""

    def __init__(self, path: Path) -> None:
        self.path = path
        status = path.stat()
        self._saved_at = datetime.fromtimestamp(status.st_mtime, UTC)
        self._file = _BoundedFile(path)
        try:
            with _as_fetch_error():
                self._archive, members = _open_zip(self._file)
        except BaseException:
            self.close()
            raise
        self._file.is_reading_index = False
        self.members = {m.filename.replace("\\", "/").lstrip("/"): m for m in members}
        sizes = (member.file_size for member in self.members.values())
        total = sum(size for size in sizes if size <= limits.FILE_BYTES)
        self._exceeds_ratio = total > max(limits.FILE_BYTES, limits.ZIP_RATIO * status.st_size)

    def version(self, name: str) -> str:
        member = self.members[name]
        return f"{member.file_size} {member.CRC} {self.modified_at(name).timestamp()}"

    def modified_at(self, name: str) -> datetime:
        """A zip records clock times without a zone. No member is newer than the zip itself."""
        with suppress(ValueError):
            moment = datetime(*self.members[name].date_time, tzinfo=BUDAPEST)
            if moment.year in limits.YEARS:
                return min(moment.astimezone(UTC), self._saved_at)
        return self._saved_at

    def read(self, name: str) -> bytes:
        if self._exceeds_ratio:
            raise FetchError(
                f"the zip inflates past the limit of {limits.ZIP_RATIO} times its own size"
            )
        with _as_fetch_error():
            return _read_member(self._archive, self.members[name])

    def close(self) -> None:
        self._file.close()


@contextmanager
def _as_fetch_error() -> Iterator[None]:
    try:
        yield
    except InvalidDataError as error:
        raise FetchError(str(error)) from None


def is_zip_of_xml(data: bytes) -> bool:
    """Judged by the name of its first member."""
    name = data[30 : 30 + int.from_bytes(data[26:28], "little")]
    return data.startswith(b"PK\x03\x04") and bool(_DOCUMENT.fullmatch(name))


def zip_members(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each file's name and contents. Raises InvalidDataError."""
    if data.count(b"PK\x01\x02") > limits.ZIP_MEMBERS:
        raise InvalidDataError(_TOO_MANY_MEMBERS)
    archive, members = _open_zip(io.BytesIO(data))
    if sum(member.file_size for member in members) > limits.FILE_BYTES:
        raise InvalidDataError(limits.INFLATES_TOO_FAR)
    for member in members:
        yield member.filename, _read_member(archive, member)

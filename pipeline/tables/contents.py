"""A file's bytes: within the size limit, unpacked, of the expected kind, and decoded."""

import gzip
import re
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from io import SEEK_END, BytesIO
from json import detect_encoding
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile, ZipInfo

import charset_normalizer

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.market.auctions import BUDAPEST

_WEB_PAGE = re.compile(rb"<!doctype\s+html|<html|<head[\s>]|<body[\s>]", re.IGNORECASE)
_OPENING = re.compile(rb"\S.{0,8191}", re.DOTALL)
_MISREAD_MARK = BOM_UTF8.decode("cp1250")  # How a damaged UTF-8 file would begin.
_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as plain .xlsx",
    _GZIP: "compressed with gzip; unpack it first",
    b"%PDF": "a PDF document",
}
_TOO_MANY_MEMBERS = f"the zip has more than the limit of {limits.ZIP_MEMBERS:,} members"

_ENCRYPTED = 0x1
_END_RECORD_WITHIN = 22 + 0xFFFF  # The record, and the longest comment behind it.
_SEE_ZIP64 = 0xFFFF
# A workbook's parts are XML too, but lie in folders or have brackets in their name.
_DOCUMENT = re.compile(rb"[^/\[]+\.xml", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class HeldFile:
    """A table in memory, written out as the file that the readers would be given."""

    name: str
    data: bytes = field(repr=False)

    def __str__(self) -> str:
        return self.name


TableFile = Path | HeldFile


def read_bytes(path: TableFile) -> bytes:
    if isinstance(path, HeldFile):
        return path.data
    try:
        with path.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InvalidDataError(f"the file cannot be read ({error.strerror})") from None
    if len(data) > limits.FILE_BYTES:
        raise InvalidDataError(limits.TOO_LARGE)
    return data


def gunzipped(data: bytes) -> bytes:
    """What a gzip file holds; any other file as it is."""
    if not data.startswith(_GZIP):
        return data
    try:
        with gzip.GzipFile(fileobj=BytesIO(data)) as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InvalidDataError(f"the gzip file is cut off or damaged ({error})") from None
    if len(data) > limits.FILE_BYTES:
        raise InvalidDataError(limits.INFLATES_TOO_FAR)
    return data


def refuse_other_formats(data: bytes) -> None:
    """Raises InvalidDataError for what turns up in place of a data file, such as a login page."""
    if not data or data.isspace():
        raise InvalidDataError(f"the file is empty ({len(data)} bytes)")
    if not data.startswith(b"PK") and _WEB_PAGE.search(data, 0, 1024):
        raise InvalidDataError("the file is an HTML page, perhaps a login form; check the source")
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InvalidDataError(f"the file is {what}")


def is_cut_off(data: bytes) -> bool:
    """Whether a report stops short of its ending, as it does while it is being uploaded."""
    if data.startswith(b"PK"):
        return b"PK\x05\x06" not in data[-1024:]
    return not data or (b"<BidAskCurves" in data[:1024] and b"</BidAskCurves>" not in data[-1024:])


def opening_text(data: bytes) -> str:
    """The first few thousand characters that follow any blank space, to tell a format by."""
    found = _OPENING.search(data)  # `lstrip` would copy the whole file.
    start = found[0].decode(detect_encoding(data), errors="replace") if found else ""
    return start.lstrip("\ufeff \t\r\n")


def decode(data: bytes) -> str:
    """Text in UTF-8, in UTF-16 or 32 with a byte order mark, or else in Windows-1250.

    Raises InvalidDataError.
    """
    match = charset_normalizer.from_bytes(
        data,
        # Offered UTF-16 without a mark too, it takes a short Hungarian word for that.
        cp_isolation=["utf_8", "utf_16", "utf_32", "cp1250"],
        # With no sample, only validity counts, and not how much a table looks like prose.
        steps=1,
        chunk_size=0,
        preemptive_behaviour=False,
    ).best()
    text = str(match)
    if match is None or text.startswith(_MISREAD_MARK) or "\0" in text:
        raise InvalidDataError(
            "the file is damaged or not text: it holds zero bytes, or is not valid Unicode or "
            "Windows-1250. Save it as UTF-8"
        )
    return text.lstrip("\ufeff")


class Zip:
    """An open zip file. Raises InvalidDataError if it is damaged or past a limit."""

    def __init__(self, path: Path) -> None:
        self.path = path
        status = path.stat()
        self._saved_at = datetime.fromtimestamp(status.st_mtime, UTC)
        with ExitStack() as on_failure:
            self._archive, members = _open_zip(on_failure.enter_context(path.open("rb")))
            self.close = on_failure.pop_all().close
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
            raise InvalidDataError(
                f"the zip inflates past the limit of {limits.ZIP_RATIO} times its own size"
            )
        return _read_member(self._archive, self.members[name])


def is_zip_of_xml(data: bytes) -> bool:
    """Judged by the name of its first member."""
    name = data[30 : 30 + int.from_bytes(data[26:28], "little")]
    return data.startswith(b"PK\x03\x04") and bool(_DOCUMENT.fullmatch(name))


def zip_members(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each file's name and contents. Raises InvalidDataError."""
    if data.count(b"PK\x01\x02") > limits.ZIP_MEMBERS:
        raise InvalidDataError(_TOO_MANY_MEMBERS)
    archive, members = _open_zip(BytesIO(data))
    if sum(member.file_size for member in members) > limits.FILE_BYTES:
        raise InvalidDataError(limits.INFLATES_TOO_FAR)
    for member in members:
        yield member.filename, _read_member(archive, member)


def _open_zip(file: IO[bytes]) -> tuple[ZipFile, list[ZipInfo]]:
    """The zip, and its members that are files."""
    with reporting_damage("zip"):
        archive = ZipFile(file)
        members = archive.infolist()
        if len(members) < _declared_members(file):  # One wrong bit can hide one from zipfile.
            raise BadZipFile("its index lacks a member")
    if len(members) > limits.ZIP_MEMBERS:
        raise InvalidDataError(_TOO_MANY_MEMBERS)
    return archive, [m for m in members if m.file_size or not m.filename.endswith(("/", "\\"))]


def _declared_members(file: IO[bytes]) -> int:
    """The count in the zip's last record; 0 if it is kept elsewhere."""
    file.seek(max(0, file.seek(0, SEEK_END) - _END_RECORD_WITHIN))
    tail = file.read()
    end = tail.rfind(b"PK\x05\x06")
    count = int.from_bytes(tail[end + 10 : end + 12], "little")
    return 0 if count == _SEE_ZIP64 else count


def _read_member(archive: ZipFile, member: ZipInfo) -> bytes:
    if member.file_size > limits.FILE_BYTES:
        raise InvalidDataError(limits.INFLATES_TOO_FAR)
    if member.flag_bits & _ENCRYPTED or member.compress_type not in limits.ZIP_METHODS:
        raise InvalidDataError("the zip has a password or an unusual compression; unpack it first")
    with reporting_damage("zip"), archive.open(member) as stream:
        # One byte more, so that the checksum is verified even for a member declared empty.
        return stream.read(member.file_size + 1)


@contextmanager
def reporting_damage(what: str) -> Iterator[None]:
    """For a zip or a workbook, of which zipfile, zlib and openpyxl raise a dozen kinds of error."""
    try:
        yield
    except (InvalidDataError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InvalidDataError(f"the {what} is cut off or damaged ({cause!a})") from None

"""A file's bytes: within the size limit, of the expected kind, and decoded."""

import codecs
import gzip
import re
import zlib
from io import BytesIO
from pathlib import Path

from pipeline import limits
from pipeline.errors import InvalidDataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WEB_PAGE = re.compile(rb"<!doctype\s+html|<html|<head[\s>]|<body[\s>]", re.IGNORECASE)
_OPENING = re.compile(rb"\S.{0,8191}", re.DOTALL)
_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as plain .xlsx",
    _GZIP: "compressed with gzip; unpack it first",
    b"%PDF": "a PDF document",
}


def read_bytes(path: Path) -> bytes:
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


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 3 and (data[0] == data[2] == 0) != (data[1] == data[3] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def opening_text(data: bytes) -> str:
    """The first few thousand characters that follow any blank space, to tell a format by."""
    found = _OPENING.search(data)  # `lstrip` would copy the whole file.
    start = found[0].decode(marked_encoding(data) or "latin-1", errors="ignore") if found else ""
    return start.lstrip("\ufeff \t\r\n")


def decode(data: bytes) -> str:
    """Text as editors and spreadsheets save it. What is not Unicode is Hungarian Windows."""
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InvalidDataError(f"the file is damaged: it is not valid {encoding}") from None
        text = data.decode("cp1250", errors="replace")
    if "\0" in text:
        raise InvalidDataError("the file is not text: it holds zero bytes")
    return text.lstrip("\ufeff")

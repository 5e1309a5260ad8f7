"""A file's bytes: within the size limit, of the expected kind, and decoded."""

import gzip
import re
import zlib
from io import BytesIO
from json import detect_encoding
from pathlib import Path

import charset_normalizer

from pipeline import limits
from pipeline.errors import InvalidDataError

_WEB_PAGE = re.compile(rb"<!doctype\s+html|<html|<head[\s>]|<body[\s>]", re.IGNORECASE)
_OPENING = re.compile(rb"\S.{0,8191}", re.DOTALL)
# How a damaged Unicode file begins when it is read as Windows-1250.
_MISREAD_MARKS = tuple(
    "\ufeff".encode(form).decode("cp1250") for form in ("utf-8", "utf-16-le", "utf-16-be")
)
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


def opening_text(data: bytes) -> str:
    """The first few thousand characters that follow any blank space, to tell a format by."""
    found = _OPENING.search(data)  # `lstrip` would copy the whole file.
    start = found[0].decode(detect_encoding(data), errors="replace") if found else ""
    return start.lstrip("\ufeff \t\r\n")


def decode(data: bytes) -> str:
    """Text in UTF-8, 16 or 32, or else in Windows-1250. Raises InvalidDataError."""
    match = charset_normalizer.from_bytes(
        data,
        # Offered every form of Unicode at once, it takes a short Hungarian word for UTF-16.
        cp_isolation=[detect_encoding(data).removesuffix("-sig"), "cp1250"],
        # With no sample, only validity counts, and not how much a table looks like prose.
        steps=1,
        chunk_size=0,
        preemptive_behaviour=False,
    ).best()
    text = str(match)
    if match is None or text.startswith(_MISREAD_MARKS):
        raise InvalidDataError("the file is damaged: it is not valid Unicode or Windows-1250 text")
    if "\0" in text:
        raise InvalidDataError("the file is not text: it holds zero bytes")
    return text.lstrip("\ufeff")

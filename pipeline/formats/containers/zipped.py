"""XML documents that arrive as one zip, read in memory and within the limits."""

import re
from collections.abc import Iterator
from io import BytesIO

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.zips import TOO_MANY_MEMBERS, open_zip, read_member

# A workbook's parts are XML too, but lie in folders or have brackets in their name.
_DOCUMENT = re.compile(rb"[^/\[]+\.xml", re.IGNORECASE)


def is_zip_of_xml(data: bytes) -> bool:
    """Judged by the name of its first member."""
    name = data[30 : 30 + int.from_bytes(data[26:28], "little")]
    return data.startswith(b"PK\x03\x04") and bool(_DOCUMENT.fullmatch(name))


def zip_members(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each file's name and contents. Raises InvalidDataError."""
    if data.count(b"PK\x01\x02") > limits.ZIP_MEMBERS:
        raise InvalidDataError(TOO_MANY_MEMBERS)
    archive, members = open_zip(BytesIO(data))
    if sum(member.file_size for member in members) > limits.FILE_BYTES:
        raise InvalidDataError(limits.INFLATES_TOO_FAR)
    for member in members:
        yield member.filename, read_member(archive, member)

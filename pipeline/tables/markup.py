"""XML from outside, parsed without entities, DTDs or the network."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO
from json import detect_encoding
from typing import Any

from lxml import etree

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.tables.contents import decode, opening_text, refuse_other_formats

Element = etree._Element

# A point is three elements; the rest is room for what surrounds the points.
_ELEMENTS = 3 * limits.POINTS + 10_000
_HAS_DOCTYPE = "the XML has a DOCTYPE; entities and DTDs are not allowed"
_CHUNK_BYTES = 256 * 1024
_PREAMBLE = re.compile(rb"(?:(?:%b)+\s*(?:<\?xml[^>]*\?>)?)?\s*" % BOM_UTF8)
_OPTIONS: dict[str, Any] = {
    "resolve_entities": False,
    "remove_blank_text": True,
    "remove_comments": True,
    "remove_pis": True,
    "collect_ids": False,
}


def is_markup(data: bytes) -> bool:
    """Whether the file begins as XML does, and not as a table."""
    return opening_text(data).startswith("<")


def as_plain_bytes(data: bytes) -> bytes:
    """The document in an encoding that extends ASCII. Raises InvalidDataError if it is no XML."""
    if not detect_encoding(data).startswith("utf-8"):
        data = BOM_UTF8 + decode(data).encode()
    start = _start_of(data)
    refuse_other_formats(data[start : start + 4096] or data)
    if not data.startswith(b"<", start):
        found = quoted(data[start : start + 80].decode(errors="replace"), 40)
        raise InvalidDataError(f"the file is not XML; it starts with {found}")
    return data


def _start_of(data: bytes) -> int:
    """Where parsing begins. A byte-order mark outranks the declaration, which editors leave."""
    found = _PREAMBLE.match(data)
    return found.end() if found else 0


def parse_xml(data: bytes, *, recover: bool = False) -> Element:
    """With `recover`, as much of a damaged document as can be made out: never read values so."""
    parser = etree.XMLParser(recover=recover, **_OPTIONS)
    with _guarded(data):
        root: Element | None = etree.fromstring(data[_start_of(data) :], parser)
    if root is None:
        raise InvalidDataError("the XML has no element")
    if not recover:
        _refuse_doctype(root)
    return root


def stream_xml(data: bytes, name: str) -> Iterator[Element]:
    """The elements of one name, each dropped from memory once the next is asked for."""
    with _guarded(data):
        events = etree.iterparse(
            BytesIO(data),
            tag=f"{{*}}{name}",
            resolve_entities=False,
            remove_comments=True,
            remove_pis=True,
        )
        for number, (_, element) in enumerate(events):
            if number == 0:
                _refuse_doctype(element)
            yield element
            element.clear()


def parse_pruned(data: bytes, name: str, prune: Callable[[Element], None]) -> Element:
    """Like `parse_xml`, but calls `prune` on the elements of one name as they gain children.

    It may remove any child but the last, which can be unfinished. The name is matched in any
    namespace, and in the case in which it first occurs.
    """
    first = re.search(rb"[<:](%b)[\s>]" % name.encode(), data, re.IGNORECASE)
    tag = "{*}" + (first[1].decode() if first else name)
    parser = etree.XMLPullParser(["start"], tag=tag, **_OPTIONS)
    growing: list[Element] = []
    with _guarded(data):
        for start in range(_start_of(data), len(data), _CHUNK_BYTES):
            parser.feed(data[start : start + _CHUNK_BYTES])
            # At an unknown entity, `feed` raises nothing, and would begin a new document.
            for error in parser.feed_error_log.filter_from_errors():
                message = f"{error.message}, line {error.line}, column {error.column}"
                raise etree.XMLSyntaxError(message, error.type, error.line, error.column)
            growing = growing[-1:] + [element for _, element in parser.read_events()]
            for element in growing:
                _refuse_doctype(element)
                prune(element)
        root: Element = parser.close()
    _refuse_doctype(root)
    return root


def name_of(element: Element) -> str:
    return local_name(str(element.tag))


@lru_cache(maxsize=256)
def local_name(tag: str) -> str:
    """The tag without its namespace, in lower case."""
    return tag.rpartition("}")[2].lower()


@contextmanager
def _guarded(data: bytes) -> Iterator[None]:
    if len(data) > 4 * _ELEMENTS and data.count(b"<") - data.count(b"</") > _ELEMENTS:
        raise InvalidDataError(f"the XML has more than the limit of {_ELEMENTS:,} elements")
    try:
        yield
    except etree.XMLSyntaxError as error:
        if b"<!DOCTYPE" in data[:65536]:
            raise InvalidDataError(_HAS_DOCTYPE) from None
        raise InvalidDataError(f"the XML is cut off or damaged ({error.msg})") from None


def _refuse_doctype(element: Element) -> None:
    if element.getroottree().docinfo.doctype:
        raise InvalidDataError(_HAS_DOCTYPE)

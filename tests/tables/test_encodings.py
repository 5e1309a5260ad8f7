"""Text is read back as it was saved, however short it is and whatever it looks like."""

import pytest

from pipeline.errors import InvalidDataError
from pipeline.tables.contents import decode

pytestmark = pytest.mark.quick

WORDS = ["x", "ár", "Győr", "erőmű", "ERŐMŰ", "Dátum", "Kőszeg", "üzem", "€", "°C", "1\u00a0234,5"]
FILES = [
    "a;{}",
    "order,period,price,volume\n{},1,50,-10\n",
    "order;price\r\n{};1\r\n\x1a",
    "# Forrás\nHUPX_PASSWORD=x$#!{}%&*\n",
    "# coding: cp1250\nSELECT '{}';",
    "a;b\n" + "1;;;-2,5;;\n" * 400 + "{}",
]
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
def test_text_without_a_mark_is_read_back(encoding):
    texts = [file.format(word) for file in FILES for word in WORDS]
    assert [decode(text.encode(encoding)) for text in texts] == texts


@pytest.mark.parametrize("encoding", UNICODE[1:])
def test_wide_text_without_a_mark_is_refused_and_never_misread(encoding):
    for text in (file.format(word) for file in FILES for word in WORDS):
        with pytest.raises(InvalidDataError, match="Save it as UTF-8"):
            decode(text.encode(encoding))


@pytest.mark.parametrize("encoding", UNICODE)
def test_a_byte_order_mark_is_dropped(encoding):
    texts = [file.format(word) for file in ["", "{}", *FILES] for word in WORDS]
    assert [decode(f"\ufeff{text}".encode(encoding)) for text in texts] == texts


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
def test_a_single_word_is_read_back(encoding):
    texts = ["", *WORDS, *(f"{word}\n" for word in WORDS)]
    assert [decode(text.encode(encoding)) for text in texts] == texts


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"order;price\n\x81;1", "damaged"),
        (b"\xef\xbb\xbforder;price\n\xe1r;1", "damaged"),
        ("order;price".encode("utf-16")[:-1], "damaged"),
        (b"order;price\n\0\0\0\0", "zero bytes"),
    ],
)
def test_damaged_text_is_refused(data, cause):
    with pytest.raises(InvalidDataError, match=cause):
        decode(data)

"""Checks and outlines a report of any kind, straight from disk."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pipeline.errors import InvalidDataError, located
from pipeline.market.auctions import Auction
from pipeline.reports.catalogue import KINDS, Catalogue
from pipeline.reports.curves import CURVES
from pipeline.reports.outline import outline
from pipeline.reports.report_kind import AuctionPart, ReportKind
from pipeline.tables.contents import gunzipped, read_bytes


def identify(name: str, data: bytes) -> tuple[ReportKind[Any], Sequence[Auction], date | None]:
    """A file's kind, and the auctions and day that it may hold: any, unless HUPX has named it."""
    file = Catalogue().identify(name)
    if file:
        return file.report.kind, file.report.auctions, file.day
    kind = next((one for one in KINDS.values() if one.recognises(name, data)), CURVES)
    return kind, tuple(Auction), None


def evaluate_alone(name: str, data: bytes) -> tuple[ReportKind[Any], list[AuctionPart[Any]]]:
    """Check a report under any name. Raises InvalidDataError."""
    kind, auctions, day = identify(name, data)
    return kind, kind.evaluate(data, auctions, day)


def read_report(path: Path) -> tuple[ReportKind[Any], list[AuctionPart[Any]]]:
    with located(path):
        return evaluate_alone(path.name, gunzipped(read_bytes(path)))


def read_outline(path: Path) -> list[str]:
    with located(path):
        return outline_report(path.name, gunzipped(read_bytes(path)))


def outline_report(name: str, data: bytes) -> list[str]:
    try:
        evaluate_alone(name, data)
    except InvalidDataError as refusal:
        return outline(data, refusal)
    return outline(data, None)

"""Reads a report or an order file straight from disk."""

import warnings
from collections.abc import Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from pipeline.errors import InvalidDataError, located
from pipeline.formats.blocks import parse_blocks
from pipeline.formats.containers.contents import gunzipped, read_bytes
from pipeline.formats.curves import parse_curves
from pipeline.formats.orders import read_order_file
from pipeline.formats.outline import outline
from pipeline.ingest.catalogue import Catalogue
from pipeline.ingest.kinds import report_kinds
from pipeline.ingest.kinds.blocks import BLOCKS
from pipeline.ingest.kinds.curves import CURVES
from pipeline.ingest.kinds.report import AuctionPart, ReportKind
from pipeline.market.auctions import Auction
from pipeline.market.blocks import Block
from pipeline.market.curves import AuctionCurves
from pipeline.market.orders.order import Order


def identify(
    name: str, data: bytes, kind: ReportKind[Any] | None = None
) -> tuple[ReportKind[Any], Sequence[Auction], date | None]:
    """A file's kind, and the auctions and day that it may hold: any, unless HUPX has named it."""
    file = Catalogue().identify(name)
    if file and kind in (None, file.report.kind):
        return file.report.kind, file.report.auctions, file.day
    kind = kind or next((one for one in report_kinds() if one.recognises(name, data)), CURVES)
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


def read_curves(path: str | PathLike[str]) -> AuctionCurves:
    """The curves of a DAM or IDA report (XML, XLSX, CSV): cumulative MW by price in EUR/MWh.

    Raises ValueError for an invalid file.

    >>> curves = read_curves("HUPX_DAM_Aggregated_Curve_20260115.xml")
    >>> len(curves), curves["18Q1"].demand.volume_at(50)
    (96, 100.0)
    """
    with located(path):
        data = gunzipped(read_bytes(Path(path)))
        _, auctions, day = identify(Path(path).name, data, CURVES)
        return parse_curves(data, auctions, day)


def read_blocks(path: str | PathLike[str]) -> list[Block]:
    """The blocks of every auction in a workbook (XLSX), with limits in EUR/MWh and signed MW.

    Raises ValueError for an invalid file.

    >>> (block,) = read_blocks("HUPX_DAM_BlockData_20260115.xlsx")
    >>> block.limit_price_eur_mwh, list(block.volumes_mw.values())
    (40.0, [-10.0])
    """
    with located(path):
        data = gunzipped(read_bytes(Path(path)))
        _, auctions, day = identify(Path(path).name, data, BLOCKS)
        return [block for part in parse_blocks(data, auctions, day) for block in part.blocks]


def read_orders(path: str | PathLike[str]) -> list[Order]:
    """The orders in a CSV, TSV or XLSX file, with prices in EUR/MWh and signed MW.

    Raises ValueError for an invalid file, and warns of what is doubtful or ignored in a valid one.

    >>> mill, *_ = read_orders("bids.csv")
    >>> mill.name, mill.prices.tolist(), mill.volumes.tolist()
    ('mill', [40.0, 80.0], [30.0, 10.0])
    """
    notes: list[str] = []
    orders = read_order_file(path, notes)
    for text in notes:
        warnings.warn(f"{path}: {text}", stacklevel=2)
    return orders

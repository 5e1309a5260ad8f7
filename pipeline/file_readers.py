"""The public readers of files on disk, which need no database."""

import warnings
from collections.abc import Mapping
from datetime import date
from os import PathLike
from pathlib import Path

from pipeline.errors import located
from pipeline.market.auctions import INTRADAY, Auction
from pipeline.market.blocks import Block
from pipeline.market.curves import AuctionCurves
from pipeline.market.orders import Order
from pipeline.reports.block_files import parse_blocks
from pipeline.reports.curve_files import parse_curves
from pipeline.reports.file_names import BLOCKS_NAME, CURVES_NAME, as_xml, day_in_path, original_path
from pipeline.tables.contents import gunzipped, read_bytes
from pipeline.whatif.order_files.reader import read_order_file


def read_curves(path: str | PathLike[str]) -> AuctionCurves:
    """The curves of a DAM or IDA report (XML, XLSX, CSV): cumulative MW by price in EUR/MWh.

    Raises ValueError for an invalid file.

    >>> curves = read_curves("HUPX_DAM_Aggregated_Curve_20260115.xml")
    >>> len(curves), curves["18Q1"].demand.volume_at(50)
    (96, 100.0)
    """
    with located(path):
        data = gunzipped(read_bytes(Path(path)))
        markets = {auction.value: [auction] for auction in Auction}
        auctions, day = _named(as_xml(original_path(Path(path).name)), CURVES_NAME, markets)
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
        markets = {"DAM": [Auction.DAM], "IDA": list(INTRADAY)}
        auctions, day = _named(original_path(Path(path).name), BLOCKS_NAME, markets)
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


def _named(
    name: str, pattern: str, markets: Mapping[str, list[Auction]]
) -> tuple[list[Auction], date | None]:
    """The auctions and the day that a file may hold: any, unless HUPX has named it."""
    for market, auctions in markets.items():
        if day := day_in_path(pattern, market, name):
            return auctions, day
    return list(Auction), None

"""Reads order files: the grid of price steps, and a row per point."""

from collections import defaultdict
from dataclasses import asdict
from os import PathLike
from pathlib import Path

from pipeline import limits
from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import Auction
from pipeline.market.orders import BlockTerms, Order, RisingVolumeError
from pipeline.tables.contents import HeldFile, TableFile, read_bytes
from pipeline.tables.facts import Inquiry, OpenQuestion, asking
from pipeline.tables.reader import open_table, read_profile
from pipeline.tables.sheets import Sheet
from pipeline.tables.table_files import read_tables
from pipeline.tables.values import as_name
from pipeline.whatif.order_files.checks import (
    check_blocks,
    order_warnings,
    overlap_error,
    refuse_overlaps,
)
from pipeline.whatif.order_files.grid import grid_points, is_price_steps
from pipeline.whatif.order_files.headers import NoOrdersError, is_order_header, is_priced_header
from pipeline.whatif.order_files.rows import row_points
from pipeline.whatif.order_files.terms import Key, Point


def read_order_file(
    path: str | PathLike[str] | HeldFile,
    notes: list[str] | None = None,
    *,
    default_auction: Auction | None = None,
) -> list[Order]:
    """`parse_orders` for a file. Raises InvalidDataError, which names the file."""
    with located(path), asking(path):
        data = read_bytes(path if isinstance(path, HeldFile) else Path(path))
        try:
            return parse_orders(data, notes, default_auction=default_auction)
        except NoOrdersError as error:
            raise _as_profile(data, error) from None


def read_noted(
    file: TableFile, *, is_bid: bool = True, default_auction: Auction | None = None
) -> tuple[list[Order], list[str]]:
    """A file's orders, and the reader's warnings as sentences. Raises InvalidDataError.

    The exchange's rules for bids do not apply to a file that is not bid, such as a site's profile.
    Rows that name no auction may join any, unless they are kept to `default_auction`.
    """
    warnings: list[str] = []
    orders = read_order_file(file, warnings, default_auction=default_auction)
    waived = () if is_bid else set(order_warnings(orders))
    return orders, [f"{file}: {text}." for text in dict.fromkeys(warnings) if text not in waived]


def _as_profile(data: bytes, error: NoOrdersError) -> InvalidDataError:
    """The error, with the questions that would make a profile of the file, if any could."""
    try:
        with Inquiry(given={}) as inquiry:
            read_profile(inquiry, open_table(inquiry, data), None, str(error))
    except OpenQuestion as question:
        return question
    except InvalidDataError:
        pass
    return error


def parse_orders(
    data: bytes, notes: list[str] | None = None, *, default_auction: Auction | None = None
) -> list[Order]:
    """An order for each name and period that has a point. They keep the order of the file.

    Warnings, and what was ignored, are added to `notes`.
    An order that names no auction may join any, unless the caller keeps it to `default_auction`.
    """
    notes = [] if notes is None else notes
    groups = _grouped(_order_sheets(data, notes), notes)
    if not groups:
        raise InvalidDataError("the file has headings, but no order has a volume")
    check_blocks([point for points in groups for point in points], default_auction)
    refuse_overlaps(groups, default_auction)
    orders = [_order(points) for points in groups]
    notes.extend(order_warnings(orders))
    return orders


def _order_sheets(data: bytes, notes: list[str]) -> list[Sheet]:
    sheets = read_tables(data, lambda row: is_price_steps(row) or is_order_header(row), notes)
    if not sheets:
        raise NoOrdersError(
            "no orders were found; expected a header with order, period, price_eur_mwh and "
            "volume_mw, a profile with delivery_start and generation_mw or load_mw, or a grid "
            "with a row of Price Steps"
        )
    if len(sheets) == 1:
        return sheets
    # Beside a sheet of bids, a table of MW is as likely the forecast that they were made from.
    priced = [s for s in sheets if any(is_price_steps(r) or is_priced_header(r) for r in s.rows)]
    notes.extend(
        f"the sheet {quoted(sheet.name)} is ignored; give a profile a file of its own"
        for sheet in sheets
        if priced and sheet not in priced
    )
    return priced or sheets


def _grouped(sheets: list[Sheet], notes: list[str]) -> list[list[Point]]:
    """The points of each order, with every name spelt as it first was."""
    groups: dict[Key, list[Point]] = defaultdict(list)
    spellings: dict[str, str] = {}
    count = 0
    for sheet in sheets:
        is_grid = any(map(is_price_steps, sheet.rows))
        points = grid_points(sheet, notes) if is_grid else row_points(sheet, notes)
        for point in points:
            count += 1
            # Otherwise "Mill" and "mill " would quietly be two orders.
            name = spellings.setdefault(as_name(point.key.name), point.key.name)
            if name != point.key.name:
                point = point._replace(key=point.key._replace(name=name))
            group = groups[point.key]
            if group and (group[0].sheet is not sheet or (is_grid and group[0].row != point.row)):
                raise overlap_error(group[0], point)
            group.append(point)
            if len(groups) > limits.ORDERS:
                raise InvalidDataError(f"there are more than the limit of {limits.ORDERS:,} orders")
            if count > limits.CELLS:
                raise InvalidDataError(f"there are more than the limit of {limits.CELLS:,} points")
    return [[_with_ties_spelt(point, spellings) for point in group] for group in groups.values()]


def _with_ties_spelt(point: Point, spellings: dict[str, str]) -> Point:
    if not point.block:
        return point
    names = point.block.parent, point.block.loop_group, point.block.exclusive_group
    ties = (name and spellings.setdefault(as_name(name), name) for name in names)
    return point._replace(block=BlockTerms(*ties))


def _order(points: list[Point]) -> Order:
    first = points[0]
    start, end = (None, None) if isinstance(first.key.when, range) else first.key.when
    minutes = first.product_minutes
    if other := next((point for point in points[1:] if point.product_minutes != minutes), None):
        raise other.error(
            f"the order {quoted(other.key.name)} differs from {first.place}, and must "
            "have the same product_minutes in all its rows for one period"
        )
    try:
        return Order(
            first.key.name,
            [point.price for point in points if point.price is not None] or None,
            [point.volume for point in points],
            period="*" if start else first.period,
            auction=first.key.auction,
            delivery_day=None if start else first.key.day,
            delivery_start=start,
            delivery_end=end,
            product_minutes=minutes,
            block=first.block is not None,
            **asdict(first.block) if first.block else {},
        )
    except RisingVolumeError as error:
        culprit = next(point for point in points if (point.price, point.volume) == error.point)
        raise culprit.error(error) from None
    except InvalidDataError as error:
        raise first.error(error) from None

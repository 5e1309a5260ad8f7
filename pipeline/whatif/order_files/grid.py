"""Reads the layout of an order file that has a grid of price steps and periods for each order."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile

from pipeline.errors import located, quoted
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.values import as_text, require_euros, words
from pipeline.tables.vocabulary import TOTALS
from pipeline.whatif.order_files.terms import TERMS, Point, Terms, refuse_titles, stated_terms

_TITLE = re.compile(r"order\b.*|.*:", re.IGNORECASE | re.DOTALL)


@dataclass(slots=True)
class _Grid:
    """The rows of one order."""

    name: str
    steps: Row
    terms: Terms
    periods: list[Row] = field(default_factory=list)


def is_price_steps(row: Row) -> bool:
    first = row.cells[min(row.cells)] if len(row.cells) > 1 else None
    # Every row of a long table is asked, and most start with a time.
    if not isinstance(first, str) or first[:1].isdigit():
        return False
    return words(first) in ("price steps", "price step", "price steps eur", "price steps eur mwh")


def grid_points(sheet: Sheet, notes: list[str]) -> Iterator[Point]:
    """The rows that were ignored are added to `notes`."""
    refuse_titles(sheet, takewhile(lambda row: not is_price_steps(row), sheet.rows), is_timed=False)
    grids = _grids(sheet, notes)
    rows = (row for grid in grids for row in (grid.steps, *grid.periods))
    sheet.set_number_cells(row.cells[column] for row in rows for column in sorted(row.cells)[1:])
    for grid in grids:
        prices = _price_steps(sheet, grid.steps)
        with located(sheet.place(grid.steps)):
            block = grid.terms.block()
        for row in grid.periods:
            first, *others = sorted(row.cells)
            key = sheet.required(row, first, partial(grid.terms.key, grid.name), "period")
            sheet.refuse_merged(row, prices)
            for column in others:
                if column not in prices:
                    raise sheet.error(row, column, "this volume stands under no price step")
                volume = sheet.required(row, column, sheet.number, "volume")
                period = as_text(row.cells[first])
                yield Point(
                    key, period, prices[column], volume, sheet, row, block, grid.terms.product
                )


def _grids(sheet: Sheet, notes: list[str]) -> list[_Grid]:
    """Terms below an order's name are its own. Those above a name hold for all that follow."""
    grids: list[_Grid] = []
    title, common = "", Terms()
    pending: list[Row] = []  # Rows of terms whose order is not yet known.
    unused: Row | None = None  # The last of them that no Price Steps have followed.
    for row in sheet.rows:
        first, *others = sorted(row.cells)
        label = sheet.required(row, first, as_text, "label")
        if is_price_steps(row):
            name = title.rstrip(": ") or f"{sheet.name or 'Order'} {len(grids) + 1}"
            inherited = grids[-1].terms if grids and not title else common
            grids.append(_Grid(name, row, _terms(sheet, pending, inherited)))
            title, pending, unused = "", [], None
            continue
        stated = [] if _is_period(label) else stated_terms(row, TERMS)
        if stated:
            if grids and not grids[-1].periods and not title:
                grids[-1].terms = _terms(sheet, [row], grids[-1].terms)
            else:
                pending.append(row)
                unused = row if _terms(sheet, [row], Terms()) != Terms() else unused
        if words(label).startswith("currency"):
            sheet.optional(row, others[0] if others else None, require_euros)
            with located(sheet.place(row)):
                require_euros(label[len("currency") :].strip(" :=()") or "EUR")
        elif words(label).startswith("area") or (stated and _is_term(label)):
            continue
        elif _TITLE.fullmatch(label) or (not others and not _is_period(label)):
            # A sheet's title may precede an order's, and a remark follow it.
            if _TITLE.fullmatch(label) or not _TITLE.fullmatch(title):
                sheet.refuse_unsplit(row)
                rest = [sheet.required(row, column, as_text, "name") for column in others]
                title = " ".join([label, *rest])
                if not stated:
                    common, pending = _terms(sheet, pending, common), []
        elif words(label) in TOTALS:
            continue
        elif others and (grids or _is_period(label)):
            sheet.required(row, first, partial(Terms().key, ""), "period")
            if _TITLE.fullmatch(title):
                raise sheet.error(row, None, f"{quoted(title)} has no row of Price Steps")
            if not grids:
                raise sheet.error(row, others[0], "this volume stands under no price step")
            _refuse_unused(sheet, unused)
            grids[-1].periods.append(row)
        elif others and not stated:
            notes.append(f"the row {quoted(label)} is ignored")
    _refuse_unused(sheet, unused)
    return grids


def _terms(sheet: Sheet, rows: list[Row], terms: Terms) -> Terms:
    for row in rows:
        terms = terms.with_stated(sheet, row, stated_terms(row, TERMS))
    return terms


def _refuse_unused(sheet: Sheet, row: Row | None) -> None:
    if row:
        problem = "it is not clear which order this is for; move it above that order's Price Steps"
        raise sheet.error(row, None, problem)


def _price_steps(sheet: Sheet, row: Row) -> dict[int, float]:
    columns = sorted(row.cells)[1:]
    prices = sheet.numbers(row, columns)
    if prices not in (sorted(prices), sorted(prices, reverse=True)):
        raise sheet.error(row, None, "the price steps are not in order; is a comma unquoted?")
    return dict(zip(columns, prices, strict=True))


def _is_term(text: str) -> bool:
    return words(text.partition(":")[0]) in TERMS or "mwh" in words(text).split()


def _is_period(text: str) -> bool:
    return text == "*" or bool(re.fullmatch(r"(hour|q?h) ?\d+\w?|\d+q\d\w?", words(text)))

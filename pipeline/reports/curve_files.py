"""Reads the aggregated curve reports of the DAM and the IDAs, as XML or from a spreadsheet."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from pipeline.errors import InvalidDataError, listed, located, quoted
from pipeline.market.auctions import Auction
from pipeline.market.curves import AuctionCurves, Curve, Floats, PeriodCurves, Side
from pipeline.market.labels import Label, no_such_period, parse_label, resolve_labels
from pipeline.market.periods import HOUR
from pipeline.reports.curve_points import RUN, SIDES, Points, fold_runs, parse_apart
from pipeline.reports.unknown_layouts import refuse_unread_xml
from pipeline.tables.markup import Element, as_plain_bytes, is_markup, name_of
from pipeline.tables.number_lists import SEPARATOR, common_mark, read_list, shapes_in
from pipeline.tables.sheets import Row, Sheet, as_unit
from pipeline.tables.table_files import read_tables
from pipeline.tables.values import Cell, Numbers, as_day, as_text, decimals_in, tidy, words

# The DAM's specification has both spellings.
_MARKET_NAMES = ("marketname", "markename", "marketareaname")
_MARKET = re.compile(r"HU(?:[-_ ]?(DAM|IDA[123]))?", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_POINTS = {Side.DEMAND: ("Price", "Volume"), Side.SUPPLY: ("Price2", "Volume3")}
_FIELDS = ("MarketName", "Day", "TimeStepID", *_POINTS[Side.DEMAND], *_POINTS[Side.SUPPLY])
_HEADINGS = {name.lower(): name for name in _FIELDS} | dict.fromkeys(_MARKET_NAMES, "MarketName")

_as_day = partial(as_day, day_first=True)

_Step = tuple[Label, Curve, Curve]
"""A label, with its demand and its supply."""


def parse_curves(data: bytes, auctions: Sequence[Auction], day: date | None) -> AuctionCurves:
    """The curves in a file that must be of one of these auctions and, if it is given, that day."""
    if not is_markup(data):
        if sheets := curve_sheets(data):
            return _parse_curve_table(sheets, auctions, day, data[-8:].replace(b"\0", b""))
        start = quoted(data[:80].decode(errors="replace"), 40)
        raise InvalidDataError(
            f"the file is not XML; it starts with {start}. "
            "Nor is it a table with a TimeStepID column"
        )
    data = as_plain_bytes(data)
    if folded := fold_runs(data):
        # On any fault, read the file as it stands: its line numbers belong in the message.
        with suppress(InvalidDataError):
            return _Document(*folded).curves(auctions, day)
    return _Document(data, []).curves(auctions, day)


class _Document:
    def __init__(self, data: bytes, runs: list[tuple[Side, Floats]]) -> None:
        self._root, self._taken, self._units = parse_apart(data)
        self._runs = runs
        shapes = {s for points in chain(*self._taken.values()) for s in shapes_in(points.text)}
        self._numbers = Numbers(partial(chain, shapes, self._root.itertext()), usual_mark=".")
        self._mark = common_mark(shapes, self._numbers)
        self._found: dict[str, list[Element]] = {"market": [], "day": [], "timestep": []}
        if name_of(self._root) != "bidaskcurves":
            raise InvalidDataError(
                f"the root element is {quoted(self._root.tag)}, not BidAskCurves; "
                "this is not a curve report"
            )
        self._collect(self._root)

    def curves(self, auctions: Sequence[Auction], day: date | None) -> AuctionCurves:
        steps = [self._step(element) for element in self._found["timestep"]]
        if not _has_points(steps):
            refuse_unread_xml(self._root, {*_MARKET_NAMES, "day", "timestepid"})
            if day and not self._found["market"] + self._found["day"]:
                return AuctionCurves(auctions[0], day, ())
        auction = _auction_of(self._only("market", "market"), auctions)
        text = self._only("day", "Day")
        with located("Day"):
            found = _as_day(text)
        if day and found != day:
            raise InvalidDataError(f"Day is {text} ({found}), but the file is named for {day}")
        return _as_curves(steps, auction, found, [as_unit(unit) for unit in sorted(self._units)])

    def _collect(self, parent: Element) -> None:
        for element in parent:
            name = name_of(element)
            if name in SIDES or name in (RUN, "timestepid"):
                raise _fault(element, f"{quoted(element.tag)} stands outside any TimeStep")
            if name in _MARKET_NAMES:
                self._found["market"].append(element)
            elif name in ("day", "timestep"):
                self._found[name].append(element)
            else:
                self._collect(element)

    def _only(self, name: str, what: str) -> str:
        return _the_only([_text(element) for element in self._found[name]], what)

    def _step(self, step: Element) -> _Step:
        names = []
        values: dict[Side, list[ArrayLike]] = {side: [()] for side in Side}
        for points in self._taken.get(step, ()):
            values[points.side].append(self._values(points))
        for element in step:
            name = name_of(element)
            if name == RUN and self._runs:
                side, run = self._runs[int(element.text or "")]
                values[side].append(run)
            elif name in SIDES:
                values[SIDES[name]].append(self._point(element))
            elif name == "timestepid":
                names.append(_text(element))
            else:
                raise _fault(element, f"{quoted(element.tag)} is not known in a TimeStep")
        if _DIGIT.search(text := _loose_text(step)):
            raise _fault(step, f"the text {quoted(text)} is not known in a TimeStep")
        label = parse_label(names[0]) if len(names) == 1 else None
        if label is None:
            found = listed([quoted(name) for name in names]) or "none"
            raise _fault(step, f"expected one TimeStepID such as 00Q1 or 24, but found {found}")
        return _as_step(label, *map(np.concatenate, values.values()))

    def _values(self, points: Points) -> Floats:
        """Each point's price and volume in turn."""
        if self._mark and (values := read_list(points.text, self._mark)) is not None:
            return values
        texts = enumerate(points.text.split(SEPARATOR))
        return np.array([self._number(text, points.lines[at // 2]) for at, text in texts])

    def _number(self, text: str, line: int | None) -> float:
        try:
            return self._numbers.read(text)
        except InvalidDataError as error:
            raise InvalidDataError(f"line {line}: {error}") from None

    def _point(self, point: Element) -> list[float]:
        """Its price and volume, or nothing for a point that has neither."""
        texts: dict[str, str] = {}
        for element in point:
            name = name_of(element)
            if name not in ("price", "volume") or name in texts:
                raise _fault(element, f"expected a Price and a Volume, not {quoted(element.tag)}")
            texts[name] = _text(element)
        price, volume = texts.get("price"), texts.get("volume")
        if price and volume:
            return [self._number(text, point.sourceline) for text in (price, volume)]
        if price or volume:
            has, lacks = ("price", "volume") if price else ("volume", "price")
            raise _fault(point, f"a point has the {has} {quoted(price or volume)} but no {lacks}")
        for element in (point, *point):
            for name, value in element.items():
                if _DIGIT.search(value) and not name.endswith("nil"):
                    found = f"the attribute {quoted(name)} of {quoted(element.tag)}"
                    raise _fault(
                        element,
                        "expected a Price and a Volume as the text of elements, not as attributes; "
                        f"found {quoted(value)} in {found}",
                    )
        if text := _loose_text(point):
            raise _fault(point, f"expected a Price and a Volume, not {quoted(text)}")
        return []


def _loose_text(element: Element) -> str:
    """What stands between its children."""
    return tidy(" ".join(filter(None, (element.text, *(child.tail for child in element)))))


def _text(element: Element) -> str:
    if len(element):
        raise _fault(element, f"{quoted(element.tag)} should hold text, not elements")
    return tidy(element.text or "")


def _fault(element: Element, problem: object) -> InvalidDataError:
    return InvalidDataError(f"line {element.sourceline}: {problem}")


def curve_sheets(data: bytes) -> list[Sheet]:
    """The sheets of a workbook, or the one of a text file, that have a `TimeStepID` column."""
    return read_tables(data, _is_header)


def _parse_curve_table(
    sheets: Sequence[Sheet], auctions: Sequence[Auction], day: date | None, ending: bytes
) -> AuctionCurves:
    """`ending` is the file's last characters."""
    if len(sheets) > 1:
        names = listed([quoted(sheet.name) for sheet in sheets])
        raise InvalidDataError(f"the curves must be on one sheet, but are on {names}")
    (sheet,) = sheets
    header = next(filter(_is_header, sheet.rows))
    at = _columns(sheet, header)
    for row in sheet.rows:
        label = row.cells.get(at["TimeStepID"])
        if row.number < header.number and isinstance(label, str) and parse_label(label):
            raise sheet.error(row, None, "a point stands above the header")
    rows = [row for row in sheet.records(header) if not _is_remark(row, at)]
    amounts = [at[name] for names in _POINTS.values() for name in names]
    sheet.set_number_columns(rows, amounts)
    units = sheet.units(header, amounts)  # Refuses a unit that would need converting.
    if not rows and day:
        return AuctionCurves(auctions[0], day, ())
    markets = [sheet.required(row, at["MarketName"], as_text, "market").upper() for row in rows]
    auction = _auction_of(_the_only(markets, "market"), auctions)
    day = day or sheet.required(rows[0], at["Day"], _as_day, "Day")
    for row in rows:
        if (found := sheet.required(row, at["Day"], _as_day, "Day")) != day:
            raise sheet.error(row, at["Day"], f"the Day is {found}, but the file is for {day}")
    steps = _steps(sheet, rows, at)
    _refuse_cut_number(sheet, rows, amounts, ending)
    return _as_curves(steps, auction, day, list(units.values()))


def _field(cell: Cell) -> str | None:
    return _HEADINGS.get(words(cell).replace(" ", ""))


def _is_header(row: Row) -> bool:
    return "TimeStepID" in map(_field, row.cells.values())


def _columns(sheet: Sheet, header: Row) -> dict[str, int]:
    at: dict[str, int] = {}
    for column, cell in header.cells.items():
        if (name := _field(cell)) and at.setdefault(name, column) != column:
            raise sheet.error(header, column, f"two columns are headed {name}")
    if missing := [name for name in _FIELDS if name not in at]:
        raise sheet.error(
            header, None, f"no column is headed {listed(missing)}; curves need {listed(_FIELDS)}"
        )
    return at


def _is_remark(row: Row, at: dict[str, int]) -> bool:
    """A note under the table: words in the first column, and no row packed into one cell."""
    (column, cell), *others = row.cells.items()
    is_note = not others and column <= min(at.values()) and isinstance(cell, str)
    return is_note and words(cell).partition(" ")[0] != "hu"


def _steps(sheet: Sheet, rows: Sequence[Row], at: dict[str, int]) -> list[_Step]:
    values: dict[Label, dict[Side, list[float]]] = {}
    latest: dict[Side, Label] = {}
    last: tuple[Row, Label] | None = None
    for row in rows:
        if not any(at[name] in row.cells for name in _FIELDS[2:]):
            continue
        label = sheet.required(row, at["TimeStepID"], _as_label, "TimeStepID")
        sides = values.setdefault(label, {side: [] for side in Side})
        for side, names in _POINTS.items():
            if not any(at[name] in row.cells for name in names):
                continue
            # Two steps under one label would otherwise pass for one curve.
            if sides[side] and latest[side] != label:
                raise sheet.error(
                    row,
                    at["TimeStepID"],
                    f"the {side} of {quoted(label.text)} appears twice; "
                    "keep the rows of each period together",
                )
            latest[side], last = label, (row, label)
            sides[side] += [sheet.required(row, at[name], sheet.number, name) for name in names]
    if last:
        _refuse_short_curves(sheet, *last, values)
    return [_as_step(label, *map(np.array, sides.values())) for label, sides in values.items()]


def _refuse_short_curves(
    sheet: Sheet, row: Row, last: Label, values: dict[Label, dict[Side, list[float]]]
) -> None:
    """A table has no closing mark, but the exchange draws every curve out to its price limits."""
    for side, points in values[last].items():
        prices = points[::2]
        ends = [sides[side][-2] for label, sides in values.items() if label != last and sides[side]]
        has_common_end = len(ends) > 1 and len(set(ends)) == 1
        if prices and has_common_end and not min(prices) <= ends[0] <= max(prices):
            raise sheet.error(
                row,
                None,
                f"the file is cut off: the {side} of {quoted(last.text)} stops at the price "
                f"{prices[-1]:g}, though that of every other period reaches {ends[0]:g}; "
                "get the file again",
            )


def _refuse_cut_number(
    sheet: Sheet, rows: Sequence[Row], amounts: Sequence[int], ending: bytes
) -> None:
    """Text that stops in a number with fewer decimals than all those above it was cut there."""
    column, cell = max(rows[-1].cells.items())
    if column not in amounts or not isinstance(cell, str) or not ending.endswith(cell[-1].encode()):
        return
    usual = {decimals_in(row.cells[column]) for row in rows[:-1] if column in row.cells}
    if len(usual) == 1 and decimals_in(cell) < min(usual):
        raise sheet.error(
            rows[-1],
            column,
            f"the file is cut off: it ends in {quoted(cell)}, with fewer decimals than every "
            "number above it; get the file again, or end the line if it is whole",
        )


def _as_step(label: Label, demand: Floats, supply: Floats) -> _Step:
    """Each side has its points' prices and volumes in turn."""
    return (
        label,
        Curve(Side.DEMAND, demand[::2], demand[1::2]),
        Curve(Side.SUPPLY, supply[::2], supply[1::2]),
    )


def _as_label(cell: Cell) -> Label:
    text = as_text(cell)
    if label := parse_label(text):
        return label
    raise InvalidDataError(f"expected a TimeStepID such as 00Q1 or 24, but found {quoted(text)}")


def _the_only(texts: Sequence[str], what: str) -> str:
    distinct = list(dict.fromkeys(texts))
    if len(distinct) != 1:
        found = listed([quoted(text) for text in distinct]) or "none"
        raise InvalidDataError(f"the file must name one {what}, but names {found}")
    return distinct[0]


def _auction_of(market: str, expected: Sequence[Auction]) -> Auction:
    found = _MARKET.fullmatch(market)
    auction = Auction.named(found[1] or "DAM") if found else None
    if auction is None or auction not in expected:
        wanted = " or ".join("HU" if a is Auction.DAM else f"HU-{a}" for a in expected)
        raise InvalidDataError(f"the market is {quoted(market)}, but should be {wanted}")
    return auction


def _has_points(steps: Sequence[_Step]) -> bool:
    return any(len(demand) or len(supply) for _, demand, supply in steps)


def _as_curves(
    steps: Sequence[_Step], auction: Auction, day: date, units: list[set[str]]
) -> AuctionCurves:
    """`units` are the words of those that the file states."""
    labels = [label for label, _, _ in steps] if _has_points(steps) else []
    if {"mwh"} in units and any(label.minutes < HOUR for label in labels):
        raise InvalidDataError("the quarter-hours' volumes are marked as MWh; expected MW")
    periods = []
    for period, (label, demand, supply) in zip(
        resolve_labels(labels, auction, day), steps, strict=False
    ):
        if not (len(demand) or len(supply)):
            continue
        if not period:
            raise no_such_period(label, auction, day)
        periods.append(PeriodCurves(demand, supply, auction, period))
    periods.sort(key=lambda curves: curves.period.number)
    return AuctionCurves(auction, day, tuple(periods))

"""Reads the aggregated curve reports of the DAM and the IDAs."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import chain

import numpy as np

from pipeline.errors import InvalidDataError, listed, located, quoted
from pipeline.formats.containers.markup import Element, as_plain_bytes, is_markup, name_of
from pipeline.formats.curves.point_runs import RUN, fold_runs
from pipeline.formats.curves.points import SIDES, Points, parse_apart
from pipeline.formats.curves.spreadsheet import curve_sheets, parse_curve_table
from pipeline.formats.curves.steps import (
    MARKET_NAMES,
    Step,
    as_curves,
    auction_of,
    has_points,
    the_only,
)
from pipeline.formats.tables.number_lists import SEPARATOR, common_mark, read_list, shapes_in
from pipeline.formats.tables.values import Numbers, as_day, tidy
from pipeline.formats.unknown_layouts import refuse_unread_xml
from pipeline.market.auctions import Auction
from pipeline.market.curves import AuctionCurves, Curve, Floats, Side
from pipeline.market.labels import parse_label

_DIGIT = re.compile(r"\d")


def parse_curves(data: bytes, auctions: Sequence[Auction], day: date | None) -> AuctionCurves:
    """The curves in a file that must be of one of these auctions and, if it is given, that day."""
    if not is_markup(data):
        if sheets := curve_sheets(data):
            return parse_curve_table(sheets, auctions, day)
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
        self._root, self._taken = parse_apart(data)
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
        if not has_points(steps):
            refuse_unread_xml(self._root, {*MARKET_NAMES, "day", "timestepid"})
            if day and not self._found["market"] + self._found["day"]:
                return AuctionCurves(auctions[0], day, ())
        auction = auction_of(self._only("market", "market"), auctions)
        return as_curves(steps, auction, self._day(day))

    def _collect(self, parent: Element) -> None:
        for element in parent:
            name = name_of(element)
            if name in SIDES or name in (RUN, "timestepid"):
                raise _fault(element, f"{quoted(element.tag)} stands outside any TimeStep")
            if name in MARKET_NAMES:
                self._found["market"].append(element)
            elif name in ("day", "timestep"):
                self._found[name].append(element)
            else:
                self._collect(element)

    def _only(self, name: str, what: str) -> str:
        return the_only([_text(element) for element in self._found[name]], what)

    def _day(self, expected: date | None) -> date:
        text = self._only("day", "Day")
        with located("Day"):
            day = as_day(text, day_first=True)
        if expected and day != expected:
            raise InvalidDataError(f"Day is {text} ({day}), but the file is named for {expected}")
        return day

    def _step(self, step: Element) -> Step:
        names = []
        values: dict[Side, list[Floats]] = {side: [] for side in Side}
        loose: dict[Side, list[float]] = {side: [] for side in Side}
        for points in self._taken.get(step, ()):
            values[points.side].append(self._values(points))
        for element in step:
            name = name_of(element)
            if name == RUN and self._runs:
                side, run = self._runs[int(element.text or "")]
                values[side].append(run)
            elif name in SIDES:
                loose[SIDES[name]] += self._point(element)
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
        demand, supply = (np.concatenate([*values[side], loose[side]]) for side in Side)
        return (
            label,
            Curve(Side.DEMAND, demand[::2], demand[1::2]),
            Curve(Side.SUPPLY, supply[::2], supply[1::2]),
        )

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

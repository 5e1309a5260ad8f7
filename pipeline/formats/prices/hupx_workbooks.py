"""What HUPX's two price workbooks share: a day's prices and volumes under numbered periods."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from pipeline.errors import InvalidDataError, located, quoted
from pipeline.formats.prices.collector import Collector
from pipeline.formats.prices.numbering import Numbering
from pipeline.formats.tables.sheets import Row, Sheet, as_unit
from pipeline.formats.tables.values import Cell, as_text
from pipeline.market.auctions import Auction
from pipeline.market.labels import Label


class Entry(NamedTuple):
    """A cell that holds one period's price or volume."""

    label: Label
    row: Row
    column: int
    is_volume: bool


def means_volume(cell: Cell) -> bool:
    """Whether a unit or a caption stands for volumes. Raises InvalidDataError if not for prices."""
    unit = as_unit(cell)
    is_price = bool(unit & {"eur", "price", "prices"}) or "€" in as_text(cell)
    is_volume = bool(unit & {"volume", "volumes"}) or (not is_price and bool(unit & {"mwh", "mw"}))
    if is_price == is_volume:
        raise InvalidDataError(f"{quoted(as_text(cell))} is neither EUR/MWh nor MWh")
    return is_volume


def read_day(sheet: Sheet, day: date, entries: Sequence[Entry], into: Collector) -> None:
    filled = [entry for entry in entries if entry.row.cells.get(entry.column, "-") != "-"]
    if not filled:
        return
    with into.reading(Auction.DAM, day):
        numbering = Numbering(day, filled[0].label.minutes, [entry.label for entry in filled])
        for label, row, column, is_volume in filled:
            value = sheet.required(row, column, sheet.number, "value")
            with located(sheet.place(row, column)):
                period = numbering.period(label)
                if is_volume and period.duration_hours != 1:
                    continue  # Whether a quarter-hour's volume is in MW or in MWh is not known.
                (into.add_volume if is_volume else into.add_price)(Auction.DAM, period, value)

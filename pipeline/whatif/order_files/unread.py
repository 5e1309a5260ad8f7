"""Decides whether a column that an order file's reader does not know may be passed over."""

import re
from collections.abc import Callable, Iterable

from pipeline.errors import quoted
from pipeline.tables import vocabulary
from pipeline.tables.headings import side_of, units_in
from pipeline.tables.table import Table, is_gap
from pipeline.tables.timestamps import is_time
from pipeline.tables.values import Cell, words

_SIDE = re.compile(
    "buy|sell|purchase|sale|demand|supply|bid|ask|offer|bought|sold|long|short"
    "|vétel|eladás|kauf|verkauf|[bsvek]"
)
_AUCTION = re.compile(r"(?:hupx |hu )?(?:dam?|day ?ahead|ida ?[123]?|intraday(?: [123])?)")
_TERMS: dict[tuple[str, str], Callable[[Cell], object]] = {
    ("sides", "side"): lambda cell: _SIDE.fullmatch(words(cell)),
    ("auctions", "auction"): lambda cell: _AUCTION.fullmatch(words(cell)),
    ("dates", "delivery_day"): is_time,
    ("other units or currencies", "unit or currency"): lambda cell: (
        words(cell).removesuffix(" mwh") in vocabulary.OTHER_UNITS
    ),
}
"""By what a column holds and the heading under which it is read, the test of its cells."""


def pass_over(table: Table, columns: Iterable[int], notes: list[str], *, is_priced: bool) -> None:
    """Raises InvalidDataError for a column that would change the orders if it were read."""
    for column in columns:
        heading = table.header.cells[column]
        if not words(heading).startswith("note") and (held := _held(table, column, is_priced)):
            raise table.error(
                f"the column {quoted(heading)} holds {held[0]}, but is not read; call it "
                f"{held[1]}, or begin its heading with 'note' to have it passed over",
                column,
            )
        notes.append(f"the column {quoted(heading)} is ignored")


def _held(table: Table, column: int, is_priced: bool) -> tuple[str, str] | None:
    if not (cells := {cell for cell in table.cells(column) if cell and not is_gap(cell)}):
        return None
    heading = table.heading(column)
    # Beside bids, a plant's output is as likely the forecast that they were made from.
    if not is_priced and side_of(heading) and units_in(heading):
        return "volumes", "generation_mw or load_mw, with its values in MW"
    return next((what for what, holds in _TERMS.items() if all(map(holds, cells))), None)

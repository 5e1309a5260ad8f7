"""Turns any table of times into the clean one, which every command reads without a question."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.errors import InvalidDataError, located
from pipeline.market.auctions import Auction
from pipeline.tables.contents import read_bytes
from pipeline.tables.facts import NO_ANSWERS, Answers, As, Inquiry, asking
from pipeline.tables.reader import open_table, read_prices, read_profile, require_whole
from pipeline.tables.series import Series, in_periods, in_whole_quarters, in_year
from pipeline.tables.timestamps import HOUR_SECONDS, Ints
from pipeline.tables.zones import budapest_minute, in_budapest

_FACTS = ("Layout", "Times", "Values", "Dates", "Zone", "Stamps", "Period", "Unit")

Parts = Sequence[tuple[Auction | None, Series]]


@dataclass(frozen=True, slots=True)
class Conversion:
    kind: As
    parts: Parts
    """Hours and quarter-hours, in EUR/MWh or MW."""
    facts: Mapping[str, object]
    """How the file was read, for the user to check."""
    notes: Sequence[str] = ()

    def columns(self) -> dict[str, list[object]]:
        """Those of the clean table, with times on Budapest's clock."""
        columns: dict[str, list[object]] = defaultdict(list)
        for auction, series in self.parts:
            columns["delivery_start"] += _in_iso(series.starts)
            columns["delivery_end"] += _in_iso(series.ends)
            columns[self.kind.heading] += series.values.tolist()
            if any(named for named, _ in self.parts):
                columns["auction"] += [str(auction or Auction.DAM)] * len(series)
        return columns

    def summary(self) -> dict[str, object]:
        parts = [series for _, series in self.parts]
        hours = np.concatenate([one.ends - one.starts for one in parts]) / HOUR_SECONDS
        total = (hours * np.concatenate([one.values for one in parts])).sum()
        small = f" ({1000 * total:.2f} kWh)" if abs(total) < 1 else ""
        figure = {"Energy": f"{total:,.3f} MWh{small}"}
        if self.kind is As.PRICES:
            figure = {"Mean": f"{total / hours.sum():,.2f} EUR/MWh"}
        return {
            **{name: self.facts[name] for name in _FACTS if name in self.facts},
            "From": budapest_minute(min(one.starts[0] for one in parts)),
            "To": budapest_minute(max(one.ends[-1] for one in parts)),
            "Gaps": "; ".join(filter(None, (one.gaps() for one in parts))) or "none",
            **figure,
        }


def convert_file(
    path: Path,
    kind: As,
    answers: Answers = NO_ANSWERS,
    own_layouts: Callable[[bytes], Conversion | None] | None = None,
) -> Conversion:
    """Raises InvalidDataError, with the commands that would settle what the file leaves open.

    `own_layouts` reads files that are no tables of times. Any answer rules those out.
    """
    with located(path), asking(path):
        data = read_bytes(path)
        if own_layouts and answers == NO_ANSWERS and (own := own_layouts(data)):
            return own
        with Inquiry(answers, {"as": kind, **answers.flags}) as inquiry:
            parts = _read(inquiry, data, kind)
        parts = [(auction, in_clean_periods(one, inquiry)) for auction, one in parts]
        if not (parts := [(auction, one) for auction, one in parts if len(one)]):
            raise InvalidDataError("the table has no value for a whole quarter-hour")
        return Conversion(kind, parts, inquiry.facts, list(dict.fromkeys(inquiry.notes)))


def in_clean_periods(series: Series, inquiry: Inquiry) -> Series:
    """Hours and quarter-hours, moved to the year that was asked for."""
    series, year = in_periods(in_whole_quarters(series, inquiry.notes)), inquiry.answers.year
    return in_year(series, year) if year and series else series


def _read(inquiry: Inquiry, data: bytes, kind: As) -> Parts:
    table = open_table(inquiry, data)
    if kind is not As.PRICES:
        return [(None, read_profile(inquiry, table, kind))]
    found = read_prices(inquiry, table)
    for prices in found:
        require_whole(prices)
    return [(prices.auction, prices.series) for prices in found]


def _in_iso(instants: Ints) -> list[str]:
    """On Budapest's clock, with the offset."""
    clocks = in_budapest(instants)
    offsets = np.array(["", "+01:00", "+02:00"])[(clocks - instants) // HOUR_SECONDS]
    texts: list[str] = np.strings.add(
        np.datetime_as_string(clocks.astype("M8[s]")), offsets
    ).tolist()
    return texts

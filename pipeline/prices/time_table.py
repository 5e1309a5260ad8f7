"""Takes the prices of a table of times as those of an auction's periods."""

from datetime import datetime

import numpy as np

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import BUDAPEST, Auction, instant
from pipeline.market.periods import period_between, periods_of_day
from pipeline.prices.collector import Collector
from pipeline.tables.facts import As, Inquiry, Question
from pipeline.tables.lengths import in_minutes
from pipeline.tables.reader import Prices, read_prices
from pipeline.tables.table import Table
from pipeline.tables.timestamps import DAY_SECONDS, HOUR_SECONDS, QUARTER_SECONDS
from pipeline.tables.zones import day_at, in_budapest

_PERIOD_SECONDS = (QUARTER_SECONDS, HOUR_SECONDS)


def collect_prices(
    table: Table,
    auction: Auction | None,
    into: Collector,
    sheet: str | None,
    *,
    are_forecasts: bool,
) -> None:
    """`sheet` is for the printed commands, if they must name one. Raises an OpenQuestion."""
    given = {"as": As.PRICES, **({"sheet": sheet} if sheet else {})}
    with Inquiry(given=given) as inquiry:
        found = read_prices(inquiry, table, auction, are_forecasts=are_forecasts)
        for prices in found:
            lengths = prices.series.ends - prices.series.starts
            is_regular = not (prices.refused_days or (HOUR_SECONDS % lengths).any())
            if is_regular and not np.isin(lengths, _PERIOD_SECONDS).all() and not inquiry.questions:
                cause = f"its periods last {in_minutes(lengths)}, and an auction's 15 or 60"
                inquiry.questions.append(Question(cause, [{}]))
        if are_forecasts and len(found) == 1:  # `hupx convert` takes a forecast only by its name.
            given["column"] = table.name_of(found[0].column)
    for prices in found:
        _collect(prices, prices.auction or Auction.DAM, into)


def _collect(prices: Prices, auction: Auction, into: Collector) -> None:
    for day, error in prices.refused_days.items():
        into.refuse(auction, day, error)
    series = prices.series
    _, firsts = np.unique(in_budapest(series.starts) // DAY_SECONDS, return_index=True)
    for of_day in filter(len, np.split(np.arange(len(series)), firsts[1:])):
        own = series[of_day]
        day = day_at(own.starts[0])
        midnight = round(instant(day).timestamp())
        for start, end, price, row in zip(
            own.starts.tolist(), own.ends.tolist(), own.values.tolist(), own.rows, strict=True
        ):
            try:
                if (seconds := end - start) in _PERIOD_SECONDS and not start % seconds:
                    period = periods_of_day(day, seconds // 60)[(start - midnight) // seconds]
                else:
                    period = period_between(
                        *(datetime.fromtimestamp(t, BUDAPEST) for t in (start, end))
                    )
                into.add_price(auction, period, price)
            except InvalidDataError as error:
                table = prices.table
                into.refuse(auction, day, table.sheet.error(table.records[row], None, error))

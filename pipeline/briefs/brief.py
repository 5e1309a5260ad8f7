"""One auction's results in a few lines: its prices, what is unusual, and the user's own bids."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from decimal import Decimal
from statistics import fmean
from typing import Any

from sqlalchemy import Connection

from pipeline.briefs.stretches import Stretch, has_blocks, unusual_stretches, usual_prices
from pipeline.briefs.watches import Watched
from pipeline.errors import InvalidDataError, counted
from pipeline.market.auctions import DAY, Auction
from pipeline.market.clearing import to_euros
from pipeline.market.curves import Side
from pipeline.tables.results import Row, clock_time
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.queries import select
from pipeline.whatif.days import basis_of
from pipeline.whatif.scenarios.storage import scenario_sums

_WEEK = 7
_BLOCKS_SHOWN = 2

_OF_DAY = "(auction, delivery_day) = (%(auction)s, %(day)s)"
_DAILY = """
    SELECT delivery_day, mean_eur_mwh, peak_eur_mwh, low_eur_mwh, high_eur_mwh, negative_hours,
           is_complete
    FROM hupx.prices_daily
    WHERE auction = %(auction)s AND delivery_day BETWEEN %(first)s AND %(day)s
"""
_QUARTERS = f"""
    SELECT delivery_start, price_eur_mwh::float8 AS price, basis
    FROM hupx.prices_quarter_hourly WHERE {_OF_DAY} ORDER BY delivery_start
"""
_WEEK_MEAN = """
    SELECT round(avg(price_eur_mwh), 2) AS mean FROM hupx.prices_quarter_hourly
    WHERE auction = %(auction)s AND delivery_day = ANY(%(days)s)
"""
_HAS_CURVES = """
    SELECT DISTINCT delivery_day FROM hupx.clearing
    WHERE auction = %(auction)s AND delivery_day = ANY(%(days)s)
"""


@dataclass(frozen=True, slots=True)
class Brief:
    auction: Auction
    day: date
    quarter_prices: dict[datetime, float]
    """EUR/MWh by the start of each quarter-hour."""
    figures: dict[str, Any]
    """The basis, and the means and extremes in EUR/MWh, under their names in JSON."""
    compared: list[dict[str, Any]]
    """The rows of `hupx.usual_prices` that have a price."""
    unusual: list[Stretch]
    scenarios: list[Row]
    watches: Sequence[Watched]
    lacks: list[str]

    @property
    def title(self) -> str:
        return f"{self.auction} for {self.day:%a} {self.day}"

    def as_object(self) -> Row:
        return {
            "auction": self.auction,
            "delivery_day": self.day,
            **self.figures,
            "unusual": [asdict(one) for one in self.unusual],
            "scenarios": self.scenarios,
            "watches": {one.name: one.rows for one in self.watches if not one.error},
            "lacks": self.lacks + [one.lines()[0] for one in self.watches if one.error],
        }

    def lines(self) -> list[str]:
        """Its paragraphs, with an empty line between them."""
        paragraphs = [
            list(self._price_lines()),
            [] if self.unusual else self._quiet_lines(),
            *(list(_stretch_lines(one, self.unusual[:at])) for at, one in enumerate(self.unusual)),
            list(map(_scenario_line, self.scenarios)),
            [line for one in self.watches if one.rows or one.error for line in one.lines()],
            [f"Lacks {'; '.join(self.lacks)}."] if self.lacks else [],
        ]
        return [line for paragraph in paragraphs if paragraph for line in ("", *paragraph)][1:]

    def _quiet_lines(self) -> list[str]:
        if not self.compared:
            return ["There are no earlier prices to tell what is usual."]
        row = max(self.compared, key=lambda one: abs(one["price_eur_mwh"] - one["usual_eur_mwh"]))
        time, threshold = clock_time(row["delivery_start"]), row["threshold_eur_mwh"]
        return [
            f"An ordinary day: prices are within the threshold of {threshold} from usual",
            f"  furthest at {time}: {row['price_eur_mwh']}, usually {row['usual_eur_mwh']}",
        ]

    def _price_lines(self) -> Iterator[str]:
        figures, prices = self.figures, self.quarter_prices
        mean, basis = figures["mean_eur_mwh"], figures["basis"]
        basis = "partly official" if basis == "mixed" else basis
        yield f"Prices in EUR/MWh, {basis}" if mean is None else f"Mean {mean} EUR/MWh, {basis}"
        yield from _line(
            ("day before {}", figures["mean_day_before_eur_mwh"]),
            ("week before {}", figures["mean_week_before_eur_mwh"]),
            ("{:+} against the DAM", figures["spread_to_dam_eur_mwh"]),
        )
        low, high = (clock_time(pick(prices, key=prices.__getitem__)) for pick in (min, max))
        yield f"Low {figures['low_eur_mwh']} at {low}, high {figures['high_eur_mwh']} at {high}"
        yield from _line(
            ("peak {}", figures["peak_eur_mwh"]),
            ("negative for {:g} h", figures["negative_hours"] or None),
        )


def newest_day(warehouse: Warehouse, auction: Auction) -> date:
    """The last one with a price. Raises InvalidDataError if there is none."""
    query = "SELECT max(delivery_day) AS day FROM hupx.prices WHERE auction = %(auction)s"
    with warehouse.snapshot() as connection:
        day: date | None = select(connection, query, auction=auction.value)[0]["day"]
    if day is None:
        raise _no_prices(auction, "any day")
    return day


def brief_of(
    warehouse: Warehouse, auction: Auction, day: date, watches: Sequence[Watched] = ()
) -> Brief:
    """Raises InvalidDataError if the day has no price, official or recomputed."""
    span: Row = {"auction": auction.value, "first": day - _WEEK * DAY, "day": day}
    with warehouse.snapshot() as connection:
        quarters = select(connection, _QUARTERS, **span)
        if not quarters:
            raise _no_prices(auction, day)
        prices = {row["delivery_start"]: row["price"] for row in quarters}
        daily = {row["delivery_day"]: row for row in select(connection, _DAILY, **span)}
        today = daily.pop(day)
        week = [earlier for earlier, row in daily.items() if row["is_complete"]]
        (of_week,) = select(connection, _WEEK_MEAN, **span, days=week)
        figures = {
            "basis": basis_of(row["basis"] for row in quarters),
            **{f"{n}_eur_mwh": today[f"{n}_eur_mwh"] for n in ("mean", "peak", "low", "high")},
            "negative_hours": today["negative_hours"],
            "mean_day_before_eur_mwh": daily.get(day - DAY, {}).get("mean_eur_mwh"),
            "mean_week_before_eur_mwh": of_week["mean"],
            "spread_to_dam_eur_mwh": _spread_to_dam(connection, auction, day, prices),
        }
        usual = usual_prices(connection, auction, day)
        compared = [row for row in usual if row["price_eur_mwh"] is not None]
        unusual = unusual_stretches(connection, auction, day)
        scenarios = scenario_sums(connection, auction, day)
        like_days = usual[0]["like_days"] if unusual else []
        lacks = list(_lacks(connection, auction, day, figures, len(week), like_days))
    return Brief(auction, day, prices, figures, compared, unusual, scenarios, watches, lacks)


def _no_prices(auction: Auction, day: object) -> InvalidDataError:
    return InvalidDataError(
        f"No {auction} prices or curves are stored for {day}. "
        "Load them with `hupx ingest` or `hupx prices`."
    )


def _spread_to_dam(
    connection: Connection, auction: Auction, day: date, prices: dict[datetime, float]
) -> Decimal | None:
    """The mean over an IDA's quarter-hours, if the DAM has a price in each."""
    if auction is Auction.DAM:
        return None
    rows = select(connection, _QUARTERS, auction=Auction.DAM.value, day=day)
    dam = {row["delivery_start"]: row["price"] for row in rows}
    if not prices.keys() <= dam.keys():
        return None
    return to_euros(fmean([price - dam[start] for start, price in prices.items()]))


def _lacks(
    connection: Connection,
    auction: Auction,
    day: date,
    figures: Row,
    week_days: int,
    like_days: list[date],
) -> Iterator[str]:
    if figures["mean_eur_mwh"] is None:
        yield "a price in some periods"
    if week_days < _WEEK:
        yield f"prices on {_WEEK - week_days} of the {_WEEK} days before"
    if auction is not Auction.DAM and figures["spread_to_dam_eur_mwh"] is None:
        yield "the DAM's prices"
    rows = select(connection, _HAS_CURVES, auction=auction.value, days=[day, *like_days])
    without_curves = {day, *like_days} - {row["delivery_day"] for row in rows}
    if day in without_curves:
        yield "curves"
    elif without_curves:
        yield f"curves on {len(without_curves)} of {counted(len(like_days), 'like day')}"
    if has_blocks(connection, auction, day) is False:
        yield "blocks"


def _line(*parts: tuple[str, object]) -> Iterator[str]:
    """One line of those that have a value, or none."""
    if text := ", ".join(form.format(value) for form, value in parts if value is not None):
        yield text[0].upper() + text[1:]


def _stretch_lines(stretch: Stretch, earlier: Sequence[Stretch]) -> Iterator[str]:
    start, end = clock_time(stretch.delivery_start), clock_time(stretch.delivery_end)
    level = "high" if stretch.mean_eur_mwh > stretch.usual_eur_mwh else "low"
    means = f"{stretch.mean_eur_mwh}, usually {stretch.usual_eur_mwh}"
    yield f"{start}-{'24:00' if end == '00:00' else end} {level}: {means}"
    curves = {"supply": stretch.supply_change_mw, "demand": stretch.demand_change_mw}
    if text := _changes(curves, "more", "less"):
        yield f"  at the usual price: {text}"
    fundamentals = {
        "forecast residual load": stretch.residual_load_change_mw,
        "net position": stretch.net_position_change_mw,
    }
    if text := _changes(fundamentals, "higher", "lower"):
        yield f"  {text}"
    named = {block["block_no"] for other in earlier for block in other.rejected_blocks or ()}
    blocks = [block for block in stretch.rejected_blocks or () if block["block_no"] not in named]
    for block in blocks[:_BLOCKS_SHOWN]:
        side = {Side.SUPPLY: "sale", Side.DEMAND: "purchase"}.get(block["side"], "block")
        yield f"  rejected: {block['largest_mw']:,.0f} MW {side} at {block['limit_price_eur_mwh']}"
    if (more := len(blocks) - _BLOCKS_SHOWN) > 0:
        yield f"  and {counted(more, 'more rejected block')}"


def _changes(mw_by_name: dict[str, float | None], up: str, down: str) -> str:
    """Those that are known, in words."""
    return ", ".join(
        f"{abs(mw):,.0f} MW {up if mw > 0 else down} {name}" if round(mw) else f"the same {name}"
        for name, mw in mw_by_name.items()
        if mw is not None
    )


def _scenario_line(sums: dict[str, Any]) -> str:
    """As a price taker, and beside it any cash with impact, and the absorption that it assumes."""
    if sums["taker_cash_flow_eur"] is None:
        return f"{sums['scenario']}: not cleared in every period yet"
    volumes = [
        f"{verb} {mwh:,.1f}" for verb in ("sold", "bought") if (mwh := sums[f"taker_{verb}_mwh"])
    ]
    text = (
        f"{', '.join(volumes)} MWh, {sums['taker_cash_flow_eur']:+,.0f} EUR"
        if volumes
        else "no trade"
    )
    with_impact = sums["cash_flow_eur"]
    if with_impact is not None and abs(with_impact - sums["taker_cash_flow_eur"]) >= 1:
        text += f" ({with_impact:+,.0f} with impact at {sums['absorption_mw_per_eur']:g} MW/EUR)"
    return f"{sums['scenario']}: {text}"

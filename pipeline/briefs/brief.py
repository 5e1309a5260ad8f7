"""One auction's results in a few lines: its prices, what is unusual, and the user's own bids."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from statistics import fmean
from typing import Any

from sqlalchemy import Connection

from pipeline.briefs.stretches import DAYS_BACK, BandChange, Stretch, unusual_stretches
from pipeline.briefs.watches import Watched
from pipeline.errors import InvalidDataError, counted
from pipeline.market.auctions import DAY, Auction
from pipeline.market.clearing import to_euros
from pipeline.market.curves import Side
from pipeline.market.states import Coverage
from pipeline.tables.results import Row, clock_time
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.queries import select
from pipeline.whatif.days import basis_of
from pipeline.whatif.scenarios.storage import scenario_sums

_BANDS_SHOWN = 3
_BLOCKS_SHOWN = 2
_SHARE_WORTH_SHOWING = 1 / 3
"""Of the largest change in a stretch's bands."""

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
_REPORTS = """
    SELECT report, status FROM hupx.coverage_at(now(), %(day)s, %(day)s) WHERE auction = %(auction)s
"""
_HAS_CURVES = """
    SELECT DISTINCT delivery_day FROM hupx.clearing
    WHERE auction = %(auction)s AND delivery_day BETWEEN %(first)s AND %(day)s
"""


@dataclass(frozen=True, slots=True)
class Brief:
    auction: Auction
    day: date
    quarter_prices: dict[datetime, float]
    """EUR/MWh by the start of each quarter-hour."""
    figures: dict[str, Any]
    """The basis, and the means and extremes in EUR/MWh, under their names in JSON."""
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
            "unusual": [
                {
                    "delivery_start": one.delivery_start,
                    "delivery_end": one.delivery_end,
                    "mean_eur_mwh": one.mean_eur_mwh,
                    "week_mean_eur_mwh": one.week_mean_eur_mwh,
                    "bands": [band._asdict() for band in one.bands],
                    "rejected_blocks": [block for _, block in one.rejected_blocks],
                }
                for one in self.unusual
            ],
            "scenarios": self.scenarios,
            "watches": {one.name: one.rows for one in self.watches if not one.error},
            "lacks": self.lacks + [one.lines()[0] for one in self.watches if one.error],
        }

    def lines(self) -> list[str]:
        """Its paragraphs, with an empty line between them."""
        paragraphs = [
            list(self._price_lines()),
            *(list(_stretch_lines(one, self.unusual[:at])) for at, one in enumerate(self.unusual)),
            list(map(_scenario_line, self.scenarios)),
            [line for one in self.watches if one.rows or one.error for line in one.lines()],
            [f"Lacks {'; '.join(self.lacks)}."] if self.lacks else [],
        ]
        return [line for paragraph in paragraphs if paragraph for line in ("", *paragraph)][1:]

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
    span: Row = {"auction": auction.value, "first": day - DAYS_BACK * DAY, "day": day}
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
        unusual = unusual_stretches(connection, auction, day)
        scenarios = scenario_sums(connection, auction, day)
        lacks = list(_lacks(connection, span, figures, len(week), has_stretches=bool(unusual)))
    return Brief(auction, day, prices, figures, unusual, scenarios, watches, lacks)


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
    connection: Connection, span: Row, figures: Row, week_days: int, *, has_stretches: bool
) -> Iterator[str]:
    if figures["mean_eur_mwh"] is None:
        yield "a price in some periods"
    if week_days < DAYS_BACK:
        yield f"prices on {DAYS_BACK - week_days} of the {DAYS_BACK} days before"
    if span["auction"] != Auction.DAM and figures["spread_to_dam_eur_mwh"] is None:
        yield "the DAM's prices"
    with_curves = {row["delivery_day"] for row in select(connection, _HAS_CURVES, **span)}
    if span["day"] not in with_curves:
        yield "curves"
    elif has_stretches and (earlier := len(with_curves) - 1) < week_days:
        yield f"curves on {DAYS_BACK - earlier} of the days before"
    statuses = {row["report"]: row["status"] for row in select(connection, _REPORTS, **span)}
    if statuses.get("blocks", Coverage.LOADED) not in (Coverage.LOADED, Coverage.EMPTY):
        yield "blocks"


def _line(*parts: tuple[str, object]) -> Iterator[str]:
    """One line of those that have a value, or none."""
    if text := ", ".join(form.format(value) for form, value in parts if value is not None):
        yield text[0].upper() + text[1:]


def _stretch_lines(stretch: Stretch, earlier: Sequence[Stretch]) -> Iterator[str]:
    start, end = clock_time(stretch.delivery_start), clock_time(stretch.delivery_end)
    level = "high" if stretch.beyond_eur_mwh > 0 else "low"
    means = f"{stretch.mean_eur_mwh:.2f}, usually {stretch.week_mean_eur_mwh:.2f}"
    yield f"{start}-{'24:00' if end == '00:00' else end} {level}: {means}"
    bands = [band for band in stretch.bands if not _is_idle_move(band, stretch)]
    for band in bands[:_BANDS_SHOWN]:
        if abs(band.change_mw) >= _SHARE_WORTH_SHOWING * abs(bands[0].change_mw):
            yield f"  {band.change_mw:+,.0f} MW of {band.side} {_band_name(band)}"
    named = [block for other in earlier for _, block in other.rejected_blocks]
    blocks = [(mw, block) for mw, block in stretch.rejected_blocks if block not in named]
    for mw, block in blocks[:_BLOCKS_SHOWN]:
        side = {Side.SUPPLY: "sale", Side.DEMAND: "purchase"}.get(block["side"], "block")
        yield f"  rejected: {mw:,.0f} MW {side} at {block['limit_price_eur_mwh']}"
    if (more := len(blocks) - _BLOCKS_SHOWN) > 0:
        yield f"  and {counted(more, 'more rejected block')}"


def _is_idle_move(band: BandChange, stretch: Stretch) -> bool:
    """Whether its MW only moved to or from another band, on the same side of both mean prices."""
    low, high = sorted((stretch.mean_eur_mwh, stretch.week_mean_eur_mwh))
    pair = [other for other in stretch.bands if other.side is band.side]
    is_below = all(one.high_eur_mwh is not None and one.high_eur_mwh < low for one in pair)
    is_above = all(one.low_eur_mwh is not None and one.low_eur_mwh > high for one in pair)
    net = sum(one.change_mw for one in pair)
    return (is_below or is_above) and abs(net) < _SHARE_WORTH_SHOWING * abs(band.change_mw)


def _band_name(band: BandChange) -> str:
    _, low, high, _ = band
    if low is None:
        return f"{'up to' if band.side is Side.SUPPLY else 'below'} {high:g}"
    if high is None:
        return f"{'above' if band.side is Side.SUPPLY else 'from'} {low:g}"
    return f"at {low:g} to {high:g}"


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

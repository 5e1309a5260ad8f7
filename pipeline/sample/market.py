"""Makes up a day: a shape of load and sunshine, and random orders around it, aggregated."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from math import ceil, floor
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from pipeline.market.aggregation import aggregate
from pipeline.market.auctions import Auction
from pipeline.market.blocks import AuctionBlocks, Block, BlockType, Paradox
from pipeline.market.clearing import Balance, Crossing, Status
from pipeline.market.curves import AuctionCurves, Curve, Curves, Floats, PeriodCurves, Side
from pipeline.market.orders import Order
from pipeline.market.periods import QUARTER, Period, dam_minutes, periods_of_auction, periods_of_day

_TYPES = (BlockType.NORMAL, BlockType.LINKED, BlockType.EXCLUSIVE, BlockType.LOOP)


class OfficialPrice(NamedTuple):
    auction: Auction
    period: Period
    cents: int
    traded_volume_mw: float | None = None


@dataclass(frozen=True, slots=True)
class SampleMarket:
    """The same seed gives the same auction, whatever else is generated."""

    seed: int = 1
    orders_per_side: int = 24
    blocks_per_sheet: tuple[int, int] = (12, 24)
    overlap_share: float = 0
    """The share of periods whose curves are made to overlap along a range of prices."""
    outage: tuple[date, ...] = field(default=(), repr=False)
    """The days on which the cheapest plants, about a sixth of all, offer nothing."""

    def curves(self, auction: Auction, day: date) -> AuctionCurves:
        rng, coupling = self._rng(auction, day, 0), self._rng(auction, day, 2)
        book = _OrderBook(rng, self.orders_per_side, auction, has_outage=day in self.outage)
        minutes = dam_minutes(day) if auction is Auction.DAM else QUARTER
        periods = periods_of_auction(auction, day, minutes)
        # Each later auction has its own forecast, which drifts from the day-ahead one.
        drift = np.cumsum(rng.normal(0, 6 if auction is Auction.DAM else 16, len(periods)))
        curves = []
        expected = self.net_load_and_solar(day, periods)
        for period, (load, solar), error in zip(periods, expected, drift, strict=True):
            pair = book.aggregated(load + error, solar)
            if coupling.random() < self.overlap_share:
                pair = _overlapping(pair, coupling.uniform(1, 22))
            curves.append(PeriodCurves(pair.demand, pair.supply, auction, period))
        return AuctionCurves(auction, day, tuple(curves))

    def net_load_and_solar(self, day: date, periods: Sequence[Period]) -> list[tuple[float, float]]:
        """The MW that are expected in each period. The load is net of wind."""
        weather = default_rng([self.seed, day.toordinal()])
        sunshine, load_level = weather.uniform(0.95, 1.1), weather.uniform(0.96, 1.04)
        expected = []
        for period in periods:
            hour = period.clock_quarter / 4 + period.duration_hours / 2
            load = 4100 + 550 * _bell_curve(hour, 8, 2) + 1350 * _bell_curve(hour, 19, 2.2)
            load = (load - 450 * _bell_curve(hour, 3.5, 2.5)) * load_level
            expected.append((load, 3000 * sunshine * _bell_curve(hour, 12.5, 2.3)))
        return expected

    def fundamentals(self, day: date, *, is_over: bool) -> dict[str, Floats]:
        """MW for each quarter-hour, by name. Only a day that is over has outcomes."""
        periods = periods_of_day(day, QUARTER)
        rng = default_rng([self.seed, day.toordinal(), 9])

        def drift(step: float) -> Floats:
            return rng.normal(0, step, len(periods)).cumsum()

        net_load, solar = np.array(self.net_load_and_solar(day, periods)).T
        wind = (rng.uniform(30, 220) + drift(4)).clip(0, 320)
        series = {
            "load_forecast": net_load + wind,
            "solar_forecast": solar,
            "wind_forecast": wind,
            # Hungary imports, except around a sunny noon.
            "net_position": 0.55 * (2000 - net_load + solar) + drift(15),
        }
        if is_over:
            for name, step in (("load", 0.002), ("solar", 0.008), ("wind", 0.02)):
                series[name] = series[f"{name}_forecast"] * np.exp(drift(step))
        return series

    def official_prices(self, market: AuctionCurves) -> list[OfficialPrice]:
        """A price that fits each period's curves, with the volume at which they meet."""
        rng = self._rng(market.auction, market.delivery_day, 3)
        prices = []
        for curves in market:
            crossing = Balance(curves).cross()
            cents, volume_mw = _official_cents(rng, crossing), round(crossing.volume, 1)
            prices.append(OfficialPrice(market.auction, curves.period, cents, volume_mw))
        return prices

    def blocks(self, market: AuctionCurves) -> AuctionBlocks:
        """Blocks whose outcomes fit the prices. The curves count as including the executed ones."""
        rng = self._rng(market.auction, market.delivery_day, 1)
        prices = {price.period: price.cents / 100 for price in self.official_prices(market)}
        count = rng.integers(*self.blocks_per_sheet, endpoint=True)
        blocks = (_block(rng, market, prices, number) for number in range(1, count + 1))
        return AuctionBlocks(market.auction, market.delivery_day, tuple(blocks))

    def _rng(self, auction: Auction, day: date, stream: int) -> Generator:
        return default_rng([self.seed, day.toordinal(), list(Auction).index(auction) + 1, stream])


class _OrderBook:
    """The day's bidders. They keep their prices, and vary their volumes by period."""

    def __init__(self, rng: Generator, orders: int, auction: Auction, *, has_outage: bool) -> None:
        self._rng = rng
        self._limits = (-500.0, 4000.0) if auction is Auction.DAM else (-9999.0, 9999.0)
        self._scale = 1 if auction is Auction.DAM else 0.3
        self._solar = self._spread(orders // 4, -40, 0)
        self._plants = (25 + 300 * self._spread(orders - orders // 4, 0, 1, 6) ** 1.7).round(2)
        self._buyers = self._spread(orders, -60, 320)
        self._plants_out = len(self._plants) // 6 if has_outage else 0

    def aggregated(self, load_mw: float, solar_mw: float) -> Curves:
        lowest, highest = self._limits
        sales = np.concatenate([self._lots(solar_mw, self._solar), self._lots(3600, self._plants)])
        sales[len(self._solar) :][: self._plants_out] = 0
        offered = np.concatenate([[0], sales.cumsum()]).repeat(2) + round(2450 * self._scale, 1)
        purchases = self._lots(600, self._buyers)
        wanted = np.concatenate([purchases[::-1].cumsum()[::-1], [0]]).repeat(2)
        wanted += round((load_mw - 400) * self._scale, 1)
        battery = Order("battery", [-20, 60, 110, 260], np.array([150, 0, 0, -200]) * self._scale)
        sell_prices = np.concatenate([self._solar, self._plants])
        curves = aggregate(
            Curve(Side.DEMAND, [lowest, *self._buyers.repeat(2), highest], wanted),
            Curve(Side.SUPPLY, [lowest, *sell_prices.repeat(2), highest], offered),
            battery,
        )
        return Curves(*(Curve(one.side, one.prices, one.volumes.round(3)) for one in curves))

    def _spread(self, count: int, low: float, high: float, decimals: int = 2) -> Floats:
        """Ascending, one in each of `count` equal bands."""
        shares = (np.arange(count) + self._rng.uniform(0.05, 0.95, count)) / count
        return np.round(low + (high - low) * shares, decimals)

    def _lots(self, total_mw: float, prices: Floats) -> Floats:
        shares = self._rng.uniform(0.75, 1.25, len(prices))
        lots: Floats = np.round(shares / shares.sum() * total_mw * self._scale, 1)
        return lots


def _bell_curve(hour: float, peak: float, width: float) -> float:
    return float(np.exp(-(((hour - peak) / width) ** 2) / 2))


def _block(
    rng: Generator, market: AuctionCurves, prices: dict[Period, float], number: int
) -> Block:
    periods = list(prices)
    length = int(rng.integers(1, 12, endpoint=True) / periods[0].duration_hours)
    start = int(rng.integers(0, len(periods) - length, endpoint=True))
    span = periods[start : start + length]
    sign, mw = 1 if rng.random() < 0.3 else -1, round(float(rng.uniform(2, 60)), 1)
    average = sum(prices[period] for period in span) / length
    limit = round(average + float(rng.normal(0, 25)), 2)
    is_in_the_money = sign * (limit - average) >= -0.005
    kind = _TYPES[number - 1 if number <= len(_TYPES) else rng.choice(4, p=(0.6, 0.15, 0.2, 0.05))]

    ratio, paradox = float(is_in_the_money), Paradox.NO
    if is_in_the_money and kind is BlockType.EXCLUSIVE and rng.random() < 0.5:
        ratio = 0  # Another block of its group was taken.
    elif is_in_the_money and abs(limit - average) < 12 and rng.random() < 0.6:
        ratio, paradox = 0, Paradox.REJECTED
    elif is_in_the_money and rng.random() < 0.1:
        ratio = 0.5
    return Block(
        auction=market.auction,
        delivery_day=market.delivery_day,
        block_no=number,
        block_type=kind,
        block_type_text=None,
        limit_price_eur_mwh=limit,
        execution_mwh=round(sign * mw * length * span[0].duration_hours * ratio, 3) + 0.0,
        status_text=None,
        reported_executed=bool(ratio),
        reported_paradox=paradox,
        paradox_text=None,
        reported_average_price_eur_mwh=None if market.auction is Auction.DAM else round(average, 2),
        volumes_mw=dict.fromkeys(span, sign * mw),
    )


def _overlapping(curves: Curves, reach_eur_mwh: float) -> Curves:
    """The curves, made to share one volume for that far on either side of their crossing.

    They come back as they are if the overlap would pass a price limit.
    """
    balance = Balance(curves)
    crossing, (lowest, highest) = balance.cross(), balance.limits
    low, high = round(crossing.low - reach_eur_mwh, 2), round(crossing.high + reach_eur_mwh, 2)
    if low <= lowest or high >= highest:
        return curves
    return Curves(*(_flattened(curve, low, high, crossing.volume) for curve in curves))


def _official_cents(rng: Generator, crossing: Crossing) -> int:
    """The crossing; or, where the curves overlap, a price away from the middle of the overlap."""
    middle = crossing.cents or 0
    if crossing.status is not Status.PRICE_RANGE:
        return middle
    end = ceil(crossing.low * 100) if rng.random() < 0.5 else floor(crossing.high * 100)
    return middle + int((end - middle) * rng.uniform(0.15, 1))


def _flattened(curve: Curve, low: float, high: float, volume_mw: float) -> Curve:
    below, above = curve.prices < low, curve.prices > high
    prices = [*curve.prices[below], low, low, high, high, *curve.prices[above]]
    middle = [curve.volume_at(low), volume_mw, volume_mw, curve.volume_at(high)]
    volumes = [*curve.volumes[below], *(round(mw, 3) for mw in middle), *curve.volumes[above]]
    return Curve(curve.side, prices, volumes)

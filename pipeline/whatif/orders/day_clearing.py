"""Clears a user's orders through a day twice: as a price taker, and with their price impact."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from pipeline.errors import InvalidDataError
from pipeline.market.aggregation import aggregate, clear, with_orders
from pipeline.market.clearing import Balance, Clearing, Status, to_cents
from pipeline.market.curves import AuctionCurves, Curve, Curves, levelled
from pipeline.market.days import MarketDay, MarketPeriod, check_absorption
from pipeline.market.orders import Order, clock_quarters, orders_by_period
from pipeline.market.periods import HOUR, QUARTER, Period, periods_of_day
from pipeline.whatif.orders.block_choice import (
    TooManyChoicesError,
    choose_as_taker,
    choose_with_impact,
)
from pipeline.whatif.orders.block_links import BlockBid, block_bids
from pipeline.whatif.orders.products import (
    clear_products,
    empty_market,
    mean_price,
    overlap_note,
    product_spans,
)

_AT_THE_MONEY_EUR_MWH = 0.005
_ORDINARY_DAY = date(2026, 1, 15)  # Any day of 24 hours.

_Impact = tuple[Clearing | None, dict[str, float] | None]
"""A period's clearing with the orders in its curves, and their fills."""


def cash_flow_eur(fill_mw: float, hours: float, price_eur_mwh: float | None) -> float:
    """Rounded to cents. A sale at a positive price is positive. Without a price, nothing trades."""
    return to_cents(-fill_mw * hours * (price_eur_mwh or 0)) / 100


@dataclass(frozen=True, slots=True)
class PeriodResult:
    """Fills are signed MW by order name. Whatever cannot be known is None."""

    period: Period
    orders: list[Order]
    price_before_eur_mwh: float | None
    clearing: Clearing | None
    """With the orders in the curves, and flows held fixed."""
    fills: Mapping[str, float] | None
    basis: str | None
    taker_price_eur_mwh: float | None
    taker_fills: Mapping[str, float] | None
    taker_marginal_mw: Mapping[str, float] = field(default_factory=dict)
    """The unsigned part of a price taker's fill that lies on a step at exactly the price."""
    is_contradicted: bool = False
    """The official price lies outside the plausible range of the curves."""

    @property
    def order_names(self) -> list[str]:
        return list(dict.fromkeys(order.name for order in self.orders))

    @property
    def is_known(self) -> bool:
        """Whether the period has curves or a price to clear against."""
        return self.clearing is not None or self.taker_fills is not None

    @property
    def price_eur_mwh(self) -> float | None:
        return self.clearing.price_eur_mwh if self.clearing else None

    @property
    def cash_flow_eur(self) -> float | None:
        """Of all the orders. A sale at a positive price is positive."""
        return self._cash_flow(self.fills, self.price_eur_mwh)

    @property
    def taker_cash_flow_eur(self) -> float | None:
        return self._cash_flow(self.taker_fills, self.taker_price_eur_mwh)

    def _cash_flow(self, fills: Mapping[str, float] | None, price: float | None) -> float | None:
        if fills is None:
            return None
        return cash_flow_eur(math.fsum(fills.values()), self.period.duration_hours, price)


@dataclass(frozen=True, slots=True)
class BlockResult:
    """All but `taker_is_accepted` is with impact. Whatever cannot be known is None."""

    name: str
    limit_price_eur_mwh: float
    is_accepted: bool | None
    average_price_eur_mwh: float | None
    is_paradoxically_rejected: bool | None
    taker_is_accepted: bool | None

    @classmethod
    def of(
        cls,
        bid: BlockBid,
        prices: list[float | None],
        is_accepted: bool | None,
        taker_is_accepted: bool | None,
    ) -> "BlockResult":
        """`prices` are the final ones of the block's periods, in EUR/MWh."""
        known = [price for price in prices if price is not None]
        average, is_paradox = None, None if is_accepted is None else False
        if len(known) == len(prices):
            volumes = list(bid.volumes_mw.values())
            exact = math.fsum(p * mw for p, mw in zip(known, volumes, strict=True))
            exact /= math.fsum(volumes)
            margin = (bid.limit_eur_mwh - exact) * (1 if volumes[0] > 0 else -1)
            average = to_cents(exact) / 100
            is_paradox = not is_accepted and round(margin, 9) >= -_AT_THE_MONEY_EUR_MWH
        return cls(bid.name, bid.limit_eur_mwh, is_accepted, average, is_paradox, taker_is_accepted)


@dataclass(frozen=True, slots=True)
class DayResult:
    periods: list[PeriodResult]
    """Those in which there is an order, in time order."""
    blocks: list[BlockResult] = field(default_factory=list)
    note: str | None = None
    """Why there is no result with impact, although there are curves."""
    mean_price_eur_mwh: float | None = None
    """Of all the auction's periods, with orders or without. None unless each has a price."""
    hours: float = 0
    """How long the auction delivers."""


def clear_day(
    orders: Iterable[Order],
    curves: AuctionCurves | None = None,
    prices: Mapping[datetime, float] | None = None,
    *,
    auction: str | None = None,
    absorption: float = 0,
) -> DayResult:
    """Clear orders and blocks through one day: against its curves, its prices, both, or alone.

    `prices` are official ones in EUR/MWh by their zone-aware start; elsewhere the price taker gets
    the crossing. `auction` is for prices without curves, and the DAM unless given. `absorption` is
    the MW that neighbours take up for each EUR by which the price moves. Raises ValueError.

    >>> curves = read_curves("HUPX_DAM_Aggregated_Curve_20260115.xml")
    >>> day = clear_day([Order("plant", 30, -10, period="H18-H21", block=True)], curves)
    >>> day.blocks[0].is_accepted, sum(period.cash_flow_eur for period in day.periods)
    (True, 1600.0)
    """
    if curves is None and prices is None:
        return clear_alone(list(orders))
    return clear_against(orders, MarketDay.of(curves, prices, auction), absorption)


def clear_against(
    orders: Iterable[Order], market: MarketDay, absorption: float = 0, limit: float | None = None
) -> DayResult:
    """Add the orders to one auction. `absorption` is in MW per EUR/MWh, as in `clear_day`.

    With a `limit` in EUR/MWh, profiles are bid at that price. Raises InvalidDataError, which is a
    PeriodMismatchError for quarter-hourly orders in an hourly auction.
    """
    check_absorption(absorption)
    ours = [order for order in orders if order.is_for(market.auction, market.delivery_day)]
    by_period = orders_by_period(ours, market.auction, [one.period for one in market.periods])
    curves = [
        one.with_absorption(absorption) if of_period else None
        for one, of_period in zip(market.periods, by_period, strict=True)
    ]
    by_period = _with_limit(by_period, limit)
    return _clear(ours, by_period, market.periods, curves if market.has_curves else None)


def clear_alone(orders: Sequence[Order], limit: float | None = None) -> DayResult:
    """Clear the orders against each other: by the hour, unless an order is quarter-hourly.

    Raises InvalidDataError for blocks or timed orders of several days or auctions.
    """
    auctions = {order.auction for order in orders if order.auction}
    days = {order.delivery_day for order in orders if order.delivery_day}
    spans = [clock_quarters(order.period) for order in orders]
    minutes = QUARTER if any(span.start % 4 or span.stop % 4 for span in spans) else HOUR
    # A period such as H19 fits any day. Only orders with times need their own day's hours.
    is_timed = any(order.times for order in orders)
    periods = periods_of_day(min(days) if is_timed else _ORDINARY_DAY, minutes)
    if (is_timed or any(order.block for order in orders)) and max(len(days), len(auctions)) > 1:
        raise InvalidDataError(
            "the orders are for different days or auctions; clear them against stored ones"
        )
    by_period = _with_limit(orders_by_period(orders, None, periods), limit)
    return _clear(orders, by_period, [MarketPeriod(p) for p in periods], [() for _ in periods])


def _with_limit(by_period: list[list[Order]], limit: float | None) -> list[list[Order]]:
    """Only now, since an hourly auction takes the mean of a profile but refuses other quarters."""
    if limit is None:
        return by_period
    return [
        [Order(o.name, limit, o.volumes[0]) if o.is_profile else o for o in orders]
        for orders in by_period
    ]


def _clear(
    orders: Sequence[Order],
    by_period: list[list[Order]],
    market: Sequence[MarketPeriod],
    curves: Sequence[Iterable[Curve] | None] | None,
) -> DayResult:
    """A period's curves are None where they are unknown, and empty where the orders are alone."""
    bids, hours, note = block_bids(orders, by_period), market[0].period.duration_hours, None
    prices = [one.price_eur_mwh for one in market]
    has_prices = any(price is not None for price in prices)
    taker_accepted = choose_as_taker(bids, hours, prices)
    spans = list(product_spans(by_period, market[0].period.minutes))
    if spans and curves is not None and (note := overlap_note(by_period)):
        curves = None
    accepted: set[str] = set()
    if bids and curves is not None:
        balances = [
            _balance_without_blocks(published, of_period)
            for published, of_period in zip(curves, by_period, strict=True)
        ]
        try:
            accepted = choose_with_impact(bids, hours, balances)
        except TooManyChoicesError as error:
            curves, note = None, str(error)

    judged_at: list[dict[int | None, float | None]] = [{None: price} for price in prices]
    with_products: dict[int, _Impact] = {}
    for span in spans:
        mean = mean_price([prices[at] for at in span])
        for at in span:
            judged_at[at][len(span) * QUARTER] = mean
        if curves is not None:
            impacts = _with_products([curves[at] for at in span], [by_period[at] for at in span])
            with_products.update(zip(span, impacts, strict=True))

    results = {}
    for at, (one, of_period) in enumerate(zip(market, by_period, strict=True)):
        if of_period:
            published = curves[at] if curves is not None else None
            clearing, fills = with_products.get(at) or _with_impact(published, of_period, accepted)
            taker_fills, marginal = _as_taker(judged_at[at], of_period, taker_accepted)
            results[at] = PeriodResult(
                period=one.period,
                orders=of_period,
                price_before_eur_mwh=one.crossing_eur_mwh,
                clearing=clearing,
                fills=fills,
                basis=one.basis,
                taker_price_eur_mwh=one.price_eur_mwh,
                taker_fills=taker_fills,
                taker_marginal_mw=marginal,
                is_contradicted=one.is_contradicted,
            )
    blocks = [
        BlockResult.of(
            bid,
            [results[at].price_eur_mwh for at in bid.volumes_mw],
            bid.name in accepted if curves is not None else None,
            bid.name in taker_accepted if has_prices else None,
        )
        for bid in bids
        if bid.volumes_mw
    ]
    return DayResult(list(results.values()), blocks, note, mean_price(prices), hours * len(market))


def _balance_without_blocks(
    published: Iterable[Curve] | None, orders: list[Order]
) -> Balance | None:
    """The market that a period's blocks meet. None if it is unknown, or there is no block."""
    others = [order for order in orders if not order.block]
    if published is None or len(others) == len(orders):
        return None
    if isinstance(published, Curves):
        whole = with_orders(published, others)
        return Balance.of(whole) if whole else None
    # Alone, a block may be all there is of one side.
    demand, supply = aggregate(others)
    either = demand or supply
    if not either:
        return None
    nothing = either.prices[:1], [0.0]
    return Balance.of(
        Curves(demand or Curve(demand.side, *nothing), supply or Curve(supply.side, *nothing))
    )


def _with_impact(
    published: Iterable[Curve] | None, orders: list[Order], accepted: set[str]
) -> _Impact:
    if published is None:
        return None, None
    if isinstance(published, Curves) and (shifted := _as_shift(published, orders)):
        return shifted, dict(shifted.fills)
    taking_part = [order for order in orders if not order.block]
    # An accepted block takes any price. Its point must not widen the range of the other orders.
    anywhere = [next((order.prices[0] for order in taking_part), 0)] * 2
    taking_part += [
        Order(order.name, anywhere, order.volumes.repeat(2))
        for order in orders
        if order.block and order.name in accepted
    ]
    clearing = clear(*published, taking_part)
    # Nothing trades where one side has no order. Against an invalid curve, nobody can tell.
    if clearing.status is Status.INVALID_CURVE and isinstance(published, Curves):
        return clearing, None
    return clearing, {order.name: clearing.fills.get(order.name, 0.0) for order in orders}


def _with_products(
    published: Sequence[Iterable[Curve] | None], by_period: Sequence[list[Order]]
) -> list[_Impact]:
    """Products tie their quarter-hours together, so one without valid curves spoils them all."""
    if all(curves == () for curves in published):
        published = [empty_market(by_period)] * len(published)
    sides = [[levelled(curve) for curve in curves or ()] for curves in published]
    markets = [Curves(*filter(None, pair)) for pair in sides if pair and all(pair)]
    if len(markets) < len(published):
        return [(None if all(pair) else Clearing(Status.INVALID_CURVE), None) for pair in sides]
    return [(clearing, dict(clearing.fills)) for clearing in clear_products(markets, by_period)]


def _as_shift(published: Curves, orders: list[Order]) -> Clearing | None:
    """A lone profile that is filled in full only shifts the curves, which is faster than a sum."""
    if len(orders) > 1 or not orders[0].is_profile or not (balance := Balance.of(published)):
        return None
    volume = float(orders[0].volumes[0])
    clearing = balance.clearing(volume)
    if clearing.status not in (Status.UNIQUE, Status.PRICE_RANGE, Status.VOLUME_RANGE):
        return None
    return replace(clearing, fills={orders[0].name: round(volume, 9) + 0.0})


def _as_taker(
    prices: Mapping[int | None, float | None], orders: list[Order], accepted: set[str]
) -> tuple[dict[str, float] | None, dict[str, float]]:
    """The fills, and their marginal parts.

    `prices` has the period's own under None, and the mean for each length of product in it.
    """
    fills, marginal = dict.fromkeys((order.name for order in orders), 0.0), dict[str, float]()
    for order in orders:
        price = prices.get(order.product_minutes, prices[None])
        if price is None:
            return None, {}
        if not order.block:
            fill, on_step = order.taker_fill(price)
            fills[order.name] += fill
            if on_step:
                marginal[order.name] = marginal.get(order.name, 0) + on_step
        elif order.name in accepted:
            fills[order.name] += float(order.volumes[0])
    return fills, marginal

"""A user's orders, and the periods to which each applies."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST, Auction
from pipeline.market.curves import EQUAL_MW, SIGNS, Curve, Floats, Offer, Side, sorted_points
from pipeline.market.labels import parse_label
from pipeline.market.periods import HOUR, QUARTER, Period

PRODUCT_MINUTES = (QUARTER, 30, HOUR)
WHOLE_DAY = range(96)

_QUARTER_HOUR = timedelta(minutes=QUARTER)
_QUARTER_SECONDS = 60 * QUARTER
_MOST_QUARTERS = 100
"""In a day, when the clocks go back."""
_DASH = re.compile("[-\u2013]")
_TIME = re.compile(r"(\d\d?):(00|15|30|45)", re.ASCII)


class RisingVolumeError(InvalidDataError):
    """An order would buy more, or sell less, at a higher price."""

    def __init__(self, message: str, point: tuple[float, float]) -> None:
        super().__init__(message)
        self.point = point


@dataclass(frozen=True, slots=True)
class BlockTerms:
    """How a block order is tied to others, each by name."""

    parent: str | None = None
    loop_group: str | None = None
    exclusive_group: str | None = None


@dataclass(frozen=True, eq=False, init=False)
class Order:
    """MW by price in EUR/MWh: positive volumes buy and negative ones sell.

    The volume is linear between the prices and constant beyond them. A single point is a limit
    order: a purchase up to that price, or a sale from it. With None for the prices it is a part of
    a profile, and takes any price.

    It applies to a `period` of the clock, or from `delivery_start` to `delivery_end` within one
    day. Orders of one name with `block=True` are one block, accepted whole or not at all.

    With `product_minutes` 60 or 30, it gets one volume for each hour or half-hour, at the mean
    price of its quarter-hours. Blocks and profiles ignore that.

    Raises ValueError for a malformed period, or a volume that rises with the price.

    >>> mill = Order("mill", [40, 80], [30, 10], period="H19")
    >>> mill.volume_at(50)
    25.0
    """

    name: str
    prices: Floats
    volumes: Floats
    period: str
    auction: Auction | None
    delivery_day: date | None
    times: tuple[datetime, datetime] | None
    """In UTC. They tell the two halves of a repeated hour apart, which `period` cannot."""
    is_profile: bool
    block: BlockTerms | None
    product_minutes: int | None
    """60 or 30. None for an order that is cleared period by period, and for a block."""

    def __init__(
        self,
        name: str,
        prices: ArrayLike | None,
        volumes: ArrayLike,
        *,
        period: str = "*",
        auction: str | None = None,
        delivery_day: date | None = None,
        delivery_start: datetime | None = None,
        delivery_end: datetime | None = None,
        block: bool = False,
        parent: str | None = None,
        loop_group: str | None = None,
        exclusive_group: str | None = None,
        product_minutes: int | None = None,
    ) -> None:
        times = None
        if delivery_start or delivery_end:
            if period != "*" or delivery_day or not (delivery_start and delivery_end):
                raise InvalidDataError(
                    f"the order {quoted(name)} needs both a start and an end, "
                    "and then no period or day"
                )
            delivery_day, period = day_and_period(delivery_start, delivery_end)
            times = delivery_start.astimezone(UTC), delivery_end.astimezone(UTC)
        is_profile = prices is None
        if prices is None:
            prices, volumes = np.zeros(2), np.asarray(volumes).repeat(2)
        p, v = sorted_points(np.atleast_1d(prices), np.atleast_1d(volumes), falling=True)
        is_block = bool(block or parent or loop_group or exclusive_group)
        if is_block and len(p) != 1:
            raise InvalidDataError(f"the block {quoted(name)} needs one limit price and one volume")
        if not len(p):
            raise InvalidDataError(f"the order {quoted(name)} has no points")
        rises = v[1:] > v[:-1]
        if rises.any():
            at = int(rises.argmax())
            raise RisingVolumeError(
                f"the volume of order {quoted(name)} in period {period} rises with the price, "
                f"from {v[at]:g} MW at {p[at]:g} to {v[at + 1]:g} MW at {p[at + 1]:g} EUR/MWh; "
                "purchases are positive and sales negative, so it may only fall",
                (p[at + 1], v[at + 1]),
            )
        clock_quarters(period)  # Raises for a malformed period.
        if is_block or is_profile or product_minutes == QUARTER:
            product_minutes = None
        if product_minutes is not None:
            _check_product(name, period, times, product_minutes)
        vars(self).update(
            name=name,
            prices=p,
            volumes=v,
            period=period,
            auction=Auction.named(auction) if auction else None,
            delivery_day=_as_date(delivery_day),
            times=times,
            is_profile=is_profile,
            block=BlockTerms(parent, loop_group, exclusive_group) if is_block else None,
            product_minutes=product_minutes and int(product_minutes),
        )

    def is_for(self, auction: Auction, day: date) -> bool:
        """An order that names no auction or no day is for all of them."""
        return self.auction in (None, auction) and self.delivery_day in (None, day)

    def volume_at(self, price: float) -> float:
        """A price taker's signed MW. On a step it is the larger, or 0 if the signs differ."""
        return self.taker_fill(price)[0]

    def taker_fill(self, price: float) -> tuple[float, float]:
        """`volume_at`, and the unsigned MW of it that lie on a step at exactly that price."""
        if self.is_profile:
            return float(self.volumes[0]), 0.0
        traded = [
            (round(SIGNS[curve.side] * offer.most, 9), offer.step)
            for curve in self.curves
            if (offer := Offer.of(curve, price)).most > EQUAL_MW
        ]
        return traded[0] if len(traded) == 1 else (0.0, 0.0)

    @cached_property
    def curves(self) -> tuple[Curve, ...]:
        """What the order buys and what it sells, as far as it does either."""
        p, v = self.prices, self.volumes
        if len(p) == 1:
            p, v = p.repeat(2), np.array([max(v[0], 0), min(v[0], 0)])
        if v[-1] >= 0:
            return (Curve(Side.DEMAND, p, v),) if v[0] > 0 else ()
        if v[0] <= 0:
            return (Curve(Side.SUPPLY, p, np.abs(v)),)
        if v.all():
            at = int((v < 0).argmax())
            zero_price = p[at - 1] + (p[at] - p[at - 1]) * v[at - 1] / (v[at - 1] - v[at])
            p, v = np.append(p, min(zero_price, p[at])), np.append(v, 0.0)
        return Curve(Side.DEMAND, p, v.clip(min=0)), Curve(Side.SUPPLY, p, np.abs(v.clip(max=0)))


def _check_product(
    name: str, period: str, times: tuple[datetime, datetime] | None, minutes: int
) -> None:
    if minutes not in PRODUCT_MINUTES:
        raise InvalidDataError(
            f"the product_minutes of order {quoted(name)} must be 15, 30 or 60, not {minutes!r}"
        )
    if not is_made_of(int(minutes), period, times):
        raise InvalidDataError(
            f"the order {quoted(name)} has product_minutes {minutes}, but its period {period} is "
            f"not made of whole {'hours' if minutes == HOUR else 'half-hours'} of the clock"
        )


def _as_date(day: object) -> date | None:
    """Text or a pandas Timestamp never equals a date, so the order would match no day at all."""
    if day is None or type(day) is date:
        return day
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(str(day))).time() == time.min:
            return moment.date()
    raise InvalidDataError(f"the delivery day {quoted(day)} is not a date")


class PeriodMismatchError(InvalidDataError):
    """Quarter-hourly orders were meant for an hourly auction."""


def orders_by_period(
    orders: Iterable[Order], auction: Auction | None, periods: Sequence[Period]
) -> list[list[Order]]:
    """For each of a day's periods, the orders that take part in it.

    Without an auction, the orders' own auctions and days do not count. In an hour, a quarter-hourly
    profile is averaged. Raises PeriodMismatchError for any other order that covers part of an hour.
    """
    day, length = periods[0].delivery_day, periods[0].minutes // QUARTER
    by_clock, by_time = defaultdict(list), {}
    for at, period in enumerate(periods):
        for offset, start in enumerate(period.quarter_hours()):
            by_clock[period.clock_quarter + offset].append(at)
            by_time[start] = at
    found: list[list[Order]] = [[] for _ in periods]
    means: dict[tuple[int, str], float] = defaultdict(float)
    for order in orders:
        if auction and not order.is_for(auction, day):
            continue
        if order.times:
            places = [by_time[t] for t in _quarter_starts(*order.times) if t in by_time]
        else:
            on_clock = clock_quarters(order.period)
            places = [at for quarter in on_clock for at in by_clock.get(quarter, ())]
        for at in dict.fromkeys(places):
            if length == 1 or (quarters := places.count(at)) == length:
                found[at].append(order)
            elif order.is_profile:
                means[at, order.name] += order.volumes[0] * quarters / length
            else:
                raise PeriodMismatchError(
                    f"the order {quoted(order.name)} is quarter-hourly ({order.period}), but "
                    f"the {auction} of {day} was hourly; write it by the hour"
                )
    for (at, name), volume in means.items():
        found[at].append(Order(name, None, volume))
    return found


@lru_cache(maxsize=1024)
def clock_quarters(period: str) -> range:
    """The quarter-hours of the clock that an order's period covers, from 0 at midnight.

    Raises InvalidDataError for text that is no period.
    """
    if period.strip() == "*":
        return WHOLE_DAY
    quarters = _labelled(period)
    if not quarters and len(ends := _DASH.split(period)) == 2:
        quarters = _between_times(*ends) or _between_labels(*ends)
    if not quarters:
        raise InvalidDataError(
            f"{quoted(period)} is not a period of an order; periods go by the clock: "
            "Hour 1 to Hour 24, H1 to H24, QH1 to QH96, 00Q1 to 23Q4, "
            "a range such as H18-H21 or 19:00-19:15, or * for all"
        )
    return quarters


def day_and_period(start: datetime, end: datetime) -> tuple[date, str]:
    """The delivery day of two zone-aware times, and the range of the clock that they touch.

    Raises InvalidDataError unless they span whole quarter-hours of one day.
    """

    def refusal(problem: str) -> InvalidDataError:
        return InvalidDataError(f"{start.isoformat()} to {end.isoformat()} {problem}")

    if start.tzinfo is None or end.tzinfo is None:
        raise refusal("needs a time zone")
    first, last = start.timestamp(), end.timestamp()
    if first >= last or first % _QUARTER_SECONDS or last % _QUARTER_SECONDS:
        raise refusal("is not a stretch of whole quarter-hours")
    starts = range(int(first), int(last), _QUARTER_SECONDS)
    local = [datetime.fromtimestamp(at, BUDAPEST) for at in starts[: _MOST_QUARTERS + 1]]
    if (day := local[0].date()) != local[-1].date():
        raise refusal("is not within one delivery day")
    minutes = [60 * moment.hour + moment.minute for moment in local]
    low, high = min(minutes), max(minutes) + QUARTER
    return day, f"{low // 60:02}:{low % 60:02}-{high // 60:02}:{high % 60:02}"


def is_made_of(minutes: int, period: str, times: tuple[datetime, datetime] | None) -> bool:
    """Whether the times, or else the period, are whole hours or half-hours of the clock."""
    if times:
        return not any(moment.timestamp() % (60 * minutes) for moment in times)
    quarters = clock_quarters(period)
    return not any(end * QUARTER % minutes for end in (quarters.start, quarters.stop))


def _quarter_starts(start: datetime, end: datetime) -> list[datetime]:
    """The start of each quarter-hour between two times in UTC."""
    return [start + n * _QUARTER_HOUR for n in range((end - start) // _QUARTER_HOUR)]


def _labelled(text: str) -> range | None:
    label = parse_label(text.strip())
    if label is None or label.is_bare or label.suffix:
        return None
    length = label.minutes // QUARTER
    is_in_day = 1 <= label.number <= len(WHOLE_DAY) // length
    return range((label.number - 1) * length, label.number * length) if is_in_day else None


def _between_labels(first: str, last: str) -> range | None:
    """Both labels are included."""
    head, tail = _labelled(first), _labelled(last)
    return range(head.start, tail.stop) if head and tail and head.start <= tail.start else None


def _between_times(start: str, end: str) -> range | None:
    """The end is excluded. As an end, 00:00 and 24:00 are the same midnight."""
    times = [_TIME.fullmatch(text.strip()) for text in (start, end)]
    quarters = [4 * int(time[1]) + int(time[2]) // QUARTER for time in times if time]
    if len(quarters) < 2 or quarters[1] > len(WHOLE_DAY):
        return None
    return range(quarters[0], quarters[1] or len(WHOLE_DAY))

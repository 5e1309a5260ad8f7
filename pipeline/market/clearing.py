"""Where demand meets supply: the price, its ranges, the volume, and how they move with a shift."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple, cast

from pipeline.market.curves import (
    EQUAL_MW,
    Curves,
    Floats,
    PeriodCurves,
    levelled,
    listed_prices,
    volumes_around,
)

LOT_MW = 0.1
_EQUAL_EUR_MWH = 1e-9
"""Computed prices, such as where two orders turn from buying to selling, differ by a residue."""
SHIFTS_MW = (-500, -250, -100, -50, -25, -10, 10, 25, 50, 100, 250, 500)


class Status(StrEnum):
    """How two curves meet. The first that applies wins."""

    INVALID_CURVE = "invalid_curve"
    NO_TRADE = "no_trade"
    DEMAND_CURTAILED = "demand_curtailed"
    SUPPLY_CURTAILED = "supply_curtailed"
    PRICE_RANGE = "price_range"
    VOLUME_RANGE = "volume_range"
    UNIQUE = "unique"


def to_cents(euros: float) -> int:
    """Round halves away from zero, by way of billionths: as a float, 1.005 is below the half."""
    cents = (round(abs(euros) * 1e9) + 5_000_000) // 10_000_000
    return cents if euros >= 0 else -cents


def to_euros(euros: float | None) -> Decimal | None:
    """A price with two decimals, rounded as `to_cents` does."""
    return None if euros is None else Decimal(to_cents(euros)).scaleb(-2)


@dataclass(frozen=True, slots=True)
class Clearing:
    """The result of one period. The price is rounded to cents; the four bounds are not."""

    status: Status
    price_eur_mwh: float | None = None
    volume_mw: float | None = None
    price_low_eur_mwh: float | None = None
    price_high_eur_mwh: float | None = None
    plausible_low_eur_mwh: float | None = None
    plausible_high_eur_mwh: float | None = None
    fills: Mapping[str, float] = field(default_factory=dict)
    """The MW that each order buys (positive) or sells (negative), by its name."""


class Crossing(NamedTuple):
    """The lowest and highest price at which the curves meet, and the volume there."""

    status: Status
    low: float
    high: float
    volume: float

    @property
    def midpoint(self) -> float:
        return (self.low + self.high) / 2

    @property
    def cents(self) -> int | None:
        return None if self.status is Status.NO_TRADE else to_cents(self.midpoint)


def _items(values: Floats) -> Sequence[float]:
    """Gives plain floats, which are quicker to work with than numpy's, without making them all."""
    return cast("Sequence[float]", values.data)


class Balance:
    """Two valid curves side by side, ready to be crossed under any shift.

    Every listed price has two entries, before and after the steps there. Along them supply less
    demand never falls, so a crossing is a binary search.
    """

    def __init__(self, curves: Curves) -> None:
        prices = listed_prices([curves.demand, curves.supply])
        demand = volumes_around(curves.demand, prices).ravel()
        supply = volumes_around(curves.supply, prices).ravel()
        self.curves = curves
        self._prices = _items(prices)
        self._demand = _items(demand)
        self._supply = _items(supply)
        self._surplus = _items(supply - demand)

    @classmethod
    def of(cls, curves: Curves) -> "Balance | None":
        """None if a side is absent or slopes the wrong way."""
        demand, supply = levelled(curves.demand), levelled(curves.supply)
        return cls(Curves(demand, supply)) if demand and supply else None

    @property
    def limits(self) -> tuple[float, float]:
        return self._prices[0], self._prices[-1]

    def cross(self, shift_mw: float = 0) -> Crossing:
        """The crossing after adding price-taking demand (positive) or supply (negative)."""
        prices, demand, supply, surplus = self._prices, self._demand, self._supply, self._surplus
        bought, sold = (shift_mw, 0.0) if shift_mw > 0 else (0.0, -shift_mw)
        first = bisect_left(surplus, shift_mw - EQUAL_MW)  # where supply first covers demand
        last = bisect_right(surplus, shift_mw + EQUAL_MW) - 1  # where demand last covers supply

        at, last_at = first // 2, last // 2
        if first == len(surplus):
            status, low, high = Status.DEMAND_CURTAILED, prices[-1], prices[-1]
            volume = supply[-1] + sold
        elif last < 0:
            status, low, high = Status.SUPPLY_CURTAILED, prices[0], prices[0]
            volume = demand[0] + bought
        elif at < last_at:
            low, high = prices[at], prices[last_at]
            status = Status.PRICE_RANGE if high - low > _EQUAL_EUR_MWH else Status.UNIQUE
            volume = supply[last] + sold
        elif at == last_at:
            low = high = prices[at]
            volume = min(demand[2 * at] + bought, supply[2 * at + 1] + sold)
            least = max(demand[2 * at + 1] + bought, supply[2 * at] + sold)
            status = Status.VOLUME_RANGE if volume - least > EQUAL_MW else Status.UNIQUE
        else:
            share = (shift_mw - surplus[last]) / (surplus[first] - surplus[last])
            low = high = prices[last_at] + share * (prices[at] - prices[last_at])
            status = Status.UNIQUE
            volume = supply[last] + share * (supply[first] - supply[last]) + sold

        if abs(volume) <= EQUAL_MW:
            return Crossing(Status.NO_TRADE, low, high, 0.0)
        return Crossing(status, low, high, volume)

    def clearing(self, shift_mw: float = 0) -> Clearing:
        crossing = self.cross(shift_mw)
        cents = crossing.cents
        return Clearing(
            status=crossing.status,
            price_eur_mwh=None if cents is None else cents / 100,
            volume_mw=crossing.volume,
            price_low_eur_mwh=crossing.low,
            price_high_eur_mwh=crossing.high,
            plausible_low_eur_mwh=self.cross(shift_mw - LOT_MW).low,
            plausible_high_eur_mwh=self.cross(shift_mw + LOT_MW).high,
        )


@dataclass(frozen=True, slots=True)
class ClearedPeriod:
    curves: PeriodCurves
    clearing: Clearing
    shifted: tuple[Crossing, ...]
    """A crossing for each of `SHIFTS_MW`; none for an invalid curve."""

    @classmethod
    def of(cls, curves: PeriodCurves) -> "ClearedPeriod":
        balance = Balance.of(curves)
        if balance is None:
            return cls(curves, Clearing(Status.INVALID_CURVE), ())
        return cls(curves, balance.clearing(), tuple(map(balance.cross, SHIFTS_MW)))

    @property
    def is_valid(self) -> bool:
        return self.clearing.status is not Status.INVALID_CURVE

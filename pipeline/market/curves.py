"""Piecewise-linear curves with steps: their sum, and what each offers at a price."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.periods import Period

Floats = NDArray[np.float64]

EQUAL_MW = 1e-8
"""Volumes this close are equal, so that the residue of a float sum never sets a price."""
ROUNDING_MW = 0.01
"""A curve may slope the wrong way by this much; it is levelled for clearing."""

BAND_EDGES = (0.0, 50.0, 100.0, 150.0, 200.0, 300.0)
"""The usual edges in EUR/MWh for `hupx.curve_bands`."""

_SUMMED_AT_ONCE = 32


class Side(StrEnum):
    DEMAND = "demand"
    SUPPLY = "supply"


def sorted_points(prices: ArrayLike, volumes: ArrayLike, *, falling: bool) -> tuple[Floats, Floats]:
    """Read-only points by ascending price, with each step running the way of the curve."""
    p, v = np.asarray(prices, np.float64), np.asarray(volumes, np.float64)
    if p.ndim != 1 or p.shape != v.shape:
        raise InvalidDataError(f"there are {p.size} prices but {v.size} volumes")
    if not np.isfinite(p + v).all():
        raise InvalidDataError("prices and volumes must be finite numbers")
    order = np.lexsort((-v if falling else v, p))
    p, v = p[order], v[order]
    p.setflags(write=False)
    v.setflags(write=False)
    return p, v


@dataclass(frozen=True, eq=False, init=False, slots=True)
class Curve:
    """Cumulative MW by price in EUR/MWh, for one side of one period.

    Points are joined by straight lines, points at one price are a step, and the volume stays
    constant beyond both ends. Curves of one side add up with `+`.

    >>> supply = Curve("supply", [0, 100], [0, 50]) + Curve("supply", [40, 40], [0, 10])
    >>> supply.volume_at(50)
    35.0
    """

    side: Side
    prices: Floats
    volumes: Floats

    def __init__(self, side: str, prices: ArrayLike, volumes: ArrayLike) -> None:
        side = Side(side)
        prices, volumes = sorted_points(prices, volumes, falling=side is Side.DEMAND)
        object.__setattr__(self, "side", side)
        object.__setattr__(self, "prices", prices)
        object.__setattr__(self, "volumes", volumes)

    def __len__(self) -> int:
        return len(self.prices)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Curve)
            and self.side is other.side
            and np.array_equal(self.prices, other.prices)
            and np.array_equal(self.volumes, other.volumes)
        )

    def __add__(self, other: "Curve") -> "Curve":
        if other.side is not self.side:
            raise InvalidDataError("demand and supply cannot be added; clear them instead")
        return total(self.side, [self, other])

    def volume_at(self, price: float) -> float:
        """The MW at a price; on a step, the larger volume."""
        curve = levelled(self)
        if curve is None:
            raise InvalidDataError(f"the {self.side} curve is empty or slopes the wrong way")
        return float(np.max(volumes_around(curve, np.array([price], np.float64))))


@dataclass(frozen=True, slots=True)
class Curves:
    """The two sides of a market. Unpacks as `demand, supply`."""

    demand: Curve
    supply: Curve

    def __iter__(self) -> Iterator[Curve]:
        return iter((self.demand, self.supply))


@dataclass(frozen=True, slots=True)
class PeriodCurves(Curves):
    """The published curves of one period of an auction."""

    auction: Auction
    period: Period


@dataclass(frozen=True, slots=True)
class AuctionCurves:
    """The periods of an auction that have points, in time order. `["13Q2"]` picks one."""

    auction: Auction
    delivery_day: date
    periods: tuple[PeriodCurves, ...]

    def __iter__(self) -> Iterator[PeriodCurves]:
        return iter(self.periods)

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, label: str) -> PeriodCurves:
        return {curves.period.label: curves for curves in self.periods}[label]


def levelled(curve: Curve) -> Curve | None:
    """The curve without rounding bumps, or None if it is empty or slopes the wrong way."""
    if not len(curve):
        return None
    running = np.minimum if curve.side is Side.DEMAND else np.maximum
    level = running.accumulate(curve.volumes)
    if level.tobytes() == curve.volumes.tobytes():
        return curve
    if np.abs(level - curve.volumes).max() > ROUNDING_MW + EQUAL_MW:
        return None
    return Curve(curve.side, curve.prices, level)


def volumes_around(curve: Curve, prices: Floats) -> Floats:
    """A row for each price: the volume before any step there, and after it."""
    first = curve.prices.searchsorted(prices, "left")
    last = curve.prices.searchsorted(prices, "right") - 1
    is_listed = first <= last
    around: Floats = np.interp(prices, curve.prices, curve.volumes).repeat(2).reshape(-1, 2)
    np.copyto(around[:, 0], curve.volumes.take(first, mode="clip"), where=is_listed)
    np.copyto(around[:, 1], curve.volumes.take(last, mode="clip"), where=is_listed)
    return around


def listed_prices(curves: Sequence[Curve]) -> Floats:
    """Every price at which one of the curves has a point, once and ascending."""
    prices = np.concatenate([curve.prices for curve in curves])
    prices.sort()
    is_new = np.ones(len(prices), bool)
    np.not_equal(prices[1:], prices[:-1], out=is_new[1:])
    return prices[is_new]


def total(side: Side, curves: Sequence[Curve]) -> Curve:
    """The sum of the curves' volumes at every price."""
    curves = [curve for curve in curves if len(curve)]
    if len(curves) <= 1:
        return curves[0] if curves else Curve(side, (), ())
    if len(curves) > _SUMMED_AT_ONCE:
        # In groups, or each of many small curves would be evaluated at all the others' prices.
        starts = range(0, len(curves), _SUMMED_AT_ONCE)
        return total(side, [total(side, curves[at : at + _SUMMED_AT_ONCE]) for at in starts])
    prices = listed_prices(curves)
    around = volumes_around(curves[0], prices)
    for curve in curves[1:]:
        around += volumes_around(curve, prices)
    return _through(side, prices, around)


def within(curve: Curve, lowest: float, highest: float) -> Curve:
    """The curve with no point outside these prices, and the same volumes between them."""
    if not len(curve) or (lowest <= curve.prices[0] and curve.prices[-1] <= highest):
        return curve
    prices = np.unique(curve.prices.clip(lowest, highest))
    return _through(curve.side, prices, volumes_around(curve, prices))


def _through(side: Side, prices: Floats, around: Floats) -> Curve:
    keep = np.ones(around.shape, bool)
    keep[:, 1] = around[:, 0] != around[:, 1]
    return Curve(side, prices.repeat(2)[keep.ravel()], around[keep])


SIGNS = {Side.DEMAND: 1, Side.SUPPLY: -1}


class Offer(NamedTuple):
    """The unsigned MW of one side at a price."""

    firm: float
    """What is in the money."""
    step: float
    """What lies on a step at exactly the price."""

    @classmethod
    def of(cls, curve: Curve, price: float) -> "Offer":
        """In plain floats, since for a single price numpy costs more than the search."""
        prices, volumes = curve.prices.data, curve.volumes.data
        first, beyond = bisect_left(prices, price), bisect_right(prices, price)
        if first < beyond:
            before, after = volumes[first], volumes[beyond - 1]
            return cls(min(before, after), abs(after - before))
        if first in (0, len(prices)):
            return cls(volumes[max(first - 1, 0)], 0.0)
        slope = (volumes[first] - volumes[first - 1]) / (prices[first] - prices[first - 1])
        return cls(slope * (price - prices[first - 1]) + volumes[first - 1], 0.0)

    @classmethod
    def total(cls, offers: Iterable["Offer"]) -> "Offer":
        parts = list(offers)
        return cls(sum(part.firm for part in parts), sum(part.step for part in parts))

    @property
    def most(self) -> float:
        return self.firm + self.step

    def share(self, whole: "Offer", traded_mw: float) -> float:
        """Its part of what the whole side trades.

        Firm volume comes first. The step, or a shortfall of firm volume, is shared pro rata.
        """
        spare = traded_mw - whole.firm
        if spare < -EQUAL_MW and whole.firm > 0:
            return self.firm * (max(traded_mw, 0) / whole.firm)
        if spare > EQUAL_MW and whole.step:
            return self.firm + self.step * min(spare / whole.step, 1)
        return self.firm

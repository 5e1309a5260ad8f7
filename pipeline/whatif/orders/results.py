"""What a user's orders and blocks got in one day, as a price taker and with their price impact."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from pipeline.market.clearing import Clearing, to_cents
from pipeline.market.orders import Order
from pipeline.market.periods import Period
from pipeline.whatif.orders.block_links import BlockBid

_AT_THE_MONEY_EUR_MWH = 0.005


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

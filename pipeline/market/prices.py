"""Prices as the exchange published them."""

from collections.abc import Collection
from datetime import date, datetime
from enum import StrEnum
from typing import NamedTuple

from pipeline.market.auctions import Auction
from pipeline.market.periods import HOUR, QUARTER, Period

HUNGARY_EIC = "10YHU-MAVIR----U"


class PriceSource(StrEnum):
    ENTSOE = "entsoe"
    ENERGY_CHARTS = "energy-charts"
    LABS = "labs"
    HUPX = "hupx"
    """HUPX's own workbooks."""
    TABLE = "table"


class Slot(NamedTuple):
    """One period of one auction, as the key of a stored price."""

    delivery_day: date
    auction: str
    delivery_start: datetime
    minutes: int

    @classmethod
    def of(cls, auction: Auction, period: Period) -> "Slot":
        return cls(period.delivery_day, str(auction), period.delivery_start, period.minutes)

    def quarter_hours(self) -> list["Slot"]:
        day, auction, start, minutes = self
        return [
            Slot(day, auction, start.replace(minute=start.minute + m), QUARTER)
            for m in range(0, minutes, QUARTER)
        ]

    def overlapping(self, others: Collection["Slot"]) -> list["Slot"]:
        """Those of the others that overlap it in time, whether hours or quarter-hours."""
        if not others:
            return []
        if self in others:
            return [self]
        hour = Slot(*self[:2], self.delivery_start.replace(minute=0), HOUR)
        return [
            slot for slot in (self.quarter_hours() if self == hour else [hour]) if slot in others
        ]

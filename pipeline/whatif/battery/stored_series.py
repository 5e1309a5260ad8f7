"""Reads a stored series in place of a site's or a forecast's file."""

from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Days
from pipeline.market.clearing import to_cents
from pipeline.market.orders import Order
from pipeline.market.periods import period_between
from pipeline.series.queries import series_values, unit_of

PREFIX = "series:"


@dataclass(frozen=True, slots=True)
class StoredSeries:
    name: str

    def __str__(self) -> str:
        return PREFIX + self.name

    def require_unit(self, connection: Connection, flag: str, unit: str) -> None:
        """Raises InvalidDataError for another unit, or if there is no such series."""
        if (found := unit_of(connection, self.name)) != unit:
            raise InvalidDataError(f"{flag} needs a series in {unit}, and {self} is in {found}.")

    def profile(self, connection: Connection, days: Days) -> list[Order]:
        """Its MW as generation."""
        return [
            Order(self.name, None, -mw, delivery_start=start, delivery_end=end)
            for start, end, mw in series_values(connection, self.name, *days)
        ]

    def prices(
        self, connection: Connection, day: date, as_of: datetime | None
    ) -> dict[datetime, float]:
        """EUR/MWh by each quarter-hour's start, rounded to cents as a file's are."""
        return {
            quarter: to_cents(price) / 100
            for start, end, price in series_values(connection, self.name, day, day, as_of)
            for quarter in period_between(start, end).quarter_hours()
        }

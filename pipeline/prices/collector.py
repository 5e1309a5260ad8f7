"""Gathers a file's prices, and sets aside each day that has a fault."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.clearing import to_cents
from pipeline.market.periods import Period
from pipeline.market.prices import OfficialPrice, PriceFile, PriceList, PriceSource, with_true_hours


class Collector:
    def __init__(self) -> None:
        self._prices = PriceList()
        self._volumes: dict[tuple[Auction, date], dict[Period, float]] = {}
        self._refused: dict[tuple[Auction, date], str] = {}

    def add_price(self, auction: Auction, period: Period, eur_mwh: float) -> None:
        cents = to_cents(eur_mwh)
        if abs(cents) > 100 * limits.PRICE_EUR_MWH:
            raise InvalidDataError(
                f"{auction} {period.delivery_day} {period.label} has the price {cents / 100:.2f}, "
                f"which is beyond ±{limits.PRICE_EUR_MWH:,} EUR/MWh"
            )
        self._prices.add(auction, period, cents)

    def add_volume(self, auction: Auction, period: Period, mw: float) -> None:
        volumes = self._volumes.setdefault((auction, period.delivery_day), {})
        if mw < 0 or volumes.setdefault(period, mw) != mw:
            fault = "a negative traded volume" if mw < 0 else "two traded volumes"
            raise InvalidDataError(f"{auction} {period.delivery_day} {period.label} has {fault}")

    def refuse(self, auction: Auction, day: date, cause: object) -> None:
        self._refused.setdefault((auction, day), str(cause))

    @contextmanager
    def reading(self, auction: Auction, day: date) -> Iterator[None]:
        """Invalid data inside this block refuses that day, and no other."""
        try:
            yield
        except InvalidDataError as error:
            self.refuse(auction, day, error)

    def merge(self, other: "Collector", source: PriceSource) -> None:
        """Take over what was gathered from another source's sheets in the same file."""
        self._refused |= other._refused
        self._volumes |= other._volumes
        self.take(other.file(source).prices)

    def take(self, prices: Iterable[OfficialPrice]) -> None:
        """Add prices that another collector has checked."""
        for price in prices:
            with self.reading(price.auction, price.period.delivery_day):
                self._prices.add(price.auction, price.period, price.cents)

    def prices(self) -> list[OfficialPrice]:
        """Those of the days that were not refused."""
        prices: list[OfficialPrice] = []
        for key, day in self._prices.days.items():
            if key in self._refused:
                continue
            if volumes := self._volumes.get(key):
                prices += (p._replace(traded_volume_mw=volumes.get(p.period)) for p in day.values())
            else:
                prices += day.values()
        return prices

    def file(self, source: PriceSource) -> PriceFile:
        prices = self.prices()
        if source is PriceSource.ENTSOE:
            intraday = [price for price in prices if price.auction is not Auction.DAM]
            prices = with_true_hours(p for p in prices if p.auction is Auction.DAM) + intraday
        return PriceFile(source, prices, self._refused)


def priced_days(prices: Iterable[OfficialPrice]) -> set[tuple[Auction, date]]:
    return {(price.auction, price.period.delivery_day) for price in prices}


def unless_all_refused(file: PriceFile) -> PriceFile:
    """Raises InvalidDataError, with the first cause, if every day was refused."""
    if file.refused_days and not file.prices:
        raise InvalidDataError(next(iter(file.refused_days.values())))
    return file

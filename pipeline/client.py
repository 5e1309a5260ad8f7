"""What `connect()` gives: the stored data and the what-ifs, for notebooks and scripts."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time
from os import PathLike
from typing import Any, Self, TypeVar

import pyarrow as pa
from psycopg.abc import Params

from pipeline.errors import UsageError
from pipeline.market.auctions import Auction, Days, parse_day, parse_moment
from pipeline.market.blocks import Block
from pipeline.market.curves import AuctionCurves
from pipeline.market.orders import Order
from pipeline.reports.revisions import blocks_at, curves_at
from pipeline.series.queries import SERIES_ROWS, unit_of
from pipeline.settings import Settings
from pipeline.tables.arrow import Frame, as_file, is_table, to_arrow
from pipeline.tables.results import By, Table
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.queries import run_query
from pipeline.whatif.battery.battery import Battery
from pipeline.whatif.battery.study import BatteryStudy, forecast_named, site_named, value_batteries
from pipeline.whatif.days import auctions_named, chosen_absorptions
from pipeline.whatif.order_files.reader import read_noted
from pipeline.whatif.orders.market_move import market_moves
from pipeline.whatif.orders.study import OrderStudy, clear_in_auctions

T = TypeVar("T")

_PRICES = """
    SELECT * FROM {} WHERE auction = %(auction)s AND delivery_day BETWEEN %(first)s AND %(last)s
    ORDER BY delivery_start
"""


class Client:
    """Reads one database. It never writes.

    Days are dates or text, such as "2026-01-15" or "yesterday", and leaving out `last` means one
    day. Tables are Arrow's, which pandas, Polars and DuckDB all take. What a command would note
    becomes a warning. A wrong argument raises ValueError.
    """

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse

    @classmethod
    def _open(cls, url: str | None, *, demo: bool) -> Self:
        if url and demo:
            raise ValueError("Give either a URL or demo=True.")
        with _as_value_error():
            settings = Settings({"DATABASE_URL": url}) if url else Settings.load()
            if demo:
                settings = settings.for_demo()
                warnings.warn(settings.demo_notice, stacklevel=3)
            return cls(settings.database.for_reading())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. The embedded server keeps running.

        >>> connect().close()
        """
        self._warehouse.close()

    def sql(self, query: str, params: Params | None = None) -> pa.Table:
        """Run one read-only statement, with psycopg's parameters. Prices come as doubles.

        >>> query = "SELECT base_eur_mwh FROM prices_daily WHERE auction = %s"
        >>> connect().sql(query, ["DAM"]).to_pylist()
        [{'base_eur_mwh': 50.0}]
        """
        with _as_value_error(), run_query(self._warehouse, query, params) as result:
            return to_arrow(result)

    def prices(
        self,
        first: date | str,
        last: date | str | None = None,
        *,
        auction: str = "DAM",
        as_of: datetime | str | None = None,
    ) -> pa.Table:
        """The rows of `hupx.prices` in time order, in EUR/MWh.

        With `as_of` they are those of `prices_as_of`. A time without a zone is Budapest's.

        >>> hupx = connect()
        >>> hupx.prices("2026-01-15", auction="IDA3")["price_eur_mwh"].to_pylist()[:2]
        [50.0, 50.0]
        >>> hupx.prices("2026-01-15", as_of="2026-01-14 12:00").num_rows
        0
        """
        first, last = _days(first, last)
        relation = "hupx.prices" if as_of is None else "hupx.prices_as_of(%(at)s)"
        values = {"auction": Auction.named(auction).value, "at": _moment(as_of)}
        return self.sql(_PRICES.format(relation), values | {"first": first, "last": last})

    def series(
        self,
        name: str,
        first: date | str,
        last: date | str | None = None,
        *,
        as_of: datetime | str | None = None,
    ) -> pa.Table:
        """The rows of `hupx.series` for one name in time order. `unit` is MW or EUR/MWh.

        With `as_of` they are those of `series_as_of`. Raises ValueError if no series has that name.

        >>> hupx = connect()
        >>> hupx.series("solar_forecast", "2026-01-15")["value"].to_pylist()
        [410.0, 425.0]
        >>> hupx.series("solar_forecast", "2026-01-15", as_of="2026-01-14 12:00").num_rows
        0
        """
        (first, last), moment = _days(first, last), _moment(as_of)
        with self._warehouse.snapshot() as connection:
            unit_of(connection, name)
        return self.sql(SERIES_ROWS, {"name": name, "first": first, "last": last, "as_of": moment})

    def curves(
        self, day: date | str, auction: str = "DAM", *, as_of: datetime | str | None = None
    ) -> AuctionCurves:
        """A day's curves as `read_curves` gives them: cumulative MW by price in EUR/MWh.

        With `as_of` they are those of the revision that was current then. Raises LookupError if
        there are none.

        >>> connect().curves("2026-01-15")["18Q1"].supply.volume_at(60)
        110.0
        """
        with self._warehouse.snapshot() as connection:
            return curves_at(connection, Auction.named(auction), _day(day), _moment(as_of))

    def blocks(
        self, day: date | str, auction: str = "DAM", *, as_of: datetime | str | None = None
    ) -> list[Block]:
        """A day's blocks as `read_blocks` gives them, with limits in EUR/MWh and volumes in MW.

        With `as_of` they are those of the revision that was current then. Raises LookupError if
        there is no report.

        >>> [block.offered_mwh for block in connect().blocks("2026-01-15")]
        [10.0]
        """
        with self._warehouse.snapshot() as connection:
            return blocks_at(connection, Auction.named(auction), _day(day), _moment(as_of))

    def clear(
        self,
        orders: str | PathLike[str] | Frame | Order | Iterable[Order],
        first: date | str,
        last: date | str | None = None,
        *,
        by: str | None = None,
        auction: str | Iterable[str] | None = None,
        absorption: float | Iterable[float] | None = None,
        taker_only: bool = False,
        limit: float | None = None,
        skip_incomplete: bool = False,
        fee: float = 0,
        sum: bool = False,
        market: bool = False,
    ) -> pa.Table:
        """What orders, or a file or a table of them, would have got: the table of `hupx clear`.

        The keywords are that command's flags. Fills are in MW, and a sale's is negative. Cash is in
        EUR, and an absorption in MW per EUR/MWh.

        >>> sale = Order("plant", 30, -10, period="H19")
        >>> (row,) = connect().clear([sale], "2026-01-15", by="total", absorption=0).to_pylist()
        >>> row["taker_cash_flow_eur"], row["cash_flow_eur"]
        (500.0, 400.0)
        """
        days = _days(first, last)
        with _as_value_error():
            study = OrderStudy(
                [],
                "the list",
                By(by or ("day" if market else "period")),
                tuple(auctions_named(auction or ())),
                chosen_absorptions(
                    _several(absorption), Settings.load().absorption, taker_only=taker_only
                ),
                limit=limit,
                skip_incomplete=skip_incomplete,
                fee=fee,
                is_summed=sum,
                is_market=market,
            )
            if is_table(orders):
                file = as_file(orders, "the orders")
                bids, notes = read_noted(file, default_auction=study.default_auction)
                study = replace(study, orders=bids, origin=str(file))
                _warn(notes)
            else:
                study = replace(study, orders=_as_list(orders, Order))
            answer = (market_moves if market else clear_in_auctions)(self._warehouse, study, days)
        _warn(answer.notes)
        return to_arrow(Table.of(answer.rows))

    def battery(
        self,
        battery: Battery | Iterable[Battery],
        first: date | str,
        last: date | str | None = None,
        *,
        by: str = "total",
        auction: str | Iterable[str] = "DAM",
        absorption: float | Iterable[float] | None = None,
        taker_only: bool = False,
        skip_incomplete: bool = False,
        forecast: str | PathLike[str] | Frame | None = None,
        site: str | PathLike[str] | Frame | None = None,
        grid_mw: float | None = None,
        no_grid_charging: bool = False,
        fee: float = 0,
    ) -> pa.Table:
        """What each battery would have earned, in EUR: the table of `hupx battery`.

        The keywords are that command's flags. `site` and `forecast` take a file, "series:NAME", a
        table, or a Series of MW or EUR/MWh whose index has a zone. Here all prices are equal, so it
        earns nothing:

        >>> connect().battery(Battery(20), "2026-01-15")["taker_profit_eur"].to_pylist()
        [0.0]
        """
        with _as_value_error():
            study = BatteryStudy(
                _as_list(battery, Battery),
                by=By(by),
                auctions=auctions_named(auction),
                absorption=_several(absorption),
                usual_absorption=Settings.load().absorption,
                taker_only=taker_only,
                skip_incomplete=skip_incomplete,
                forecast=forecast_named(forecast),
                site=site_named(site),
                fee=fee,
                grid_mw=grid_mw,
                no_grid_charging=no_grid_charging,
            )
            answer = value_batteries(self._warehouse, study, _days(first, last))
        _warn(answer.notes)
        return to_arrow(Table.of(answer.rows))


def _several(given: float | Iterable[float] | None) -> list[float] | None:
    if given is None:
        return None
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _day(day: date | str) -> date:
    """A time, such as pandas gives for a date, must be a midnight."""
    if isinstance(day, datetime) and day.time() == time.min:
        day = day.date()
    return parse_day(str(day))


def _days(first: date | str, last: date | str | None) -> Days:
    days = _day(first), _day(first if last is None else last)
    if days[0] > days[1]:
        raise ValueError(f"The range is empty: {days[0]} is after {days[1]}.")
    return days


def _moment(moment: datetime | str | None) -> datetime | None:
    return None if moment is None else parse_moment(str(moment))


def _as_list(items: object, kind: type[T]) -> list[T]:
    found: list[Any] = list(items) if isinstance(items, Iterable) else [items]
    if not all(isinstance(item, kind) for item in found):
        raise TypeError(f"expected one {kind.__name__} or a list of them")
    return found


def _warn(notes: Iterable[str]) -> None:
    for text in notes:
        warnings.warn(text, stacklevel=3)


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise ValueError(str(error)) from None

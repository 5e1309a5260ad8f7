"""Reads stored auctions for what-ifs, through the public views alone."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

from sqlalchemy import Connection

from pipeline.market.auctions import Auction, days_between
from pipeline.market.curves import AuctionCurves, Curve, PeriodCurves, Side
from pipeline.market.days import MarketDay, assemble
from pipeline.market.periods import HOUR, QUARTER, period_between
from pipeline.warehouse.bulk import unpack_floats
from pipeline.warehouse.connection import driver_of

_PRICES = """
    SELECT delivery_start, duration_hours, price_eur_mwh::float8, basis FROM hupx.prices
    WHERE delivery_day = %s AND auction = %s
"""
_CROSSINGS = """
    SELECT delivery_start, price_eur_mwh::float8 FROM hupx.clearing
    WHERE delivery_day = %s AND auction = %s
"""
_CONTRADICTED = """
    SELECT delivery_start FROM hupx.reconciliation
    WHERE delivery_day = %s AND auction = %s AND verdict = 'mismatch'
"""
_KNOWN = """
    SELECT auction, delivery_start, duration_hours, price_eur_mwh::float8
    FROM hupx.prices_as_of(%s) WHERE delivery_day BETWEEN %s AND %s AND auction = ANY(%s)
"""
_CURVES = """
    SELECT delivery_start, delivery_end, array_send(demand_prices), array_send(demand_volumes),
           array_send(supply_prices), array_send(supply_volumes)
    FROM hupx.curve_arrays WHERE delivery_day = %s AND auction = %s ORDER BY delivery_start
"""
_CANCELLED = """
    SELECT delivery_day FROM hupx.auctions a
    WHERE auction = %(auction)s AND delivery_day BETWEEN %(first)s AND %(last)s AND is_cancelled
"""
_PRICED = """
    SELECT DISTINCT delivery_day FROM hupx.prices
    WHERE auction = %s AND delivery_day = ANY(%s)
"""


def held_days(
    connection: Connection, auction: Auction, first: date, last: date, now: datetime
) -> list[date]:
    """The range's days, less those with no price because the auction was not held or is not due."""
    driver, days = driver_of(connection), days_between(first, last)
    span = {"auction": auction.value, "first": first, "last": last}
    unheld = {day for (day,) in driver.execute(_CANCELLED, span)}
    unheld.update(d for d in days if not auction.exists_on(d) or now < auction.results_due(d))
    unheld -= {day for (day,) in driver.execute(_PRICED, (auction.value, sorted(unheld)))}
    return [day for day in days if day not in unheld]


def market_day(
    connection: Connection, auction: Auction, day: date, *, with_curves: bool = True
) -> MarketDay:
    """One auction's stored prices and curves. A period without data is there, but empty."""
    driver, key = driver_of(connection), (day, auction.value)
    rows = driver.execute(_PRICES, key, binary=True).fetchall()
    quarter_prices = {
        start.astimezone(UTC) + timedelta(minutes=minute): (price, basis)
        for start, hours, price, basis in rows
        for minute in range(0, int(hours * HOUR), QUARTER)
    }
    minutes = min((int(hours * HOUR) for _, hours, *_ in rows), default=None)
    crossings = dict(driver.execute(_CROSSINGS, key, binary=True).fetchall()) if with_curves else {}
    curves = stored_curves(connection, auction, day) if crossings else None
    contradicted = {start for (start,) in driver.execute(_CONTRADICTED, key)} if crossings else ()
    return assemble(auction, day, minutes, quarter_prices, curves, crossings, contradicted)


def prices_known_at(
    connection: Connection, at: datetime, auctions: Sequence[Auction], first: date, last: date
) -> dict[Auction, dict[datetime, float]]:
    """As `prices_as_of` has them, in EUR/MWh, by auction and by each quarter-hour's start."""
    known: dict[Auction, dict[datetime, float]] = {auction: {} for auction in auctions}
    values = at, first, last, [auction.value for auction in auctions]
    for auction, start, hours, price in driver_of(connection).execute(_KNOWN, values, binary=True):
        for minute in range(0, int(hours * HOUR), QUARTER):
            known[auction][start.astimezone(UTC) + timedelta(minutes=minute)] = price
    return known


def stored_curves(connection: Connection, auction: Auction, day: date) -> AuctionCurves:
    periods = []
    for start, end, *arrays in driver_of(connection).execute(
        _CURVES, (day, auction.value), binary=True
    ):
        points = [unpack_floats(array) for array in arrays]
        demand, supply = Curve(Side.DEMAND, *points[:2]), Curve(Side.SUPPLY, *points[2:])
        periods.append(PeriodCurves(demand, supply, auction, period_between(start, end)))
    return AuctionCurves(auction, day, tuple(periods))

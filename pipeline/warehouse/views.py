"""Typed reads of the views.

All but `statuses` need no more rights than an analyst has.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, text

from pipeline.market.auctions import Auction
from pipeline.market.states import Coverage


@dataclass(frozen=True, slots=True)
class CoverageRow:
    auction: Auction
    delivery_day: date
    report: str
    status: Coverage
    detail: str | None


@dataclass(frozen=True, slots=True)
class FailedCheck:
    auction: str | None
    delivery_day: date | None
    check_name: str
    severity: str
    detail: str
    report: str | None


class Agreement(NamedTuple):
    """How the crossings compare with official prices: periods by verdict, and the differences."""

    match: int
    consistent: int
    mismatch: int
    mean_eur_mwh: Decimal | None
    largest_eur_mwh: Decimal | None


class Holding(NamedTuple):
    """The days on which some auctions or series have one kind of data."""

    kind: str
    names: list[str]
    first: date
    last: date
    days: int


def holdings(connection: Connection, auction: str | None) -> list[Holding]:
    """All that is stored. The auctions or series of a kind that have the same days share a row."""
    query = text(
        """
        WITH days (no, kind, name, day) AS (
            SELECT DISTINCT 1, 'curves', auction, delivery_day FROM hupx.clearing
            UNION ALL SELECT DISTINCT 2, 'blocks', auction, delivery_day FROM hupx.blocks
            UNION ALL SELECT DISTINCT 3, 'official prices', auction, delivery_day FROM hupx.prices
                      WHERE basis = 'official'
            UNION ALL SELECT 4, 'series', name, delivery_day FROM hupx.series_days
        ), spans AS (
            SELECT no, kind, name, min(day) AS first, max(day) AS last, count(*) AS days
            FROM days WHERE kind = 'series' OR name = coalesce(:auction, name)
            GROUP BY no, kind, name
        )
        SELECT kind, array_agg(name ORDER BY name), first, last, days FROM spans
        GROUP BY no, kind, first, last, days ORDER BY no, 2
        """
    )
    return [Holding(*row) for row in connection.execute(query, {"auction": auction})]


def coverage(
    connection: Connection, now: datetime, first: date | None = None, last: date | None = None
) -> list[CoverageRow]:
    """Each expected report's status at that time. Without days, the range of `hupx.coverage`."""
    query = text(
        "SELECT auction, delivery_day, report, status, detail"
        " FROM hupx.coverage_at(:now, :first, :last) ORDER BY delivery_day, auction, report DESC"
    )
    rows = connection.execute(query, {"now": now, "first": first, "last": last})
    return [
        CoverageRow(Auction(auction), day, report, Coverage(status), detail)
        for auction, day, report, status, detail in rows
    ]


def price_coverage(connection: Connection, first: date, last: date) -> list[CoverageRow]:
    query = text(
        "SELECT auction, delivery_day, status, detail FROM hupx.price_coverage"
        " WHERE delivery_day BETWEEN :first AND :last ORDER BY delivery_day, auction"
    )
    rows = connection.execute(query, {"first": first, "last": last})
    return [
        CoverageRow(Auction(auction), day, "prices", Coverage(status), detail)
        for auction, day, status, detail in rows
    ]


def statuses(
    connection: Connection,
    now: datetime,
    days: tuple[date, date],
    *,
    with_reports: bool,
    served: Collection[Auction] | None,
) -> Sequence[Row[Any]]:
    """The rows behind `coverage` and `price_coverage`, with those that are not expected too."""
    query = text(
        "SELECT * FROM hupx_store.statuses(:now, :first, :last, :with_reports, :served)"
        " ORDER BY delivery_day, auction, report DESC"
    )
    names = None if served is None else [auction.value for auction in served]
    values = {"now": now, "first": days[0], "last": days[1], "with_reports": with_reports}
    return connection.execute(query, values | {"served": names}).all()


def findings(
    connection: Connection, first: date, last: date, severity: str | None = None
) -> list[FailedCheck]:
    """The findings of these days, and those that belong to no day."""
    query = text(
        """
        SELECT auction, delivery_day, check_name, severity, detail, report FROM hupx.findings
        WHERE (delivery_day BETWEEN :first AND :last OR delivery_day IS NULL)
          AND severity = coalesce(:severity, severity)
        ORDER BY delivery_day, auction, severity, check_name, detail
        """
    )
    rows = connection.execute(query, {"first": first, "last": last, "severity": severity})
    return [FailedCheck(*row) for row in rows]


def agreement(connection: Connection, first: date, last: date, auction: str | None) -> Agreement:
    query = text(
        """
        SELECT count(*) FILTER (WHERE verdict = 'match'),
               count(*) FILTER (WHERE verdict = 'consistent'),
               count(*) FILTER (WHERE verdict = 'mismatch'),
               avg(abs(difference_eur_mwh)), max(abs(difference_eur_mwh))
        FROM hupx.reconciliation
        WHERE delivery_day BETWEEN :first AND :last AND auction = coalesce(:auction, auction)
        """
    )
    return Agreement(
        *connection.execute(query, {"first": first, "last": last, "auction": auction}).one()
    )


def officially_priced_days(
    connection: Connection, first: date, last: date, auction: str | None
) -> list[tuple[str, int, date]]:
    """For each auction, how many days have all their official prices, and the last of them."""
    query = text(
        """
        SELECT auction, count(*), max(delivery_day) FROM hupx.prices_daily
        WHERE delivery_day BETWEEN :first AND :last AND auction = coalesce(:auction, auction)
          AND is_complete AND basis = 'official'
        GROUP BY auction ORDER BY auction
        """
    )
    rows = connection.execute(query, {"first": first, "last": last, "auction": auction})
    return [tuple(row) for row in rows]


def crossing_ranges(
    connection: Connection, first: date, last: date
) -> dict[tuple[str, date], dict[str, float]]:
    """The lowest, mean and highest crossing in EUR/MWh, by auction and day."""
    query = text(
        """
        SELECT auction, delivery_day, min(price_eur_mwh)::float8 AS low_eur_mwh,
               round(avg(price_eur_mwh), 2)::float8 AS mean_eur_mwh,
               max(price_eur_mwh)::float8 AS high_eur_mwh
        FROM hupx.clearing
        WHERE delivery_day BETWEEN :first AND :last AND price_eur_mwh IS NOT NULL
        GROUP BY auction, delivery_day
        """
    )
    rows = connection.execute(query, {"first": first, "last": last})
    return {row[:2]: dict(zip(row._fields[2:], row[2:], strict=True)) for row in rows}

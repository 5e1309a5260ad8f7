"""Aggregated curves: where their files lie, and how they are cleared, checked and stored."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import date

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, listed
from pipeline.market.auctions import BUDAPEST, INTRADAY, Auction
from pipeline.market.checks import Check, Finding
from pipeline.market.clearing import ClearedPeriod, to_euros
from pipeline.market.curves import AuctionCurves
from pipeline.market.periods import periods_of_auction
from pipeline.market.states import Coverage
from pipeline.reports.curve_files import parse_curves
from pipeline.reports.file_names import CURVES_NAME
from pipeline.reports.report_kind import AuctionPart, Report, ReportKind, Stage
from pipeline.warehouse import market_data, tables
from pipeline.warehouse.ledger import Sighting

COMPLETE_PERIODS = Check("complete_periods", "Every period of the auction has points.", "error")
VALID_CURVES = Check("valid_curves", "Both curves are there, and slope the right way.", "error")
NON_NEGATIVE_VOLUMES = Check("non_negative_volumes", "No volume is negative.")
PRICE_IN_EVERY_PERIOD = Check("price_in_every_period", "The curves give a price in every period.")
OFFICIAL_PRICE = Check("official_price", "No official price lies outside the plausible range.")


class CurveReports(ReportKind[ClearedPeriod]):
    name = "curves"
    word = "curve"
    tables = (tables.curves, tables.clearings)
    stages = (
        Stage(
            "curves",
            "Demand and supply for each period, in UTC. In SQL: `hupx.curve_points`.",
            (COMPLETE_PERIODS, VALID_CURVES),
        ),
        Stage(
            "clearing",
            "Where the curves cross, with the plausible range and the sensitivity. "
            "In SQL: `hupx.clearing`.",
            (PRICE_IN_EVERY_PERIOD, OFFICIAL_PRICE),
            has_prices=True,
        ),
    )
    main_columns = (
        *("period_label", "delivery_start", "status", "price_eur_mwh", "volume_mw"),
        *("plausible_low_eur_mwh", "plausible_high_eur_mwh"),
    )

    def __init__(self) -> None:
        dam_folders = (
            "DAM/HUPX_DAM/aggregated_curves/{day:%Y}",
            "HUPX_DAM_MarketData/{day:%Y}/aggregated_curves",
        )
        ida_folders = (
            "IDA/HUPX_IDA/{day:%Y}/aggregated_curves",
            "IDA/HUPX_IDA/aggregated_curves/{day:%Y}",
        )
        dam_name = CURVES_NAME.replace("{auction}", Auction.DAM)
        self.reports = (
            Report("dam_curves", self, (Auction.DAM,), dam_name, dam_folders),
            *(
                Report("ida_curves", self, (auction,), CURVES_NAME, ida_folders)
                for auction in INTRADAY
            ),
        )

    def evaluate(
        self, data: bytes, auctions: Sequence[Auction], day: date | None
    ) -> list[AuctionPart[ClearedPeriod]]:
        return [_cleared(parse_curves(data, auctions, day))]

    def assess(self, connection: Connection, part: AuctionPart[ClearedPeriod]) -> None:
        """No moment that has valid curves may lose them, whatever the length of the periods."""
        if part.status is not Coverage.PARTIAL:
            return
        valid = [cleared.curves.period for cleared in part.items if cleared.is_valid]
        kept = {quarter for period in valid for quarter in period.quarter_hours()}
        stored = market_data.valid_periods(connection, part.day, part.auction)
        if lost := [p.label for p in stored if not kept.issuperset(p.quarter_hours())]:
            raise InvalidDataError(
                f"it has only {part.summary}, and would replace the valid curves of {listed(lost)}"
            )

    def insert(
        self, connection: Connection, part: AuctionPart[ClearedPeriod], sighting: Sighting
    ) -> None:
        market_data.write_curves(connection, part.items)
        market_data.record_crossings(connection, part.items, sighting)

    def remove(self, connection: Connection, day: date, auctions: Sequence[Auction]) -> None:
        super().remove(connection, day, auctions)
        market_data.remove_crossings(connection, day, auctions[0])

    def describe(self, item: ClearedPeriod) -> dict[str, object]:
        period, clearing = item.curves.period, asdict(item.clearing)
        del clearing["fills"]
        return {
            "auction": item.curves.auction,
            "delivery_day": period.delivery_day,
            "delivery_start": period.delivery_start,
            "delivery_end": period.delivery_end,
            "duration_hours": period.duration_hours,
            "local_start": period.delivery_start.astimezone(BUDAPEST).replace(tzinfo=None),
            "period_no": period.number,
            "period_label": period.label,
            **clearing,
            "price_eur_mwh": to_euros(item.clearing.price_eur_mwh),
        }


CURVES = CurveReports()


def _cleared(source: AuctionCurves) -> AuctionPart[ClearedPeriod]:
    key = source.auction, source.delivery_day
    if not source.periods:
        return AuctionPart(*key, Coverage.EMPTY, "no points")
    periods = tuple(map(ClearedPeriod.of, source))
    expected = periods_of_auction(*key, source.periods[0].period.minutes)
    present = {curves.period.label for curves in source}
    absent = [period.label for period in expected if period.label not in present]
    valid = sum(cleared.is_valid for cleared in periods)
    if valid < len(expected):
        status, summary = Coverage.PARTIAL, f"{valid} of {len(expected)} periods"
    else:
        status, summary = Coverage.LOADED, f"{valid} periods"
    findings = list(_findings(periods, absent))
    return AuctionPart(*key, status, summary, periods, _fingerprint(source), findings)


def _fingerprint(source: AuctionCurves) -> str:
    digest = hashlib.sha256()
    for curves in source:
        digest.update(f"{curves.period.label} {len(curves.demand)} {len(curves.supply)}".encode())
        for curve in curves:
            digest.update(curve.prices.data)
            digest.update(curve.volumes.data)
    return digest.hexdigest()


def _findings(periods: tuple[ClearedPeriod, ...], absent: list[str]) -> Iterator[Finding]:
    invalid, negative, unpriced = [], [], []
    for cleared in periods:
        label = cleared.curves.period.label
        if not cleared.is_valid:
            invalid.append(label)
        if cleared.clearing.price_eur_mwh is None:
            unpriced.append(label)
        if any(len(curve) and curve.volumes.min() < 0 for curve in cleared.curves):
            negative.append(label)
    for check, labels, problem in (
        (COMPLETE_PERIODS, absent, "no points"),
        (VALID_CURVES, invalid, "a curve is absent or slopes the wrong way"),
        (NON_NEGATIVE_VOLUMES, negative, "a negative volume"),
        (PRICE_IN_EVERY_PERIOD, unpriced, "no price"),
    ):
        if labels:
            yield Finding(check, f"{problem} in {listed(labels)}")

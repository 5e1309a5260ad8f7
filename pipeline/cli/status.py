"""`hupx status` shows which reports and prices are loaded, and what is wrong."""

import time
from collections import defaultdict
from dataclasses import asdict
from datetime import date
from itertools import groupby
from typing import Annotated

import typer

from pipeline.cli.options import (
    AuctionOption,
    DayOption,
    Format,
    FormatOption,
    FromOption,
    TargetOption,
    ToOption,
    chosen_days,
    exit_unless,
    last_week,
    settings_of,
)
from pipeline.cli.output.tables import chosen_format, write_rows
from pipeline.cli.output.terminal import note, say
from pipeline.errors import counted, day_range, day_ranges
from pipeline.market.auctions import Auction, Days, utc_now
from pipeline.market.states import Coverage
from pipeline.reports.catalogue import KINDS
from pipeline.reports.state import missing_by_cause
from pipeline.series.status import late_series, series_days
from pipeline.warehouse import views
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.views import Agreement, CoverageRow, FailedCheck, Holding

_POLL_SECONDS = 2
_CAUSES_SHOWN = 10
_FINDINGS_SHOWN = 30
_SETTLED = (Coverage.LOADED, Coverage.EMPTY, Coverage.CANCELLED)

app = typer.Typer()


@app.command(epilog="Example: hupx status --day tomorrow --auction DAM --wait 3600")
def status(
    context: typer.Context,
    day: DayOption = None,
    first: FromOption = None,
    last: ToOption = None,
    auction: AuctionOption = None,
    output: FormatOption = None,
    target: TargetOption = None,
    wait: Annotated[
        float | None,
        typer.Option(
            min=0, metavar="SECONDS", help="Wait up to this long for all reports to arrive."
        ),
    ] = None,
) -> None:
    """Show what is loaded, and which checks fail.

    Without days, it says what is stored, and then shows the last week. It exits with 1 if a report
    of those days is missing, partial or invalid. Prices and series never change the exit code.
    """
    days, output = chosen_days(day, first, last), chosen_format(output, target)
    settings = settings_of(context)
    deadline = time.monotonic() + (wait or 0)
    # Without days, the range ends with auctions that are not due, and --wait skips those.
    settled = _SETTLED if days else (*_SETTLED, Coverage.NOT_DUE)
    is_plain, (first, last) = days is None, days or last_week()
    with settings.database.for_reading() as warehouse:
        while True:
            known = [row for row in _coverage(warehouse, days) if auction in (None, row.auction)]
            rows = [row for row in known if row.delivery_day >= first]
            awaited = [row for row in rows if wait is not None and row.status not in settled]
            if not awaited or time.monotonic() >= deadline:
                break
            time.sleep(max(min(_POLL_SECONDS, deadline - time.monotonic()), 0))
        days = first, last
        with warehouse.transaction() as connection:
            held = views.holdings(connection, auction and auction.value) if is_plain else []
            prices = views.price_coverage(connection, *days)
            findings = views.findings(connection, *days)
            agreement = views.agreement(connection, *days, auction and auction.value)
            priced = views.officially_priced_days(connection, *days, auction and auction.value)
            series = series_days(connection, settings.series, *days)

    findings = [f for f in findings if auction is None or f.auction in (None, auction)]
    prices = [row for row in prices if auction in (None, row.auction)]
    remarks = (
        _gaps(missing_by_cause(known))
        + _remarks(findings, agreement)
        + _price_remarks(prices)
        + [
            f"{name} has all its official prices on {counted(count, 'day')}, "
            f"the last being {newest}."
            for name, count, newest in priced
        ]
        + late_series(series, utc_now())
    )
    is_grid = output is Format.TABLE
    tell = say if is_grid and not target else note
    for line in _holdings(held):
        tell(line)
    grid = _grid(rows + prices, joins_like_days=is_plain)
    write_rows(grid if is_grid else [asdict(row) for row in rows], output, target)
    if not (rows or held):
        tell(f"No report is expected for {day_range(*days)}.")
    for remark in remarks:
        tell(remark)
    if awaited:
        note(f"{counted(len(awaited), 'report')} did not come in within {wait:g} seconds.")
    exit_unless(not awaited and not any(row.status.is_problem for row in rows))


def _coverage(warehouse: Warehouse, days: Days | None) -> list[CoverageRow]:
    """Without days: all from the database's first day on, or the last week if it has none."""
    now = utc_now()
    with warehouse.transaction() as connection:
        whole = [] if days else views.coverage(connection, now)
        return whole or views.coverage(connection, now, *(days or last_week()))


def _holdings(held: list[Holding]) -> list[str]:
    lines = []
    for kind, names, first, last, days in held:
        lacking = (last - first).days + 1 - days
        lines.append(
            f"Stored {kind} of {', '.join(names)}: {day_range(first, last)}, {counted(days, 'day')}"
            + (f" ({lacking:,} lacking)." if lacking else ".")
        )
    return [*lines, ""] if lines else []


def _grid(rows: list[CoverageRow], *, joins_like_days: bool) -> list[dict[str, object]]:
    order = [*KINDS, "prices"]
    columns = sorted(
        {(row.auction, row.report) for row in rows}, key=lambda c: (c[0], order.index(c[1]))
    )
    by_day: dict[date, dict[tuple[Auction, str], Coverage]] = defaultdict(dict)
    for row in rows:
        by_day[row.delivery_day][row.auction, row.report] = row.status
    grid: list[dict[str, object]] = []
    for _, like in groupby(sorted(by_day), by_day.get if joins_like_days else None):
        days = list(like)
        states = {" ".join(column): by_day[days[0]].get(column) for column in columns}
        grid.append({"delivery_day": day_ranges(days) if joins_like_days else days[0], **states})
    return grid


def _price_remarks(prices: list[CoverageRow]) -> list[str]:
    return [
        f"Official prices are {status} for {counted(len(rows), 'auction')}. The newest is "
        f"{rows[-1].auction} {rows[-1].delivery_day}: {rows[-1].detail}"
        for status in Coverage
        if status.is_problem and (rows := [row for row in prices if row.status is status])
    ]


def _gaps(by_cause: list[list[CoverageRow]]) -> list[str]:
    if not by_cause:
        return []
    lines = [f"\n{counted(sum(map(len, by_cause)), 'report')} missing:"]
    for newest, *others in by_cause[:_CAUSES_SHOWN]:
        days = day_ranges(row.delivery_day for row in (newest, *others))
        lines.append(
            f"  {newest.auction} {newest.report} for {newest.delivery_day}: "
            + (newest.detail or "not looked for yet")
            + (f". Likewise {len(others):,} more, of {days}." if others else ".")
        )
    return lines + ["  The rest are in hupx.coverage."] * (len(by_cause) > _CAUSES_SHOWN)


def _remarks(findings: list[FailedCheck], agreement: Agreement) -> list[str]:
    remarks = []
    if findings:
        remarks.append(f"\n{counted(len(findings), 'finding')}:")
        for finding in sorted(findings, key=lambda f: f.severity)[:_FINDINGS_SHOWN]:
            where = f"{finding.auction} {finding.delivery_day} " if finding.auction else ""
            remarks.append(f"  {finding.severity}: {where}{finding.check_name}: {finding.detail}")
        if len(findings) > _FINDINGS_SHOWN:
            remarks.append("  The rest are in hupx.findings.")
    match, consistent, mismatch, mean, largest = agreement
    if total := match + consistent + mismatch:
        remarks.append(
            f"\nAgainst official prices: {match:,} of {total:,} periods match to the cent "
            f"({match / total:.1%}), {consistent:,} are consistent, {mismatch:,} mismatch. "
            f"They differ by {mean:.2f} EUR/MWh on average, and by {largest:.2f} at most."
        )
    return remarks

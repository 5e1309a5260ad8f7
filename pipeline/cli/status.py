"""`hupx status` shows which reports and prices are loaded, and what is wrong."""

import time
from collections import defaultdict
from dataclasses import asdict
from datetime import date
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
from pipeline.errors import counted, day_range
from pipeline.market.auctions import Auction, Days, utc_now
from pipeline.market.states import Coverage
from pipeline.reports.catalogue import KINDS
from pipeline.series.status import late_series, series_days
from pipeline.warehouse import views
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.views import Agreement, CoverageRow, FailedCheck

_POLL_SECONDS = 2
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

    Without days, it shows the last week. It exits with 1 if a report is missing, partial or
    invalid. It shows official prices and late series too, but they never change the exit code.
    """
    days, output = chosen_days(day, first, last), chosen_format(output, target)
    settings = settings_of(context)
    deadline = time.monotonic() + (wait or 0)
    # Without days, the range ends with auctions that are not due, and --wait skips those.
    settled = _SETTLED if days else (*_SETTLED, Coverage.NOT_DUE)
    with settings.database.for_reading() as warehouse:
        while True:
            rows = [row for row in _coverage(warehouse, days) if auction in (None, row.auction)]
            awaited = [row for row in rows if wait is not None and row.status not in settled]
            if not awaited or time.monotonic() >= deadline:
                break
            time.sleep(max(min(_POLL_SECONDS, deadline - time.monotonic()), 0))
        days = days or last_week()
        with warehouse.transaction() as connection:
            prices = views.price_coverage(connection, *days)
            findings = views.findings(connection, *days)
            agreement = views.agreement(connection, *days, auction and auction.value)
            priced = views.officially_priced_days(connection, *days, auction and auction.value)
            series = series_days(connection, settings.series, *days)

    findings = [f for f in findings if auction is None or f.auction in (None, auction)]
    prices = [row for row in prices if auction in (None, row.auction)]
    remarks = (
        _remarks(rows, findings, agreement)
        + _price_remarks(prices)
        + [
            f"{name} has all its official prices on {counted(count, 'day')}, "
            f"the last being {newest}."
            for name, count, newest in priced
        ]
        + late_series(series, utc_now())
    )
    is_grid = output is Format.TABLE
    write_rows(_grid(rows + prices) if is_grid else [asdict(row) for row in rows], output, target)
    for remark in remarks if rows else [f"No report is expected for {day_range(*days)}.", *remarks]:
        (say if is_grid and not target else note)(remark)
    if awaited:
        note(f"{counted(len(awaited), 'report')} did not come in within {wait:g} seconds.")
    exit_unless(not awaited and not any(row.status.is_problem for row in rows))


def _coverage(warehouse: Warehouse, days: Days | None) -> list[CoverageRow]:
    """Without days: the last week, from the database's first day on."""
    now, (first, last) = utc_now(), days or last_week()
    with warehouse.transaction() as connection:
        if not days and (rows := views.coverage(connection, now)):
            return [row for row in rows if row.delivery_day >= first]
        return views.coverage(connection, now, first, last)


def _grid(rows: list[CoverageRow]) -> list[dict[str, object]]:
    order = [*KINDS, "prices"]
    columns = sorted(
        {(row.auction, row.report) for row in rows}, key=lambda c: (c[0], order.index(c[1]))
    )
    by_day: dict[date, dict[tuple[Auction, str], Coverage]] = defaultdict(dict)
    for row in rows:
        by_day[row.delivery_day][row.auction, row.report] = row.status
    return [
        {"delivery_day": day} | {" ".join(column): states.get(column) for column in columns}
        for day, states in sorted(by_day.items())
    ]


def _price_remarks(prices: list[CoverageRow]) -> list[str]:
    return [
        f"Official prices are {status} for {counted(len(rows), 'auction')}. The newest is "
        f"{rows[-1].auction} {rows[-1].delivery_day}: {rows[-1].detail}"
        for status in Coverage
        if status.is_problem and (rows := [row for row in prices if row.status is status])
    ]


def _remarks(
    rows: list[CoverageRow], findings: list[FailedCheck], agreement: Agreement
) -> list[str]:
    remarks = []
    if missing := [row for row in rows if row.status is Coverage.MISSING]:
        newest = missing[-1]
        remarks.append(
            f"\n{counted(len(missing), 'report')} missing. The newest is {newest.auction} "
            f"{newest.report} for {newest.delivery_day}: {newest.detail or 'not looked for yet'}"
        )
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

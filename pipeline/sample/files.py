"""Lays the sample market out as HUPX's server would, and imports prices and series."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

from pipeline.errors import InvalidDataError, located
from pipeline.files import atomic_write
from pipeline.market.auctions import DAY, Auction, days_between, utc_now
from pipeline.market.periods import QUARTER, periods_of_day
from pipeline.prices import storage
from pipeline.prices.imports import import_prices
from pipeline.reports.blocks import BLOCKS
from pipeline.reports.catalogue import Catalogue, ReportFile, all_reports
from pipeline.reports.curve_files import parse_curves
from pipeline.reports.curves import CURVES
from pipeline.sample.formats import NOTICE, block_workbook, curve_xml, price_json
from pipeline.sample.market import SampleMarket
from pipeline.series.imports import import_series
from pipeline.sources.folder import SYNTHETIC_MARK
from pipeline.tables.contents import read_bytes
from pipeline.tables.results import Progress
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.embedded.file_owners import kept_for_owner

# The last hourly DAM, a 25-hour day and a 23-hour day.
NOTABLE_DAYS = (date(2025, 9, 30), date(2025, 10, 26), date(2026, 3, 29))
# In real curves, about a fifth of the official prices lie away from the crossing.
DEMO_MARKET = SampleMarket(overlap_share=0.22)
_UNPRICED_EVERY_DAYS = 8
_DAYS_BACK = 21
"""Enough for a brief to know what is usual, at a weekend too."""
_DAYS_IN_A_FILE = 1000
"""Of a series: well within the limit on a table's rows."""
_REPORTS = [report for report in all_reports() if report.kind in (CURVES, BLOCKS)]

_BATTERY = """order,period,price_eur_mwh,volume_mw
charge,H12,30,50
charge,H13,30,50
discharge,H19,120,0
discharge,H19,160,-45
discharge,H20,120,0
discharge,H20,160,-45
"""
_BLOCKS = """order,type,period,price_eur_mwh,volume_mw,parent,exclusive_group
evening run,block,H18-H21,110,-80,,gas turbine
long run,block,H8-H21,95,-80,,gas turbine
late extension,block,H22-H23,90,-80,evening run,
"""
_SOLAR_MW = (2, 8, 17, 27, 35, 40, 40, 35, 27, 17, 8, 2)
_SOLAR = "period,generation_mw\n" + "".join(f"H{n},{mw}\n" for n, mw in enumerate(_SOLAR_MW, 7))
_SCENARIOS = {"battery": _BATTERY, "blocks": _BLOCKS, "solar": _SOLAR}


def demo_market(today: date) -> SampleMarket:
    """It has a story to find: about 600 MW of cheap supply are out yesterday and today."""
    return replace(DEMO_MARKET, outage=(today - DAY, today))


def demo_days(today: date, count: int | None = None) -> list[date]:
    """That many days up to tomorrow; without a count, three weeks and the notable days."""
    if count is not None:
        return days_between(today - (count - 2) * DAY, today + DAY)
    return sorted({*NOTABLE_DAYS, *days_between(today - _DAYS_BACK * DAY, today + DAY)})


def priced_auctions(days: list[date], now: datetime) -> list[tuple[Auction, date]]:
    """The auctions whose results are due, less every eighth day, to show recomputed prices."""
    return [
        (auction, day)
        for day in days
        for auction in Auction
        if day.toordinal() % _UNPRICED_EVERY_DAYS
        and auction.exists_on(day)
        and auction.results_due(day) <= now
    ]


def reports_of_day(market: SampleMarket, day: date) -> Iterator[tuple[ReportFile, bytes]]:
    curves = {auction: market.curves(auction, day) for auction in Auction if auction.exists_on(day)}
    for report in _REPORTS:
        held = [curves[auction] for auction in report.auctions if auction in curves]
        if held and report.kind is CURVES:
            yield ReportFile(report, day), curve_xml(held[0])
        elif held:
            yield ReportFile(report, day), block_workbook([market.blocks(one) for one in held])


def write_day(root: Path, market: SampleMarket, day: date) -> None:
    """Files that exist are left alone. Each is dated when it was due."""
    root.mkdir(parents=True, exist_ok=True)
    (root / SYNTHETIC_MARK).write_text(f"{NOTICE}\n")
    paths = {report: root / Catalogue().paths(ReportFile(report, day))[0] for report in _REPORTS}
    if not all(path.exists() for path in paths.values()):
        for file, data in reports_of_day(market, day):
            if not (path := paths[file.report]).exists():
                _publish(path, data, file.report.auctions[-1].results_due(day))


def write_prices(
    folder: Path, root: Path, market: SampleMarket, auction: Auction, day: date
) -> Path:
    """Write one auction's official prices into `folder`, and return the file.

    They are fitted to the curve file under `root`, which an earlier version may have written.
    Raises InvalidDataError if that file is absent or damaged.
    """
    source = root / Catalogue().paths(ReportFile(CURVES.report_of(auction), day))[0]
    with located(str(source)):
        curves = parse_curves(read_bytes(source), [auction], day)
    path = folder / f"synthetic_{auction}_{day:%Y%m%d}.json"
    _publish(path, price_json(market.official_prices(curves)), auction.results_due(day))
    return path


def import_lacking_prices(
    warehouse: Warehouse, folder: Path, root: Path, days: list[date], progress: Progress
) -> tuple[int, list[str]]:
    """As `write_prices`, for the auctions without stored prices. Gives a count and the errors."""
    problems = []
    with warehouse.transaction() as connection:
        stored = storage.days_with_prices(connection, days[0], days[-1])
    lacking = [key for key in priced_auctions(days, utc_now()) if key not in stored]
    for auction, day in progress(lacking, len(lacking), "Importing prices"):
        try:
            with kept_for_owner(folder):
                path = write_prices(folder, root, DEMO_MARKET, auction, day)
        except InvalidDataError as error:
            problems.append(str(error))
            continue
        if problem := import_prices(warehouse, path).problem:
            problems.append(problem)
    return len(lacking) - len(problems), problems


def import_fundamentals(warehouse: Warehouse, folder: Path, days: list[date], today: date) -> None:
    """Write a table for each name into `folder`, and import it."""
    for at in range(0, len(days), _DAYS_IN_A_FILE):
        lines: dict[str, list[str]] = defaultdict(list)
        for day in (part := days[at : at + _DAYS_IN_A_FILE]):
            times = [f"{p.delivery_start},{p.delivery_end}" for p in periods_of_day(day, QUARTER)]
            for name, values in DEMO_MARKET.fundamentals(day, is_over=day < today).items():
                lines[name] += map("{},{:.1f}\n".format, times, values)
        for name, rows in lines.items():
            path = folder / f"synthetic_{name}_{part[0]:%Y%m%d}_{part[-1]:%Y%m%d}.csv"
            with kept_for_owner(folder):
                folder.mkdir(exist_ok=True)
                path.write_text("delivery_start,delivery_end,value_mw\n" + "".join(rows))
            import_series(warehouse, [path], name=name)


def _publish(path: Path, data: bytes, due: datetime) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path, min(due, utc_now())) as stream:
        stream.write(data)


def write_scenarios(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in _SCENARIOS.items():
        if not (path := folder / f"{name}.csv").exists():
            path.write_text(text)

"""`hupx demo` writes a synthetic market, loads it, and prints its prices."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.ingest import run_ingest
from pipeline.cli.options import exit_unless, today
from pipeline.cli.output.terminal import note, progress, say
from pipeline.cli.sql import run_sql
from pipeline.errors import counted
from pipeline.sample.files import (
    demo_days,
    demo_market,
    import_fundamentals,
    import_lacking_prices,
    write_day,
    write_scenarios,
)
from pipeline.settings import Settings
from pipeline.warehouse.embedded.file_owners import kept_for_owner

_MOST_DAYS = 3650

_DAILY = """
    SELECT delivery_day, base_eur_mwh, peak_eur_mwh, low_eur_mwh, high_eur_mwh, basis
    FROM hupx.prices_daily WHERE auction = 'DAM' ORDER BY delivery_day DESC LIMIT 7
"""
_SPREADS = """
    SELECT local_start, dam_eur_mwh, ida1_eur_mwh, ida2_eur_mwh, ida3_eur_mwh
    FROM hupx.spreads
    WHERE delivery_day = '{day}' AND to_char(local_start, 'HH24:MI') ~ '^(03|08|12|16|19|22):00'
    ORDER BY delivery_start
"""
_VERDICTS = """
    SELECT verdict, count(*) AS periods,
           max(abs(official_price_eur_mwh - recomputed_price_eur_mwh)) AS largest_gap_eur_mwh
    FROM hupx.reconciliation GROUP BY verdict ORDER BY periods DESC
"""
_NEXT = """
Try next:
  {hupx} --demo explore
  {hupx} --demo brief --day {day}
  {hupx} --demo sql "SELECT * FROM hupx.prices WHERE price_eur_mwh < 0 LIMIT 10"
  {hupx} --demo clear {battery} --day {day}
  {hupx} --demo battery --day {day} --mw 20
  {hupx} --demo up
  {hupx} ingest --source FOLDER

The demo's database keeps running for SQL clients; `{hupx} --demo db stop` stops it."""

app = typer.Typer()


@app.command(epilog="Example: hupx demo --days 60")
def demo(
    count: Annotated[
        int | None,
        typer.Option(
            "--days",
            min=1,
            max=_MOST_DAYS,
            metavar="N",
            help="Load this many days, up to tomorrow.",
        ),
    ] = None,
) -> None:
    """Load a synthetic market, and print its prices.

    Without --days, it loads three weeks, two clock changes and the last hourly day. Days from
    earlier runs stay.
    """
    settings = Settings.load().for_demo()
    files, scenarios = (Path(settings.values[name]) for name in ("SOURCE", "SCENARIOS"))
    current_day = today()
    days = demo_days(current_day, count)
    with kept_for_owner(settings.home):
        for day in progress(days, len(days), "Writing sample files"):
            write_day(files, demo_market(current_day), day)
        write_scenarios(scenarios)
    say(f"Synthetic sample files are in {files}")
    with settings.database.for_writing() as warehouse:
        prices = settings.home / "prices"
        imported, problems = import_lacking_prices(warehouse, prices, files, days, progress)
        import_fundamentals(warehouse, settings.home / "series", days, current_day)
    for problem in problems:
        note(f"Error: {problem}")
    say(f"Synthetic official prices: {counted(imported, 'auction')} imported.")
    is_clean = run_ingest(settings) and not problems

    say("\nDay-ahead prices (synthetic), official or else recomputed from the curves:\n")
    run_sql(settings, _DAILY, None, None)
    shown_day, name = (current_day, "today") if current_day in days else (days[-1], "tomorrow")
    say(f"\n{name.capitalize()}'s four auctions (synthetic):\n")
    run_sql(settings, _SPREADS.format(day=shown_day), None, None)
    say("\nOfficial prices against the curves' crossings (synthetic):\n")
    run_sql(settings, _VERDICTS, None, None)
    battery = shlex.quote(str(scenarios / "battery.csv"))
    hupx = "hupx" if shutil.which("hupx") else shlex.quote(sys.argv[0])  # It may be off the path.
    say(_NEXT.format(hupx=hupx, battery=battery, day=name))
    exit_unless(is_clean)

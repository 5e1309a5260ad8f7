"""`hupx convert` reads any table of times, and writes the clean one."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import table_flags
from pipeline.cli.options import Format, TargetOption
from pipeline.cli.output.tables import chosen_format, write_table
from pipeline.cli.output.terminal import note
from pipeline.errors import UsageError
from pipeline.tables.conversion import convert_file
from pipeline.tables.facts import RUNNING, As
from pipeline.tables.headings import PER_MW, PRICE_UNITS
from pipeline.tables.results import Table

app = typer.Typer()


@app.command(epilog="Example: hupx convert meter.csv --as load --stamps end --unit kWh -o load.csv")
def convert(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A CSV, TSV or XLSX file.")
    ],
    kind: Annotated[As, typer.Option("--as", case_sensitive=False, help="What its values are.")],
    target: TargetOption = None,
    column: table_flags.Column = None,
    time: table_flags.Time = None,
    sheet: table_flags.Sheet = None,
    where: table_flags.Where = None,
    zone: table_flags.Zone = None,
    stamps: table_flags.StampsFlag = None,
    time_format: table_flags.TimeFormat = None,
    minutes: table_flags.Minutes = None,
    values: table_flags.ValuesFlag = None,
    unit: table_flags.Unit = None,
    scale: table_flags.Scale = None,
    year: table_flags.Year = None,
) -> None:
    """Turn a table of prices, generation or load into the clean one.

    It needs no database, and says what it read. A flag settles what the file leaves open, and
    outranks what it says. It writes CSV, or a workbook if -o ends in .xlsx.
    """
    answers = table_flags.answers_of(
        context, list(PRICE_UNITS if kind is As.PRICES else PER_MW), kind
    )
    if kind is As.PRICES and (year or values == RUNNING):
        raise UsageError("--year and --values running are for generation and load, not for prices.")
    output = Format.XLSX if chosen_format(None, target) is Format.XLSX else Format.CSV
    own_layouts = None
    if kind is As.PRICES:  # The price services bring httpx, which a profile need not wait for.
        from pipeline.prices.parsing import convert_exchange_table

        own_layouts = convert_exchange_table
    conversion = convert_file(file, kind, answers, own_layouts)
    write_table(Table.of_columns(conversion.columns()), output, target)
    for label, fact in conversion.summary().items():
        note(f"{label + ':':8}{fact}")
    for text in conversion.notes:
        note(f"Warning: {text}.")

"""`hupx convert` reads any table of times, and writes the clean one."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline import limits
from pipeline.cli.options import Format, TargetOption
from pipeline.cli.output.tables import chosen_format, write_table
from pipeline.cli.output.terminal import note
from pipeline.errors import InvalidDataError, UsageError, quoted
from pipeline.tables.conversion import convert_file
from pipeline.tables.facts import Answers, As
from pipeline.tables.headings import PER_MW, PRICE_UNITS, as_zone
from pipeline.tables.results import Table

app = typer.Typer()


class Stamps(StrEnum):
    START = "start"
    END = "end"


class Values(StrEnum):
    PERIOD = "period"
    RUNNING = "running"


def _text(metavar: str, about: str) -> object:
    return typer.Option(metavar=metavar, help=about, show_default=False)


@app.command(epilog="Example: hupx convert meter.csv --as load --stamps end --unit kWh -o load.csv")
def convert(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A CSV, TSV or XLSX file.")
    ],
    kind: Annotated[As, typer.Option("--as", case_sensitive=False, help="What its values are.")],
    target: TargetOption = None,
    column: Annotated[
        str | None, _text("NAME", "The values' heading, or their column's number.")
    ] = None,
    time: Annotated[
        str | None, _text("NAME", "The times' heading, or their column's number.")
    ] = None,
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook.")] = None,
    where: Annotated[
        list[str] | None, _text("COLUMN=VALUE", "Only these rows of a long table. May be repeated.")
    ] = None,
    zone: Annotated[str | None, _text("ZONE", "An IANA name such as UTC, or an offset.")] = None,
    stamps: Annotated[
        Stamps | None, typer.Option(case_sensitive=False, help="What a time marks in its period.")
    ] = None,
    time_format: Annotated[
        str | None, _text("FORMAT", "As for strptime, such as %m/%d/%Y, with or without the clock.")
    ] = None,
    minutes: Annotated[
        int | None, _text("N", "The length of every period. A time inside one belongs to it.")
    ] = None,
    values: Annotated[
        Values | None,
        typer.Option(case_sensitive=False, help="Each is its period's, or a running total."),
    ] = None,
    unit: Annotated[
        str | None, _text("UNIT", "W, kW, MW, Wh, kWh or MWh; EUR/MWh, EUR/kWh or ct/kWh.")
    ] = None,
    scale: Annotated[float | None, _text("N", "Multiply the values by this.")] = None,
    year: Annotated[
        int | None, _text("Y", "Move a profile to this year, by its UTC dates.")
    ] = None,
) -> None:
    """Turn a table of prices, generation or load into the clean one.

    It needs no database, and says what it read. A flag settles what the file leaves open, and
    outranks what it says. It writes CSV, or a workbook if -o ends in .xlsx.
    """
    if scale is not None and not math.isfinite(scale):
        raise UsageError(f"--scale takes a number, not {scale}.")
    if minutes is not None and (minutes < 1 or 60 % minutes):
        raise UsageError(f"--minutes takes a part of an hour, such as 5, 15 or 60, not {minutes}.")
    if year is not None and year not in limits.YEARS:
        raise UsageError(f"--year takes {limits.YEARS[0]} to {limits.YEARS[-1]}, not {year}.")
    if kind is As.PRICES and (year or values is Values.RUNNING):
        raise UsageError("--year and --values running are for generation and load, not for prices.")
    for condition in where or ():
        if "=" not in condition:
            raise UsageError(f"--where takes COLUMN=VALUE, not {quoted(condition)}.")
    if zone:
        try:
            as_zone(zone)
        except InvalidDataError as error:
            raise UsageError(f"--zone: {error}.") from None
    output = Format.XLSX if chosen_format(None, target) is Format.XLSX else Format.CSV
    answers = Answers(
        sheet=sheet,
        column=column,
        time=time,
        time_format=time_format,
        zone=zone,
        stamps=stamps and stamps.value,
        unit=_unit(unit, kind),
        scale=scale,
        where=tuple(where or ()),
        minutes=minutes,
        values=values and values.value,
        year=year,
    )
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


def _unit(text: str | None, kind: As) -> str | None:
    units = list(PRICE_UNITS if kind is As.PRICES else PER_MW)
    found = next((unit for unit in units if text and unit.lower() == text.lower()), None)
    if text and not found:
        raise UsageError(f"--unit takes {', '.join(units)} for {kind}, not {quoted(text)}.")
    return found

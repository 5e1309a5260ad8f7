"""The options that several commands share."""

from collections.abc import Callable
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from pipeline.cli.output.terminal import note
from pipeline.errors import InvalidDataError, UsageError, quoted
from pipeline.market.auctions import DAY, DAY_FORMS, Auction, Days, day_of, parse_day, utc_now
from pipeline.tables.results import By

if TYPE_CHECKING:
    from pipeline.settings import Settings

T = TypeVar("T")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"
    XLSX = "xlsx"


def today() -> date:
    return day_of(utc_now())


def as_parser(parse: Callable[[str], T]) -> Callable[[str], T]:
    """For an option, so that a wrong value is reported with the command's usage."""

    def parser(text: str) -> T:
        try:
            return parse(text)
        except InvalidDataError as error:
            raise typer.BadParameter(str(error)) from None

    return parser


def _day_option(flag: str, about: str) -> object:
    return typer.Option(
        flag, parser=as_parser(parse_day), metavar="D", help=about, show_default=False
    )


DayOption = Annotated[date | None, _day_option("--day", f"One delivery day: {DAY_FORMS}")]
FromOption = Annotated[date | None, _day_option("--from", "The first day of a range.")]
ToOption = Annotated[date | None, _day_option("--to", "The last day; tomorrow unless given.")]
AuctionOption = Annotated[
    Auction | None, typer.Option("--auction", case_sensitive=False, help="The auction.")
]
FormatOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        case_sensitive=False,
        help="Unless given, the extension of -o decides; else a table.",
    ),
]
TargetOption = Annotated[
    Path | None, typer.Option("-o", "--output", dir_okay=False, help="Write to this file.")
]
JobsOption = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Processes to use; up to 4 for a long range unless given."
    ),
]


ByOption = Annotated[By, typer.Option("--by", case_sensitive=False, help="What one row sums up.")]
AbsorptionOption = Annotated[
    str | None,
    typer.Option(
        metavar="K[,K...]",
        show_default=False,
        help="Add your price impact, if neighbouring markets absorb K MW for each EUR/MWh that "
        "you move the price. HUPX_ABSORPTION unless given.",
    ),
]
FeeOption = Annotated[float, typer.Option(metavar="EUR", help="A fee for each MWh bought or sold.")]
TakerOnlyOption = Annotated[
    bool, typer.Option("--taker-only", help="Skip the price impact, which needs curves.")
]
SkipIncompleteOption = Annotated[
    bool, typer.Option("--skip-incomplete", help="Leave out the days that lack prices or curves.")
]


def chosen_days(day: date | None, first: date | None, last: date | None) -> Days | None:
    """The first and last day of the options, or None if none is given. Raises UsageError."""
    if day and (first or last):
        raise UsageError("Give either --day, or --from with an optional --to.")
    if last and not first:
        raise UsageError("--to needs --from.")
    if not first:
        return (day, day) if day else None
    last = last or today() + DAY
    if first > last:
        raise UsageError(f"The range is empty: --from {first} is after {last}.")
    return first, last


def last_week() -> Days:
    """From seven days ago to tomorrow."""
    return today() - 7 * DAY, today() + DAY


def is_demo(context: typer.Context) -> bool:
    return bool(context.find_root().params["demo"])


def settings_of(context: typer.Context) -> "Settings":
    """Load the settings, or the demo's under --demo, and warn of misspelt ones."""
    from pipeline.settings import Settings

    settings = Settings.load()
    for misspelling in settings.misspellings():
        note(f"Warning: {misspelling}")
    if not is_demo(context):
        return settings
    settings = settings.for_demo()
    note(settings.demo_notice)
    return settings


def numbers_of(flag: str, text: str) -> list[float]:
    try:
        return list(dict.fromkeys(map(float, text.split(","))))
    except ValueError:
        raise UsageError(
            f"{flag} takes numbers such as 2 or 2.5,100, not {quoted(text)}."
        ) from None


def exit_unless(is_clean: bool) -> None:
    """Exit with 1 and no message, for a command that has already printed its errors."""
    if not is_clean:
        raise typer.Exit(1)

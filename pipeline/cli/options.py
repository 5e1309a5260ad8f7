"""The options that several commands share."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import limits
from pipeline.cli.output.terminal import note
from pipeline.errors import UsageError
from pipeline.market.auctions import DAY, Auction, day_of, utc_now

if TYPE_CHECKING:
    from pipeline.settings import Settings

Days = tuple[date, date]

_RELATIVE_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}
DAY_HELP = "YYYY-MM-DD, yesterday, today or tomorrow, in Budapest."


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"
    XLSX = "xlsx"


def today() -> date:
    return day_of(utc_now())


def parse_day(text: str) -> date:
    if text.lower() in _RELATIVE_DAYS:
        return today() + _RELATIVE_DAYS[text.lower()] * DAY
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day. Use {DAY_HELP}") from None
    if day.year not in limits.YEARS:
        raise typer.BadParameter(f"{day} is not in {limits.YEARS[0]} to {limits.YEARS[-1]}.")
    return day


def _day_option(flag: str, about: str) -> object:
    return typer.Option(flag, parser=parse_day, metavar="D", help=about, show_default=False)


DayOption = Annotated[date | None, _day_option("--day", f"One delivery day: {DAY_HELP}")]
RequiredDayOption = Annotated[date, _day_option("--day", f"The delivery day: {DAY_HELP}")]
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
    hint = "" if settings.home.exists() else " There is none yet: run `hupx demo`."
    note(f"This is the demo's synthetic data, not HUPX's.{hint}")
    return settings


def exit_unless(is_clean: bool) -> None:
    """Exit with 1 and no message, for a command that has already printed its errors."""
    if not is_clean:
        raise typer.Exit(1)

"""How much each benchmark does: all that the docs report, or just enough to show that it runs."""

from argparse import ArgumentParser
from dataclasses import dataclass
from datetime import date, timedelta

from pipeline import limits
from pipeline.market.auctions import days_between


@dataclass(frozen=True, slots=True)
class Size:
    name: str
    year: list[date]
    """The days that stand for a year."""
    month_days: int
    week_days: int
    price_years: range
    most_rounds: int
    """How often a measurement may be repeated for its median."""
    largest_file_bytes: int
    other_files: int
    """How many files in a crowded folder are no reports."""
    tick: timedelta
    """The step of the automation's clock."""
    faults: int
    kills: int
    """The faults of the soak of `hupx up`."""

    @property
    def month(self) -> list[date]:
        return self.year[: self.month_days]

    def day(self, number: int) -> date:
        """The day that stands for the one of that number, from 0, in a whole year."""
        return self.year[number * len(self.year) // 365]

    def first_days(self, count: int) -> list[date]:
        """Those that stand for so many days of a whole year: at least one."""
        return days_between(self.year[0], self.day(count - 1))


FULL = Size(
    name="full",
    year=days_between(date(2025, 10, 1), date(2026, 9, 30)),
    month_days=31,
    week_days=7,
    price_years=range(2016, 2026),
    most_rounds=5,
    largest_file_bytes=limits.FILE_BYTES,
    other_files=100_000,
    tick=timedelta(minutes=15),
    faults=1000,
    kills=12,
)
TINY = Size(
    name="tiny",
    year=days_between(date(2025, 10, 1), date(2025, 10, 2)),
    month_days=1,
    week_days=1,
    price_years=range(2021, 2022),
    most_rounds=1,
    largest_file_bytes=6_000_000,
    other_files=100,
    tick=timedelta(hours=2),
    faults=10,
    kills=2,
)
SIZES = {size.name: size for size in (FULL, TINY)}


def add_size_option(parser: ArgumentParser) -> None:
    """Its value is a key of `SIZES`."""
    parser.add_argument(
        "--size",
        choices=SIZES,
        default=FULL.name,
        help="tiny only shows that it runs, and its figures mean nothing",
    )

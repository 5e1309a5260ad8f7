"""Reads the stored days that a what-if runs over, and notes what they lack."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, UsageError, counted, day_range, day_ranges
from pipeline.market.auctions import Auction, Days, utc_now
from pipeline.market.days import MarketDay, check_absorption
from pipeline.tables.results import Progress
from pipeline.warehouse.market_days import held_days, market_day


def auctions_named(names: str | Iterable[str]) -> list[Auction]:
    """From names with commas, in the order of their gates. Raises InvalidDataError."""
    named = set(map(Auction.named, names.split(",") if isinstance(names, str) else names))
    return [auction for auction in Auction if auction in named]


def chosen_absorptions(
    given: Iterable[float] | None, setting: float | None, *, taker_only: bool
) -> tuple[float, ...]:
    """The MW per EUR under which impact is computed: those given, or else the setting's, if any.

    Raises UsageError.
    """
    if given is None:
        return () if taker_only or setting is None else (setting,)
    if taker_only:
        raise UsageError("--absorption adds the price impact, which --taker-only leaves out.")
    chosen = tuple(dict.fromkeys(map(float, given)))
    for mw_per_eur in chosen:
        try:
            check_absorption(mw_per_eur)
        except InvalidDataError:
            problem = f"--absorption takes MW per EUR, 0 or more, not {mw_per_eur:g}."
            raise UsageError(problem) from None
    return chosen


def stored_markets(
    connection: Connection,
    auctions: Sequence[Auction],
    days: Days,
    notes: list[str],
    progress: Progress,
    *,
    with_curves: bool = True,
    is_wanted: Callable[[date], bool] = lambda _: True,
) -> Iterator[list[MarketDay]]:
    """For each day, the markets of these auctions.

    An auction that was not held, or is not due, is left out with a note. Raises InvalidDataError at
    the end if none of the wanted days has curves or a price.
    """
    held = {a: set(held_days(connection, a, *days, utc_now())) for a in auctions}
    any_held = sorted(set().union(*held.values()))
    wanted, has_data = [day for day in any_held if is_wanted(day)], False
    for day in progress(wanted, len(wanted), "Days"):
        markets = [
            market_day(connection, a, day, with_curves=with_curves)
            for a in auctions
            if day in held[a]
        ]
        has_data |= any(market.has_prices or market.has_curves for market in markets)
        yield markets
    if not has_data and (wanted or not any_held):
        raise InvalidDataError(
            f"No {' or '.join(auctions)} curves are stored for {day_range(*days)}, and no prices. "
            "Load them with `hupx ingest` or `hupx prices`."
        )
    for auction in auctions:
        if unheld := (days[1] - days[0]).days + 1 - len(held[auction]):
            notes.append(
                f"Left out {counted(unheld, 'day')} on which the {auction} was not held, or is not "
                "due."
            )


def is_recomputed(bases: Iterable[str | None]) -> bool:
    """Whether any of these periods has a price that is not official."""
    return any(basis not in (None, "official") for basis in bases)


def basis_of(bases: Iterable[str | None]) -> str | None:
    """`official`, `recomputed` or `mixed`, from the bases of the periods that have a price."""
    kinds = {"official" if basis == "official" else "recomputed" for basis in bases if basis}
    return "mixed" if len(kinds) > 1 else next(iter(kinds), None)


class Remark(NamedTuple):
    """What a note says before and after the days that it is about."""

    before: str
    after: str = "."

    @classmethod
    def emptying(cls, lack: str, sums: str = "sums over them") -> "Remark":
        return cls(f"{lack} on", f", so {sums} are empty. --skip-incomplete leaves such days out.")

    def about(self, days: Iterable[date]) -> str:
        return f"{self.before} {day_ranges(days)}{self.after}"


NO_PRICES = Remark.emptying("Prices are lacking", "sums over them for a price taker")
NO_CURVES = Remark.emptying("Valid curves are lacking", "sums over them with impact")
RECOMPUTED = Remark(
    "Official prices are lacking on",
    ", so the price taker gets recomputed ones there, which can be far from them.",
)


class DayNotes:
    """What the days lack, gathered one by one so that each thing is said once."""

    def __init__(self, *, names_auctions: bool = False) -> None:
        self._names_auctions = names_auctions
        self._days: dict[tuple[str, Remark], set[date]] = defaultdict(set)
        self.skipped: list[date] = []
        self.contradicted = 0
        """The periods whose curves contradict their official price."""

    def add(self, remark: Remark, day: date, auction: Auction | None = None) -> None:
        self._days[f"{auction}: " if auction and self._names_auctions else "", remark].add(day)

    def gaps(self) -> Iterator[str]:
        for (prefix, remark), days in self._days.items():
            yield prefix + remark.about(days)
        if days_out := self.skipped:
            yield f"Left out {counted(len(days_out), 'incomplete day')}: {day_ranges(days_out)}."

    def both_ends(self, trader: str) -> str:
        """Explains the two sets of columns. `trader` is who trades, such as "the battery"."""
        text = (
            f"The taker_ columns leave the price unmoved by {trader}. The others rest on the "
            "absorption that you assume; 0 holds cross-border flows fixed, which overstates the "
            "move."
        )
        if self.contradicted:
            text += (
                " The curves contradict the official price in "
                f"{counted(self.contradicted, 'period')}, so there the two do not bound the truth."
            )
        return text

"""Reads the stored days that a what-if runs over, and notes what they lack."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, UsageError, counted, day_range, day_ranges
from pipeline.market.auctions import Auction, Days, utc_now
from pipeline.market.days import MarketDay, check_absorption
from pipeline.tables.results import Progress
from pipeline.warehouse.market_days import held_days, market_day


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


def empty_sums(lack: str, days: Sequence[date], sums: str = "sums over them") -> list[str]:
    if not days:
        return []
    return [
        f"{lack} on {day_ranges(days)}, so {sums} are empty. "
        "--skip-incomplete leaves such days out."
    ]


def incomplete_days(no_prices: Sequence[date], no_curves: Sequence[date]) -> list[str]:
    return [
        *empty_sums("Prices are lacking", no_prices, "sums over them for a price taker"),
        *empty_sums("Valid curves are lacking", no_curves, "sums over them with impact"),
    ]


def skipped_days(days: Sequence[date]) -> list[str]:
    return [f"Left out {counted(len(days), 'incomplete day')}: {day_ranges(days)}."] if days else []


def basis_of(bases: Iterable[str | None]) -> str | None:
    """`official`, `recomputed` or `mixed`, from the bases of the periods that have a price."""
    kinds = {"official" if basis == "official" else "recomputed" for basis in bases if basis}
    return "mixed" if len(kinds) > 1 else next(iter(kinds), None)


def recomputed_days(days: Sequence[date]) -> list[str]:
    """For the days on which a price taker got a price that is not official."""
    if not days:
        return []
    return [
        f"Official prices are lacking on {day_ranges(days)}, so the price taker gets recomputed "
        "ones there, which can be far from them."
    ]


def both_ends(trader: str, contradicted: int = 0) -> str:
    """Explains the two sets of columns. `trader` is who trades, such as "the battery"."""
    text = (
        f"The taker_ columns leave the price unmoved by {trader}. The others rest on the "
        "absorption that you assume; 0 holds cross-border flows fixed, which overstates the move."
    )
    if contradicted:
        text += (
            f" The curves contradict the official price in {counted(contradicted, 'period')}, so "
            "there the two do not bound the truth."
        )
    return text

"""What a command may do to the ledger of price files, and which prices follow from that ledger."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime

from benchmarks.soak.checks import require, require_equal
from benchmarks.soak.inputs import Command
from benchmarks.soak.snapshot import Period, PriceFile, Snapshot

Contents = Mapping[str, Mapping[Period, int]]
"""By hash, the prices that were written into each file."""


def check_history(found: Snapshot, contents: Contents) -> None:
    """It is each change of a price, in the whole files that count, and no more.

    A service changes a price only by changing its last answer, even if that was withdrawn.
    """
    latest: dict[Period, int] = {}
    answers: dict[Period, int] = {}
    expected: dict[tuple[Period, datetime], int] = {}
    for file in found.price_files:
        if file.outcome != "loaded":
            continue
        require(file.sha256 in contents, f"A broken price file was loaded: {file}")
        prices = {k: c for k, c in contents[file.sha256].items() if _day(k) not in file.doubtful}
        if not file.is_import:
            prices = {key: cents for key, cents in prices.items() if answers.get(key) != cents}
            answers |= prices
        if not file.is_withdrawn:
            expected |= {(k, file.fetched_at): c for k, c in prices.items() if latest.get(k) != c}
            latest |= prices
    official = {
        (period, past.fetched_at): past.price.cents
        for period, past in found.history
        if past.price.is_official
    }
    require_equal(official, expected, "The history of official prices")


def check_verdicts(before: Snapshot, found: Snapshot, contents: Contents) -> int:
    """A new import has left out the days that it must, and none that nothing speaks against.

    Gives how many. A price that is not the crossing may lie in its plausible range, or not.
    """
    old, count = {file.id for file in before.price_files}, 0
    for file in found.price_files:
        if file.id in old or not file.is_import or file.outcome != "loaded":
            continue
        against_official, against_curves = defaultdict(list), defaultdict(list)
        for period, cents in contents.get(file.sha256, {}).items():
            stored = before.prices.get(period)
            is_other = stored is not None and stored.is_official and stored.cents != cents
            against_official[_day(period)].append(is_other)
            against_curves[_day(period)].append(before.crossings.get(period, cents) != cents)
        must, may = (
            {day for day, of_day in against.items() if 2 * sum(of_day) > len(of_day)}
            for against in (against_official, against_curves)
        )
        is_right = not file.doubtful if file.is_forced else must <= set(file.doubtful) <= must | may
        require(is_right, f"{file} contradicts the prices of {must}, and the crossings of {may}.")
        count += len(file.doubtful)
    return count


def _day(period: Period) -> str:
    return f"{period[0]} {period[1]}"


def check_unfinished_imports_are_named(found: Snapshot) -> None:
    waiting = [file for file in found.price_files if file.is_import and file.is_waiting]
    findings = found.unfinished_imports
    require(
        len(findings) == len(waiting)
        and all(any(file.sha256[:12] in detail for detail in findings) for file in waiting),
        f"The unfinished imports are {waiting}, but the findings say {findings}.",
    )


def check_changes(
    before: Snapshot, found: Snapshot, command: Command | None = None, sha256: str | None = None
) -> None:
    """A command changes only the file that it is given, except that it may load waiting replies."""
    old, new = ({file.id: file for file in one.price_files} for one in (before, found))
    withdraws = command is Command.WITHDRAW
    were_switched = set()
    for file in (old | new).values():
        was, now, is_given = old.get(file.id), new.get(file.id), file.sha256 == sha256
        if was is None:
            way = Command.IMPORT if file.is_import else Command.FETCH
            is_allowed = is_given and command is way and not file.is_withdrawn
        elif was.is_waiting and not was.is_import and not (now and now.is_withdrawn):
            is_allowed = True
        elif now is None:
            is_allowed = is_given and command is Command.IMPORT and was.is_waiting
        elif is_given and command in (Command.WITHDRAW, Command.RESTORE):
            done = was._replace(is_withdrawn=was.is_superseded)
            if withdraws:
                done = was._replace(is_withdrawn=True, is_superseded=was.is_withdrawn)
            is_allowed = now in (was, done)
            if was != done:
                were_switched.add(now != was)
        else:
            is_allowed = now == was
        require(is_allowed, f"The ledger had {was}, and now has {now}.")
    require(len(were_switched) < 2, f"Only some imports or fetches of {sha256} were changed.")


def check_done(found: Snapshot, command: Command, sha256: str) -> None:
    """After a command that exited with 0."""
    own = [file for file in found.price_files if file.sha256 == sha256]
    if command in (Command.WITHDRAW, Command.RESTORE):
        is_done = {file.is_withdrawn for file in own if not file.is_superseded} == {
            command is Command.WITHDRAW
        }
    else:
        last = last_loaded(found, command)
        is_done = last in own and not any(file.is_waiting for file in own)
        if command is Command.IMPORT:  # It counts even if the same bytes were withdrawn before.
            is_done = is_done and not (last and (last.is_withdrawn or last.doubtful))
    require(is_done, f"It exited with 0, but the ledger has {own}.")


def last_loaded(found: Snapshot, command: Command) -> PriceFile | None:
    """The newest import, or the newest reply, whether or not it is withdrawn."""
    loaded = (file for file in reversed(found.price_files) if file.outcome == "loaded")
    return next((file for file in loaded if file.is_import == (command is Command.IMPORT)), None)

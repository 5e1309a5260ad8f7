"""Results go to standard output, as a table or JSON; all else goes to standard error."""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, TypeVar

T = TypeVar("T")

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + "s" * (number != 1)


def progress(items: Iterable[T], total: int, what: str) -> Iterator[T]:
    """A progress bar, on a terminal only."""
    if not sys.stderr.isatty() or total < 2:
        yield from items
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # Without its refreshing thread, since workers may be forked while it shows.
    with Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as bar:
        task = bar.add_task(what, total=total)
        bar.refresh()
        for done, item in enumerate(items, 1):
            yield item
            bar.update(task, completed=done, refresh=done % (total // 200 + 1) == 0)


def euros(value: float | None) -> Decimal | None:
    """A price that prints with its cents."""
    return None if value is None else Decimal(f"{value:.2f}")


def table_lines(
    names: Sequence[str], batches: Iterable[Sequence[Sequence[object]]]
) -> Iterator[str]:
    """Aligned columns, as wide as the first batch needs. Nothing is ever cut short."""
    remaining = iter(batches)
    first = next(remaining, ())
    columns = [[row[at] for row in first] for at in range(len(names))]
    widths = [
        max(map(len, [name, *map(_shown, column)]))
        for name, column in zip(names, columns, strict=True)
    ]
    to_right = [any(type(value) in (int, float, Decimal) for value in column) for column in columns]

    def line(cells: Iterable[object]) -> str:
        parts = zip(map(_shown, cells), widths, to_right, strict=True)
        return "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in parts).rstrip()

    yield line(names)
    yield line("-" * width for width in widths)
    yield from map(line, first)
    for batch in remaining:
        yield from map(line, batch)


def print_table(rows: Sequence[Mapping[str, object]]) -> None:
    if rows:
        say("\n".join(table_lines(list(rows[0]), [[list(row.values()) for row in rows]])))


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else printable(str(value)).replace("\n", "\\n")


def to_json(value: object, indent: int | None = None) -> str:
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def _plain(value: object) -> object:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float | Decimal):
        if not math.isfinite(value):
            return None
        is_whole = isinstance(value, Decimal) and value.as_tuple().exponent == 0
        return int(value) if is_whole else float(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.isoformat() if isinstance(value, date | time) else str(value)


@contextmanager
def written_whole(path: Path) -> Iterator[IO[Any]]:
    """A binary file that takes its name only once it is complete, so a failure loses nothing."""
    if path.exists() and not path.is_file():  # Such as /dev/stdout or a pipe.
        with path.open("wb") as stream:
            yield stream
        return
    draft = path.resolve().with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as stream:
            yield stream
        draft.replace(path.resolve())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)

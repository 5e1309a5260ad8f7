"""Prints to the terminal: results to standard output, and all else to standard error."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TypeVar

T = TypeVar("T")

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """Escapes control characters, so that text from a file cannot control the terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "") -> None:
    """Print a result."""
    print(printable(text), flush=True)


def note(text: str) -> None:
    """Print a remark, a warning or an error."""
    print(printable(text), file=sys.stderr, flush=True)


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


def table_text(rows: Sequence[Mapping[str, object]]) -> str:
    """Empty if there are no rows."""
    cells = [list(row.values()) for row in rows]
    return "\n".join(table_lines(list(rows[0]), [cells])) if rows else ""


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # All the digits that a float holds, without its binary noise.
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else printable(str(value)).replace("\n", "\\n")

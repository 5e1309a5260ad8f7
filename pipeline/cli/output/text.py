"""Lays a table out as text, in aligned columns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from pipeline.cli.output.terminal import printable, say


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
        return f"{value:.15g}"  # All the digits that a float holds, without its binary noise.
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else printable(str(value)).replace("\n", "\\n")

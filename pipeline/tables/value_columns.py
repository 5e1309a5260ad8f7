"""Which column holds a table's values, and which of its rows are read."""

import re
from collections.abc import Collection

from pipeline.errors import listed, quoted
from pipeline.tables import vocabulary
from pipeline.tables.facts import As, Inquiry, Origin
from pipeline.tables.headings import may_be, phrase, units_in
from pipeline.tables.layouts import fits
from pipeline.tables.price_labels import names_price
from pipeline.tables.table import Table, is_number
from pipeline.tables.time_columns import TimeColumns
from pipeline.tables.values import as_name

_AMOUNT = re.compile(r"[-+]?\d[\d.,\s]*[kmg]?wh?", re.IGNORECASE)
_ROWS_SAMPLED = 200


def chosen_rows(inquiry: Inquiry, table: Table) -> Table:
    """Those that `--where` and the layout leave. Raises InvalidDataError if there is none."""
    if table.layout.name:
        inquiry.settle("Layout", table.layout.name, Origin.FILE)
    chosen = set()
    for condition in inquiry.answers.where:
        name, _, value = condition.partition("=")
        chosen.add(column := table.column_named(name.strip()))
        table = _where(table, column, value)
    for heading, pattern in table.layout.rows.items():
        if (at := table.fitting(heading)) is not None and at not in chosen:
            texts = table.texts(at)
            kept = {text for text in set(texts) if fits(pattern, text)}
            if texts and not kept:
                raise table.error(f"no row is of Hungary's coupled market: {_shown(texts)}", at)
            table = table.only(text in kept for text in texts)
    return table


def chosen_series(inquiry: Inquiry, table: Table) -> tuple[Table, str | None]:
    """In a layout with a column of series, `--column` names one. Gives its rows and its name."""
    column, name = table.fitting(table.layout.series), inquiry.answers.column
    if column is None:
        return table, None
    series = list(dict.fromkeys(filter(None, map(_bare, table.texts(column)))))
    if name and as_name(_bare(name)) in map(as_name, series):
        return _where(table, column, name), name
    if name and len(series) > 1:
        raise table.error(f"no series is called {quoted(name)}; there are {_shown(series)}", column)
    if len(series) > 1:
        cause = table.error(f"its rows are of several series: {_shown(series)}", column)
        inquiry.ask(cause, "column", series)
        table = _where(table, column, series[0])
    return table, None if name else next(iter(series), None)


def one_row_for_each_time(inquiry: Inquiry, table: Table, times: TimeColumns, values: int) -> Table:
    """Asks which rows to read, where most times have several and a column tells them apart."""
    if not (spare := [c for c in table.columns if c not in {*times.used, values}]):
        return table
    parts = (table.cells(at) for at in (times.stamp.at, times.stamp.day) if at is not None)
    stamps = list(zip(*parts, strict=True)) if times.stamp.day is not None else next(parts)
    count = len(set(stamps))
    if count > 0.7 * len(stamps):
        return table
    kinds = {column: table.texts(column) for column in spare}
    told = {c: len(set(zip(stamps, texts, strict=True))) for c, texts in kinds.items()}
    column = max(told, key=lambda c: (told[c], -len(set(kinds[c]))))
    if told[column] == count:
        return table
    cause = f"it has several rows for one time, which differ in {table.listed([column])}"
    names = list(dict.fromkeys(kinds[column]))
    inquiry.ask(
        table.error(cause, column), "where", (f"{table.name_of(column)}={n}" for n in names)
    )
    return _where(table, column, names[0])


def named_column(inquiry: Inquiry, table: Table, kind: As | None, series: str | None) -> int | None:
    """The one that a flag or the layout names."""
    if inquiry.answers.column and not series:
        column = table.column_named(inquiry.answers.column)
        inquiry.settle("Values", table.listed([column]), Origin.FLAG)
        return column
    patterns = table.layout.columns
    pattern = patterns.get(kind) if kind else patterns.get(As.GENERATION)
    if (found := table.fitting(pattern)) is not None:
        inquiry.settle("Values", table.listed([found]), Origin.LAYOUT)
    return found


def numeric_columns(table: Table, times: TimeColumns) -> list[int]:
    """A value such as `5 kWh` counts, so that it is refused and no other column read for it."""
    rows = table.records[:: len(table.records) // _ROWS_SAMPLED + 1]
    described = {*times.used, *table.headed(vocabulary.LENGTHS)}

    def has_numbers(column: int) -> bool:
        cells = [table.first(column), *(row.cells.get(column) for row in rows)]
        return any(is_number(cell) or _AMOUNT.fullmatch(str(cell)) for cell in cells)

    return [column for column in table.columns if column not in described and has_numbers(column)]


def profile_column(inquiry: Inquiry, table: Table, times: TimeColumns, kind: As | None) -> int:
    """The only column of numbers, or the only one that is headed as this kind of profile."""
    if table.headed({"order", "side"}):
        raise table.error("these are orders, not a profile")
    columns = [c for c in numeric_columns(table, times) if not names_price(table.heading(c))]
    own = vocabulary.LOAD_ITSELF if kind is As.LOAD else vocabulary.GENERATION_ITSELF
    headed = [column for column in columns if kind and phrase(table.heading(column)) in own]
    possible = [c for c in columns if not kind or may_be(table.heading(c), kind.side)]
    with_unit = [column for column in possible if any(map(units_in, table.labels(column)))]
    what = f"the {kind or 'profile'}"
    column = one_column(inquiry, table, columns, headed, with_unit or possible, what)
    if kind and column not in possible and len(columns) == 1 and inquiry.answers.scale is None:
        cause = f"{table.listed([column])} is {kind.opposite}, and not {kind}"
        inquiry.ask(table.error(cause, column), "as", [kind.opposite])
    return column


def one_column(
    inquiry: Inquiry,
    table: Table,
    columns: list[int],
    headed: list[int],
    likely: Collection[int],
    what: str,
) -> int:
    """Of the columns of numbers, the only one, or the only one `headed` as what is wanted.

    Else it asks, and offers the `likely` ones if there are any.
    """
    if not columns:
        raise table.error(f"none of the columns {table.listed(table.columns)} could be {what}")
    if len(headed) == 1 or len(columns) == 1:
        origin = Origin.FILE if headed else Origin.CONVENTION
        inquiry.settle("Values", table.listed(headed or columns), origin)
        return (headed or columns)[0]
    offered = [column for column in columns if column in likely] or columns
    cause = table.error(f"several of the columns {table.listed(columns)} could be {what}")
    inquiry.ask(cause, "column", map(table.name_of, offered))
    return offered[-1]


def _where(table: Table, column: int, value: str) -> Table:
    texts = table.texts(column)
    kept = {text for text in set(texts) if as_name(_bare(text)) == as_name(_bare(value))}
    if not kept:
        raise table.error(f"no row has {quoted(value)}; there are {_shown(texts)}", column)
    return table.only(text in kept for text in texts)


def _bare(text: str) -> str:
    """E.ON puts its series in quotation marks, so that a spreadsheet takes +A for no formula."""
    return text.strip("' ")


def _shown(texts: list[str]) -> str:
    return listed([quoted(text) for text in dict.fromkeys(texts)])

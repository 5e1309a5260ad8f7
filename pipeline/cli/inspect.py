"""`hupx inspect` parses, checks and clears one file, with no database."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli.options import Format, FormatOption, TargetOption
from pipeline.cli.output.tables import chosen_format, write_rows, write_text
from pipeline.cli.output.terminal import note, table_text
from pipeline.errors import UsageError
from pipeline.reports.inspection import read_outline, read_report
from pipeline.reports.report_kind import AuctionPart, ReportKind
from pipeline.tables.json_text import to_json
from pipeline.tables.results import Row

app = typer.Typer()


@app.command(epilog="Example: hupx inspect HUPX_DAM_Aggregated_Curve_20260115.xml")
def inspect(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A curve report or block workbook.")
    ],
    output: FormatOption = None,
    target: TargetOption = None,
    outline: Annotated[
        bool,
        typer.Option("--outline", help="Show only the layout, with no price or volume."),
    ] = False,
) -> None:
    """Parse, check and clear one file, with no database."""
    output = chosen_format(output, target)
    if outline:
        _write_outline(file, output, target)
        return
    kind, parts = read_report(file)
    if output is Format.JSON:
        write_text(to_json(_as_object(file, kind, parts), indent=2), target)
    elif output is Format.TABLE:
        write_text("\n".join(_lines(kind, parts)), target)
    else:
        write_rows([kind.describe(item) for part in parts for item in part.items], output, target)
        for line in (line for part in parts for line in _findings(part)):
            note(line)


def _write_outline(file: Path, output: Format, target: Path | None) -> None:
    if output not in (Format.TABLE, Format.JSON):
        raise UsageError("An outline is not a table. Leave --format out, or choose json.")
    lines = read_outline(file)
    as_json = to_json({"file_name": file.name, "outline": lines}, indent=2)
    write_text(as_json if output is Format.JSON else "\n".join([file.name, *lines]), target)


def _lines(kind: ReportKind[Any], parts: list[AuctionPart[Any]]) -> Iterator[str]:
    for part in parts:
        yield f"{part.auction} {part.day}: {part.summary}\n"
        if rows := list(map(kind.describe, part.items)):
            yield table_text([{name: row[name] for name in kind.main_columns} for row in rows])
        yield from _findings(part)
        yield ""


def _findings(part: AuctionPart[Any]) -> list[str]:
    return [f"{one.check.severity}: {one.check.name}: {one.detail}" for one in part.findings]


def _as_object(path: Path, kind: ReportKind[Any], parts: list[AuctionPart[Any]]) -> Row:
    return {
        "file_name": path.name,
        "report": kind.name,
        "auction": parts[0].auction if len(parts) == 1 else None,
        "delivery_day": parts[0].day,
        "coverage": [
            {"auction": p.auction, "status": p.status, "detail": p.summary} for p in parts
        ],
        kind.stages[-1].name: [kind.describe(item) for part in parts for item in part.items],
        "findings": [
            {
                "auction": part.auction,
                "check_name": finding.check.name,
                "severity": finding.check.severity,
                "detail": finding.detail,
            }
            for part in parts
            for finding in part.findings
        ],
    }

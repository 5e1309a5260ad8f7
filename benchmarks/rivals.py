"""What one would write without this project. Neither script checks, clears or archives."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import psycopg
from lxml import etree
from sqlalchemy import create_engine

Point = tuple[str, date, str, str, int, float, float]

_COLUMNS = ["market", "day", "period", "side", "point_no", "price", "volume"]


def _points(path: Path) -> Iterator[Point]:
    root = etree.fromstring(path.read_bytes())
    market = root[0][0].text or ""
    day = datetime.strptime(root.findtext("*/DeliveryDay/Day", ""), "%d/%m/%Y").date()  # noqa: DTZ007
    for step in root.iter("TimeStep"):
        period = step.findtext("TimeStepID", "")
        for side in ("Purchase", "Sell"):
            for number, point in enumerate(step.iterchildren(side), 1):
                price, volume = point.findtext("Price", ""), point.findtext("Volume", "")
                yield market, day, period, side, number, float(price), float(volume)


def analyst(url: str, paths: Sequence[Path]) -> None:
    """lxml into a DataFrame, then `to_sql`."""
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    for path in paths:
        frame = pd.DataFrame(_points(path), columns=_COLUMNS)
        frame.to_sql("analyst_points", engine, if_exists="append", index=False)
    engine.dispose()


def engineer(url: str, paths: Sequence[Path]) -> None:
    """lxml, then binary COPY of a row per point: a transaction a file, and one index."""
    with psycopg.connect(url) as connection:
        connection.execute(
            "CREATE TABLE IF NOT EXISTS points (market text, day date, period text, side text,"
            " point_no int, price float8, volume float8);"
            " CREATE INDEX IF NOT EXISTS by_day ON points (day, market)"
        )
        for path in paths:
            with connection.cursor().copy("COPY points FROM STDIN (FORMAT binary)") as copy:
                copy.set_types(["text", "date", "text", "text", "int4", "float8", "float8"])
                for point in _points(path):
                    copy.write_row(point)
            connection.commit()


def floor(documents: Sequence[bytes]) -> None:
    for document in documents:
        etree.fromstring(document)


def plain_openpyxl(paths: Sequence[Path]) -> None:
    """Only walks the cells, in openpyxl's fastest mode."""
    for path in paths:
        workbook = openpyxl.load_workbook(path, read_only=True, data_only=True)
        for sheet in workbook:
            list(sheet.iter_rows(values_only=True))
        workbook.close()

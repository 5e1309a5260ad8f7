"""Queries the public views for the pages."""

from datetime import date
from typing import Any

from sqlalchemy import Connection

from pipeline.warehouse.queries import select

Row = dict[str, Any]


def data_version(connection: Connection) -> str:
    """Changes whenever a file is fetched or loaded."""
    query = (
        "SELECT count(*) FILTER (WHERE outcome = 'archived') AS n, max(fetched_at) FROM hupx.files"
    )
    return " ".join(map(str, select(connection, query)[0].values()))


def latest_days(connection: Connection, count: int) -> list[date]:
    """The last days that have a file or a price, oldest first."""
    query = """
        (SELECT DISTINCT delivery_day FROM hupx.price_history ORDER BY 1 DESC LIMIT %(count)s)
        UNION SELECT delivery_day FROM hupx.files WHERE delivery_day IS NOT NULL
        ORDER BY 1 DESC LIMIT %(count)s
    """
    return [row["delivery_day"] for row in reversed(select(connection, query, count=count))]

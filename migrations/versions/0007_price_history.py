"""Prices gain a source, a traded volume and a history."""

from pathlib import Path

from alembic import op

revision = "0007"
down_revision = "0006"

# Where this is empty, the script starts the history with the prices in use. `hupx reprocess` adds
# the earlier values from the archive.
_EMPTY_TABLES = """
    CREATE TEMPORARY TABLE archived (
        delivery_day date, auction text, delivery_start timestamptz, minutes smallint,
        sighting_id bigint, price_cents integer, source text,
        PRIMARY KEY (auction, delivery_start, sighting_id)
    ) ON COMMIT DROP
"""


def upgrade() -> None:
    op.execute(_EMPTY_TABLES)
    sql = Path(__file__).with_suffix(".sql").read_text("utf-8")
    op.get_bind().exec_driver_sql(sql, execution_options={"no_parameters": True})

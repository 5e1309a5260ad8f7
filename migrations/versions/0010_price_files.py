"""Each price file's days are kept as they were read, so that a file can be withdrawn."""

from pathlib import Path

from alembic import op

revision = "0010"
down_revision = "0009"

# Where these are empty, the script takes the prices that a file has given as its reading.
# `hupx reprocess` adds those that it only repeated.
_EMPTY_TABLES = """
    CREATE TEMPORARY TABLE read_prices (
        delivery_day date, auction text, delivery_start timestamptz, minutes smallint,
        sighting_id bigint, price_cents integer, volume_mw float8
    ) ON COMMIT DROP;
    CREATE TEMPORARY TABLE read_days (
        delivery_day date, auction text, sighting_id bigint, source text, left_out text,
        objection text, assumes_hours boolean
    ) ON COMMIT DROP;
    CREATE TEMPORARY TABLE unread_files (sighting_id bigint, objection text) ON COMMIT DROP
"""


def upgrade() -> None:
    op.execute(_EMPTY_TABLES)
    sql = Path(__file__).with_suffix(".sql").read_text("utf-8")
    op.get_bind().exec_driver_sql(sql, execution_options={"no_parameters": True})

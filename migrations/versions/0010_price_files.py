"""Each price file's days are kept as they were read, so that a file can be withdrawn."""

from pathlib import Path

from alembic import op

revision = "0010"
down_revision = "0009"

_TABLES = """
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
# A file's reading is the prices that it has given. `hupx reprocess` adds those that it repeated.
_GIVEN_PRICES = """
    INSERT INTO read_prices
    SELECT delivery_day, auction, delivery_start, v.minutes, sighting_id, v.price_cents,
           o.traded_volume_mw
    FROM hupx_store.price_values v
    LEFT JOIN hupx_store.official_prices o
        USING (delivery_day, auction, delivery_start, sighting_id)
    WHERE v.basis = 'official';
    INSERT INTO read_days (delivery_day, auction, sighting_id, source)
    SELECT delivery_day, auction, sighting_id, min(source) FROM hupx_store.price_values
    WHERE basis = 'official' GROUP BY 1, 2, 3
"""
# A service replaces a price only by changing its answer, and an answer that was never in use is
# only in the archive. Without it, the replaced price would come back when its day is next worked
# out. So until `hupx reprocess`, the reply before counts as agreeing with the price of its time.
_EARLIER_ANSWERS = """
    WITH answers AS (
        SELECT DISTINCT was.delivery_day, was.auction, was.delivery_start, was.minutes,
               before.id AS sighting_id, was.price_cents, asked.service
        FROM hupx_store.price_values was
        JOIN hupx_store.price_values later USING (delivery_day, auction, basis)
        JOIN hupx_store.price_requests asked ON asked.sighting_id = later.sighting_id
        CROSS JOIN LATERAL (
            SELECT s.id, s.fetched_at FROM hupx_store.price_requests q
            JOIN hupx_store.sightings s ON s.id = q.sighting_id AND s.outcome = 'loaded'
            WHERE q.service = asked.service AND s.id < later.sighting_id
              AND was.delivery_day BETWEEN q.first_day AND q.last_day
            ORDER BY s.id DESC LIMIT 1
        ) before
        WHERE was.basis = 'official'
          AND was.sighting_id < before.id AND was.replaced_at > before.fetched_at
          AND (was.delivery_start, make_interval(mins => was.minutes))
              OVERLAPS (later.delivery_start, make_interval(mins => later.minutes))
          AND (was.minutes, was.price_cents) <> (later.minutes, later.price_cents)
    ), prices AS (
        INSERT INTO read_prices
        SELECT delivery_day, auction, delivery_start, minutes, sighting_id, price_cents FROM answers
    )
    INSERT INTO read_days (delivery_day, auction, sighting_id, source)
    SELECT delivery_day, auction, sighting_id, service FROM answers a
    WHERE (delivery_day, auction, sighting_id)
          NOT IN (SELECT delivery_day, auction, sighting_id FROM read_days)
    GROUP BY 1, 2, 3, 4
"""


def upgrade() -> None:
    for statement in (_TABLES, _GIVEN_PRICES, _EARLIER_ANSWERS):
        op.execute(statement)
    sql = Path(__file__).with_suffix(".sql").read_text("utf-8")
    op.get_bind().exec_driver_sql(sql, execution_options={"no_parameters": True})

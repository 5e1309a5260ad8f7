"""Each price file's days are kept as they were read, so that a file can be withdrawn."""

from pathlib import Path

import zstandard
from alembic import op
from sqlalchemy import Connection

from pipeline.errors import InvalidDataError
from pipeline.formats.prices import parse_prices
from pipeline.market.auctions import Auction
from pipeline.market.prices import PriceFile, Slot
from pipeline.warehouse.connection import driver_of
from pipeline.warehouse.schema import run_script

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
_FILES = """
    SELECT s.id, s.sha256, q.auction FROM hupx_store.sightings s
    LEFT JOIN hupx_store.price_requests q ON q.sighting_id = s.id
    WHERE (s.report, s.outcome) = ('prices', 'loaded')
"""


def upgrade() -> None:
    connection = op.get_bind()
    driver = driver_of(connection)
    driver.execute(_TABLES)
    for sighting_id, sha256, auction in driver.execute(_FILES).fetchall():
        query = "SELECT zstd FROM hupx_store.contents WHERE sha256 = %s"
        ((compressed,),) = driver.execute(query, [sha256]).fetchall()
        given = Auction(auction) if auction else None
        _read(connection, sighting_id, zstandard.decompress(compressed), given)
    run_script(connection, Path(__file__).with_suffix(".sql"))


def _read(connection: Connection, sighting_id: int, data: bytes, auction: Auction | None) -> None:
    """The prices are those that the last release read. Today's rules only raise objections."""
    driver = driver_of(connection)
    try:
        file = parse_prices(data, auction)
    except InvalidDataError as error:
        driver.execute("INSERT INTO unread_files VALUES (%s, %s)", [sighting_id, str(error)])
        return
    days = {(price.auction, price.period.delivery_day) for price in file.prices}
    try:
        today = parse_prices(data, auction, strict=True)
    except InvalidDataError as error:
        today = PriceFile(file.source, [], dict.fromkeys(days, str(error)))
    with driver.cursor().copy("COPY read_prices FROM STDIN") as copy:
        for price in file.prices:
            slot = Slot.of(price.auction, price.period)
            copy.write_row((*slot, sighting_id, price.cents, price.traded_volume_mw))
    with driver.cursor().copy("COPY read_days FROM STDIN") as copy:
        for day in days | file.refused_days.keys():
            objection = today.refused_days.get(day) if day in days else None
            verdicts = file.refused_days.get(day), objection, day in today.assumed_hours
            copy.write_row((day[1], day[0].value, sighting_id, file.source.value, *verdicts))

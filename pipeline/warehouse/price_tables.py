"""The private tables of official prices, and of every value that a price has had."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    ForeignKey,
    Index,
    Integer,
    PrimaryKeyConstraint,
    SmallInteger,
    Table,
    Text,
)

from pipeline.warehouse.tables import (
    Instant,
    auction_day_columns,
    metadata,
    period_key_columns,
    period_table,
    required,
    sightings,
)

official_prices = period_table(
    "official_prices",
    required("price_cents", Integer),
    required("sighting_id", BigInteger, ForeignKey(sightings.c.id)),
    Column("source", Text, nullable=False, server_default="table"),
    Column("traded_volume_mw", Double),
    comment="Published prices. Periods of one auction never overlap.",
)

price_requests = Table(
    "price_requests",
    metadata,
    Column(
        "sighting_id", BigInteger, ForeignKey(sightings.c.id, ondelete="CASCADE"), primary_key=True
    ),
    Column("service", Text),
    Column("auction", Text),
    Column("first_day", Date),
    Column("last_day", Date),
    Column("may_lose_detail", Boolean, nullable=False, server_default="false"),
    comment="The service and days that a price file was asked of, or the auction given for it.",
)

price_readings = Table(
    "price_readings",
    metadata,
    *auction_day_columns(),
    required("sighting_id", BigInteger, ForeignKey(sightings.c.id, ondelete="CASCADE")),
    required("source", Text),
    Column("starts", ARRAY(SmallInteger), nullable=False, comment="In minutes from midnight."),
    required("minutes", ARRAY(SmallInteger)),
    required("cents", ARRAY(Integer)),
    Column("volumes_mw", ARRAY(Double), nullable=False, comment="NaN where the file gives none."),
    Column("left_out", Text),
    required("lacks_ends", Boolean),
    Column("objection", Text),
    PrimaryKeyConstraint("delivery_day", "auction", "sighting_id"),
    Index("price_readings_by_file", "sighting_id"),
    Index("price_readings_objected", "sighting_id", postgresql_where="objection IS NOT NULL"),
    comment="What each price file says of each day. The official prices are a fold over these.",
)

priced_days = Table(
    "priced_days",
    metadata,
    *auction_day_columns(),
    required("minutes", Integer),
    required("sighting_id", BigInteger, ForeignKey(sightings.c.id)),
    required("version", Text),
    PrimaryKeyConstraint("delivery_day", "auction"),
    comment="How much of a day has official prices, their newest file, and a mark of their values.",
)

price_answers = Table(
    "price_answers",
    metadata,
    *period_key_columns(),
    required("service", Text),
    required("price_cents", Integer),
    Column("traded_volume_mw", Double),
    PrimaryKeyConstraint("delivery_day", "auction", "delivery_start", "service"),
    comment="What each service last said of a period, whether or not that is the price in use.",
)

price_values = Table(
    "price_values",
    metadata,
    *period_key_columns(),
    required("sighting_id", BigInteger),
    required("price_cents", Integer),
    required("basis", Text),
    Column("source", Text),
    required("fetched_at", Instant),
    required("known_at", Instant),
    Column("replaced_at", Instant),
    PrimaryKeyConstraint("delivery_day", "auction", "delivery_start", "sighting_id"),
    Index(
        "price_values_replaced",
        "delivery_day",
        "auction",
        postgresql_where="replaced_at IS NOT NULL",
    ),
    comment="Every official or recomputed price, from when it was known until another replaced it.",
)

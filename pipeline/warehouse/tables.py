"""The columns and keys of the private tables that Python reads or writes.

The migrations alone declare indexes, defaults and the tables that only SQL uses. Analysts read the
views in `sql/` instead.
"""

from typing import Any

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    SmallInteger,
    Table,
    Text,
)

SCHEMA = "hupx_store"
metadata = MetaData(schema=SCHEMA)

Instant = DateTime(timezone=True)


def required(name: str, *definition: Any, comment: str | None = None) -> Column[Any]:
    return Column(name, *definition, nullable=False, comment=comment)


def auction_day_columns() -> list[Column[Any]]:
    return [required("delivery_day", Date), required("auction", Text)]


def period_key_columns() -> list[Column[Any]]:
    return [
        *auction_day_columns(),
        required("delivery_start", Instant),
        required("minutes", SmallInteger),
    ]


def period_table(name: str, *columns: Column[Any], comment: str) -> Table:
    return Table(
        name,
        metadata,
        *period_key_columns(),
        *columns,
        PrimaryKeyConstraint("delivery_start", "auction"),
        comment=comment,
    )


# The ledger: what was fetched, when, and with what outcome.

contents = Table(
    "contents",
    metadata,
    Column("sha256", Text, primary_key=True),
    required("size_bytes", Integer),
    required("zstd", LargeBinary),
    comment="The archive: every distinct file, compressed.",
)

sightings = Table(
    "sightings",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("delivery_day", Date),
    required("report", Text),
    Column("market", Text, comment="An auction, or IDA for the workbook of all three."),
    required("file_name", Text),
    required("sha256", Text, ForeignKey(contents.c.sha256)),
    required("origin", Text),
    Column("source_modified_at", Instant),
    required("fetched_at", Instant),
    required(
        "confirmed_at",
        Instant,
        comment="Moves when the file is found unchanged after another of its auctions fell due.",
    ),
    required("outcome", Text),
    Column("detail", Text),
    Column("withdrawn_at", Instant),
    required(
        "is_superseded",
        Boolean,
        comment="It is withdrawn, and `restore` no longer brings it back.",
    ),
    comment="Each time a file was found with other contents than before.",
)

revisions = Table(
    "revisions",
    metadata,
    *auction_day_columns(),
    required("report", Text),
    required("sighting_id", BigInteger, ForeignKey(sightings.c.id)),
    required("completeness", Text),
    required("summary", Text),
    required("fingerprint", Text),
    Column("first_seen_at", Instant),
    Column("revised_at", Instant),
    PrimaryKeyConstraint("delivery_day", "auction", "report"),
    comment="The sighting that each auction's stored curves or blocks come from.",
)

attempts = Table(
    "attempts",
    metadata,
    Column("delivery_day", Date, primary_key=True),
    Column("report", Text, primary_key=True),
    Column("market", Text, primary_key=True),
    required("attempted_at", Instant),
    required("result", Text),
    required("unfinished", Integer),
    Column("detail", Text),
    Column("origin", Text),
    Column("version", Text, comment="The source's mark of the latest sighting, such as an ETag."),
    comment="The latest look for each file, and how many in a row have not led to a load.",
)

# What people decided, or were told.

installation = Table(
    "installation",
    metadata,
    Column("is_the_row", Boolean, primary_key=True),
    required("expected_reports", ARRAY(Text)),
    Column("automated_from", Date),
    Column("daemon_started_at", Instant),
    Column("login_refused_at", Instant),
    required("served_auctions", ARRAY(Text)),
    comment="One row: what is expected, and the state of the automation.",
)

cancellations = Table(
    "cancellations",
    metadata,
    *auction_day_columns(),
    required("cancelled_at", Instant),
    PrimaryKeyConstraint("delivery_day", "auction"),
    comment="Auctions that a user marked as not held.",
)

incidents = Table(
    "incidents",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    required("subject", Text),
    required("kind", Text),
    required("text", Text),
    required("opened_at", Instant),
    Column("alerted_at", Instant),
    Column("closed_at", Instant),
    Column("recovery", Text),
    Column("recovery_alerted_at", Instant),
    comment="Problems that the automation met, and when their messages went into the outbox.",
)

outbox = Table(
    "outbox",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    required("destination", Text),
    required("heading", Text),
    required("text", Text),
    Column("expires_at", Instant),
    required("failures", Integer),
    Column("tried_at", Instant),
    Column("answer", Text),
    required("is_set_aside", Boolean),
    comment="The lines of messages that a destination has not taken yet.",
)

briefings = Table(
    "briefings",
    metadata,
    *auction_day_columns(),
    required("first_seen_at", Instant),
    Column("briefed_at", Instant),
    Column("briefed_starts", ARRAY(Instant)),
    Column("briefed_cents", ARRAY(Integer)),
    Column("followed_up_at", Instant),
    Column("watched_at", Instant),
    Column("watched_version", Text),
    required("watch_failures", Integer),
    required("sent_watches", ARRAY(Text)),
    PrimaryKeyConstraint("delivery_day", "auction"),
    comment="When the automation first saw an auction's results, and what it has said of them.",
)

# Market data: all of it can be rebuilt from the archive.

curves = period_table(
    "curves",
    required("demand_prices", ARRAY(Double)),
    required("demand_volumes", ARRAY(Double)),
    required("supply_prices", ARRAY(Double)),
    required("supply_volumes", ARRAY(Double)),
    comment="Both curves of a period, by ascending price.",
)

clearings = period_table(
    "clearings",
    required("status", Text),
    Column("price_cents", Integer),
    Column("volume_mw", Double),
    Column("price_low", Double),
    Column("price_high", Double),
    Column("plausible_low", Double),
    Column("plausible_high", Double),
    required("shifted_statuses", ARRAY(Text)),
    required("shifted_cents", ARRAY(Integer)),
    required("shifts_mw", ARRAY(Double)),
    comment="Where a period's curves cross, as published and under each shift of hupx.sensitivity.",
)

blocks = Table(
    "blocks",
    metadata,
    *auction_day_columns(),
    required("block_no", Integer),
    required("block_type", Text),
    Column("side", Text),
    Column("delivery_start", Instant),
    Column("delivery_end", Instant),
    required("limit_cents", Integer),
    Column("offered_mwh", Double),
    required("executed_mwh", Double),
    Column("acceptance_ratio", Double),
    Column("reported_paradox", Text),
    Column("reported_average_cents", Integer),
    Column("block_type_text", Text),
    Column("paradox_text", Text),
    Column("minutes", SmallInteger),
    required("period_nos", ARRAY(SmallInteger)),
    required("volumes_mw", ARRAY(Double)),
    PrimaryKeyConstraint("delivery_day", "auction", "block_no"),
    comment="Block orders, each with the signed volumes of its periods.",
)

findings = Table(
    "findings",
    metadata,
    *auction_day_columns(),
    required("report", Text),
    required("finding_no", Integer),
    required("check_name", Text),
    required("severity", Text),
    required("detail", Text),
    PrimaryKeyConstraint("delivery_day", "auction", "report", "finding_no"),
    comment="The checks that a stored revision fails.",
)


official_prices = period_table(
    "official_prices",
    required("price_cents", Integer),
    required("sighting_id", BigInteger, ForeignKey(sightings.c.id)),
    required("source", Text),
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
    required("may_lose_detail", Boolean),
    required("is_forced", Boolean),
    comment="The service and days that a price file was asked of, or the auction given for it.",
)

price_readings = Table(
    "price_readings",
    metadata,
    *auction_day_columns(),
    required("sighting_id", BigInteger, ForeignKey(sightings.c.id, ondelete="CASCADE")),
    required("source", Text),
    required("starts", ARRAY(SmallInteger), comment="In minutes from midnight."),
    required("minutes", ARRAY(SmallInteger)),
    required("cents", ARRAY(Integer)),
    required("volumes_mw", ARRAY(Double), comment="NaN where the file gives none."),
    Column("left_out", Text),
    required("lacks_ends", Boolean),
    Column("objection", Text),
    Column("doubt", Text),
    PrimaryKeyConstraint("delivery_day", "auction", "sighting_id"),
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
    comment="Every official or recomputed price, from when it was known until another replaced it.",
)

series_readings = Table(
    "series_readings",
    metadata,
    required("name", Text),
    required("delivery_day", Date),
    required("sighting_id", BigInteger, ForeignKey(sightings.c.id)),
    required("unit", Text),
    required("amounts", ARRAY(Double), comment="By quarter-hour; NULL in a gap."),
    required("minutes", ARRAY(SmallInteger)),
    Column("deadlines", ARRAY(SmallInteger), comment="For a backfill, in minutes from midnight."),
    Column("stated_at", Instant, comment="When the user says that the values were known."),
    required("is_fetched", Boolean),
    PrimaryKeyConstraint("delivery_day", "name", "sighting_id"),
    comment="What each file says of each day of a series. Rows are only ever added.",
)

series_looks = Table(
    "series_looks",
    metadata,
    Column("name", Text, primary_key=True),
    Column("delivery_day", Date, primary_key=True),
    required("looked_at", Instant),
    comment="When ENTSO-E last gave a definite answer for a day of a fundamental.",
)

scenarios = Table(
    "scenarios",
    metadata,
    Column("scenario", Text, primary_key=True),
    Column("problem", Text),
    Column("folder", LargeBinary, comment="The path of its folder; NULL if stored before 0004."),
    Column("host", Text, comment="The machine on which that folder was read."),
    Column("fingerprint", Text, comment="Of all its orders; NULL if the file cannot be read."),
    Column("failed_inputs", Text, comment="Of the orders and curves on which clearing failed."),
    Column("warnings", ARRAY(Text), comment="What its reader warned of; NULL for nothing."),
    Column("absorption_mw_per_eur", Double, comment="The one that its folder assumes, if any."),
    comment="Each order file, and what is wrong with it, if anything.",
)

scenario_days = Table(
    "scenario_days",
    metadata,
    required("scenario", Text),
    *auction_day_columns(),
    required("orders_fingerprint", Text),
    required("curves_fingerprint", Text),
    Column("skipped_because", Text),
    Column("prices_version", Text),
    Column("note", Text),
    Column("absorption_mw_per_eur", Double, comment="NULL if the day was cleared without impact."),
    PrimaryKeyConstraint("scenario", "delivery_day", "auction"),
    comment="The inputs from which a scenario's results for one auction and day were computed.",
)

scenario_periods = Table(
    "scenario_periods",
    metadata,
    required("scenario", Text),
    *period_key_columns(),
    Column("status", Text),
    Column("price_cents", Integer),
    Column("net_fill_mw", Double),
    Column("cash_flow_cents", BigInteger),
    required("order_names", ARRAY(Text)),
    required("fills_mw", ARRAY(Double)),
    Column("basis", Text),
    Column("taker_price_cents", Integer),
    Column("taker_net_fill_mw", Double),
    Column("taker_cash_flow_cents", BigInteger),
    Column("taker_fills_mw", ARRAY(Double)),
    PrimaryKeyConstraint("delivery_day", "auction", "scenario", "delivery_start"),
    comment="A period cleared with a scenario's orders in it.",
)

scenario_bids = Table(
    "scenario_bids",
    metadata,
    required("scenario", Text),
    *auction_day_columns(),
    required("order_name", Text),
    required("limit_price", Double),
    Column("is_accepted", Boolean),
    Column("average_cents", Integer),
    Column("is_paradoxically_rejected", Boolean),
    Column("taker_is_accepted", Boolean),
    PrimaryKeyConstraint("delivery_day", "auction", "scenario", "order_name"),
    comment="What became of each of a scenario's block orders.",
)

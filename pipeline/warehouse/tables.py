"""The private tables in schema `hupx_store`. Analysts read the views in `sql/` instead."""

from typing import Any

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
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


def required(name: str, *definition: Any) -> Column[Any]:
    return Column(name, *definition, nullable=False)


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
        Index(f"{name}_by_day", "delivery_day", "auction"),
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
    Column(
        "confirmed_at",
        Instant,
        nullable=False,
        comment="Moves when the file is found unchanged after another of its auctions fell due.",
    ),
    required("outcome", Text),
    Column("detail", Text),
    Column("withdrawn_at", Instant),
    Index("sightings_by_file", "delivery_day", "report", "market", "id"),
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

reports = Table(
    "reports",
    metadata,
    Column("report", Text, primary_key=True),
    Column("auction", Text, primary_key=True),
    required("market", Text),
    required("family", Text),
    comment="Each auction has these reports, in the files of this market and family.",
)

# What people decided, or were told.

installation = Table(
    "installation",
    metadata,
    Column("is_the_row", Boolean, CheckConstraint("is_the_row"), primary_key=True),
    required("expected_reports", ARRAY(Text)),
    Column("automated_from", Date),
    Column("daemon_started_at", Instant),
    Column("login_refused_at", Instant),
    Column("served_auctions", ARRAY(Text), nullable=False, server_default="{}"),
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
    comment="The lines of messages that a destination has not taken yet.",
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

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
    ForeignKeyConstraint,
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


def _required(name: str, *definition: Any) -> Column[Any]:
    return Column(name, *definition, nullable=False)


def _auction_day() -> list[Column[Any]]:
    return [_required("delivery_day", Date), _required("auction", Text)]


def _period() -> list[Column[Any]]:
    return [
        *_auction_day(),
        _required("delivery_start", Instant),
        _required("minutes", SmallInteger),
    ]


def _by_period(name: str, *columns: Column[Any], comment: str) -> Table:
    return Table(
        name,
        metadata,
        *_period(),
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
    _required("size_bytes", Integer),
    _required("zstd", LargeBinary),
    comment="The archive: every distinct file, compressed.",
)

sightings = Table(
    "sightings",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("delivery_day", Date),
    _required("report", Text),
    Column("market", Text, comment="An auction, or IDA for the workbook of all three."),
    _required("file_name", Text),
    _required("sha256", Text, ForeignKey(contents.c.sha256)),
    _required("origin", Text),
    Column("source_modified_at", Instant),
    _required("fetched_at", Instant),
    Column(
        "confirmed_at",
        Instant,
        nullable=False,
        comment="Moves when the file is found unchanged after another of its auctions fell due.",
    ),
    _required("outcome", Text),
    Column("detail", Text),
    Index("sightings_by_file", "delivery_day", "report", "market", "id"),
    comment="Each time a file was found with other contents than before.",
)

revisions = Table(
    "revisions",
    metadata,
    *_auction_day(),
    _required("report", Text),
    _required("sighting_id", BigInteger, ForeignKey(sightings.c.id)),
    _required("completeness", Text),
    _required("summary", Text),
    _required("fingerprint", Text),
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
    _required("attempted_at", Instant),
    _required("result", Text),
    _required("unfinished", Integer),
    Column("detail", Text),
    Column("origin", Text),
    Column("version", Text, comment="The source's mark of the latest sighting, such as an ETag."),
    comment="The latest look for each file, and how many in a row have not led to a load.",
)

# What people decided, or were told.

installation = Table(
    "installation",
    metadata,
    Column("is_the_row", Boolean, CheckConstraint("is_the_row"), primary_key=True),
    _required("expected_reports", ARRAY(Text)),
    Column("automated_from", Date),
    Column("daemon_started_at", Instant),
    Column("login_refused_at", Instant),
    comment="One row: what is expected, and the state of the automation.",
)

cancellations = Table(
    "cancellations",
    metadata,
    *_auction_day(),
    _required("cancelled_at", Instant),
    PrimaryKeyConstraint("delivery_day", "auction"),
    comment="Auctions that a user marked as not held.",
)

incidents = Table(
    "incidents",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    _required("subject", Text),
    _required("kind", Text),
    _required("text", Text),
    _required("opened_at", Instant),
    Column("alerted_at", Instant),
    Column("closed_at", Instant),
    Column("recovery", Text),
    Column("recovery_alerted_at", Instant),
    comment="Problems that the automation met, and whether the webhook has been told.",
)

# Market data: all of it can be rebuilt from the archive.

curves = _by_period(
    "curves",
    _required("demand_prices", ARRAY(Double)),
    _required("demand_volumes", ARRAY(Double)),
    _required("supply_prices", ARRAY(Double)),
    _required("supply_volumes", ARRAY(Double)),
    comment="Both curves of a period, by ascending price.",
)

clearings = _by_period(
    "clearings",
    _required("status", Text),
    Column("price_cents", Integer),
    Column("volume_mw", Double),
    Column("price_low", Double),
    Column("price_high", Double),
    Column("plausible_low", Double),
    Column("plausible_high", Double),
    _required("shifted_statuses", ARRAY(Text)),
    _required("shifted_cents", ARRAY(Integer)),
    comment="Where a period's curves cross, as published and under each shift of hupx.sensitivity.",
)

blocks = Table(
    "blocks",
    metadata,
    *_auction_day(),
    _required("block_no", Integer),
    _required("block_type", Text),
    Column("side", Text),
    Column("delivery_start", Instant),
    Column("delivery_end", Instant),
    _required("limit_cents", Integer),
    Column("offered_mwh", Double),
    _required("executed_mwh", Double),
    Column("acceptance_ratio", Double),
    Column("reported_paradox", Text),
    Column("reported_average_cents", Integer),
    Column("block_type_text", Text),
    Column("paradox_text", Text),
    Column("minutes", SmallInteger),
    _required("period_nos", ARRAY(SmallInteger)),
    _required("volumes_mw", ARRAY(Double)),
    PrimaryKeyConstraint("delivery_day", "auction", "block_no"),
    comment="Block orders, each with the signed volumes of its periods.",
)

findings = Table(
    "findings",
    metadata,
    *_auction_day(),
    _required("report", Text),
    _required("finding_no", Integer),
    _required("check_name", Text),
    _required("severity", Text),
    _required("detail", Text),
    PrimaryKeyConstraint("delivery_day", "auction", "report", "finding_no"),
    comment="The checks that a stored revision fails.",
)

official_prices = _by_period(
    "official_prices",
    _required("price_cents", Integer),
    _required("sighting_id", BigInteger, ForeignKey(sightings.c.id)),
    comment="Published prices. Periods of one auction never overlap.",
)

# Scenarios: users' orders, cleared against the stored curves.

scenarios = Table(
    "scenarios",
    metadata,
    Column("scenario", Text, primary_key=True),
    Column("problem", Text),
    comment="Each order file, and what is wrong with it, if anything.",
)

scenario_days = Table(
    "scenario_days",
    metadata,
    _required("scenario", Text, ForeignKey(scenarios.c.scenario, ondelete="CASCADE")),
    *_auction_day(),
    _required("orders_fingerprint", Text),
    _required("curves_fingerprint", Text),
    Column("skipped_because", Text),
    PrimaryKeyConstraint("scenario", "delivery_day", "auction"),
    comment="The inputs from which a scenario's results for one auction and day were computed.",
)

scenario_periods = Table(
    "scenario_periods",
    metadata,
    _required("scenario", Text),
    *_period(),
    _required("status", Text),
    Column("price_cents", Integer),
    Column("net_fill_mw", Double),
    Column("cash_flow_cents", BigInteger),
    _required("order_names", ARRAY(Text)),
    _required("fills_mw", ARRAY(Double)),
    PrimaryKeyConstraint("delivery_day", "auction", "scenario", "delivery_start"),
    ForeignKeyConstraint(
        ["scenario", "delivery_day", "auction"],
        [scenario_days.c.scenario, scenario_days.c.delivery_day, scenario_days.c.auction],
        ondelete="CASCADE",
    ),
    comment="A period cleared with a scenario's orders in it.",
)

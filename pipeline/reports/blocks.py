"""Block orders: where their workbooks lie, and how they are checked and stored."""

import hashlib
from array import array
from collections.abc import Iterator, Sequence
from datetime import date

from sqlalchemy import Connection

from pipeline.errors import quoted
from pipeline.market.auctions import INTRADAY, Auction
from pipeline.market.blocks import AuctionBlocks, Block, BlockType, contradictions
from pipeline.market.checks import Check, Finding
from pipeline.market.clearing import to_euros
from pipeline.market.states import Coverage
from pipeline.reports.block_files import parse_blocks
from pipeline.reports.curve_files import curve_sheets
from pipeline.reports.file_names import BLOCKS_NAME
from pipeline.reports.report_kind import AuctionPart, Report, ReportKind, Stage
from pipeline.tables.workbook import Workbook
from pipeline.warehouse import market_data, tables
from pipeline.warehouse.ledger import Sighting

CONSISTENT_BLOCKS = Check("consistent_blocks", "Each block's status, execution and volumes agree.")
KNOWN_BLOCK_TEXT = Check("known_block_text", "Each block's type, status and flag are known ones.")


class Blocks(ReportKind[Block]):
    name = "blocks"
    word = "block"
    tables = (tables.blocks,)
    may_be_empty = True
    stages = (
        Stage(
            "blocks",
            "Block orders with their volumes by period. In SQL: `hupx.blocks`.",
            (CONSISTENT_BLOCKS,),
        ),
    )
    main_columns = (
        *("block_no", "block_type", "side", "delivery_start", "delivery_end"),
        *("limit_price_eur_mwh", "offered_mwh", "executed_mwh", "reported_paradox"),
    )

    def __init__(self) -> None:
        self.reports = (
            Report(
                *("dam_blocks", self, (Auction.DAM,)),
                BLOCKS_NAME.replace("{auction}", "DAM"),
                (
                    "HUPXDAM_MarketData/{day:%Y}/block_bids",
                    "HUPX_DAM_MarketData/{day:%Y}/block_bids",
                    "DAM/HUPX_DAM/block_bids/{day:%Y}",
                ),
            ),
            Report(
                *("ida_blocks", self, INTRADAY),
                BLOCKS_NAME.replace("{auction}", "IDA"),
                ("IDA/HUPX_IDA/block_bids/{day:%Y}", "IDA/HUPX_IDA/{day:%Y}/block_bids"),
            ),
        )

    def recognises(self, name: str, data: bytes) -> bool:
        """Any workbook, unless it holds curves."""
        if not (data.startswith(b"PK") or name.lower().endswith(".xlsx")):
            return False
        has_blocks = any(self.word in sheet.lower() for sheet in Workbook(data).names)
        return has_blocks or not curve_sheets(data)

    def evaluate(
        self, data: bytes, auctions: Sequence[Auction], day: date | None
    ) -> list[AuctionPart[Block]]:
        return [_checked(sheet) for sheet in parse_blocks(data, auctions, day)]

    def insert(self, connection: Connection, part: AuctionPart[Block], sighting: Sighting) -> None:
        market_data.write_blocks(connection, part.items)

    def describe(self, item: Block) -> dict[str, object]:
        names = (
            *("auction", "delivery_day", *self.main_columns, "is_executed", "acceptance_ratio"),
            *("reported_average_price_eur_mwh", "block_type_text", "paradox_text"),
        )
        row = {name: getattr(item, name) for name in names}
        prices = {name: to_euros(row[name]) for name in names if name.endswith("_eur_mwh")}
        volumes = {period.label: mw for period, mw in item.volumes_mw.items()}
        return {**row, **prices, "volumes_mw": volumes}


BLOCKS = Blocks()


def _checked(source: AuctionBlocks) -> AuctionPart[Block]:
    key, blocks = (source.auction, source.delivery_day), source.blocks
    if not blocks:
        return AuctionPart(*key, Coverage.EMPTY, "no blocks")
    summary = f"{len(blocks)} block" + "s" * (len(blocks) > 1)
    findings = [finding for block in blocks for finding in _findings(block)]
    return AuctionPart(*key, Coverage.LOADED, summary, blocks, _fingerprint(blocks), findings)


def _fingerprint(blocks: Sequence[Block]) -> str:
    values = [
        (
            block.block_type_text,
            block.limit_price_eur_mwh,
            block.execution_mwh,
            block.status_text,
            block.paradox_text,
            block.reported_average_price_eur_mwh,
            " ".join([period.label for period in block.volumes_mw]),
        )
        for block in blocks
    ]
    volumes = array("d", [mw for block in blocks for mw in block.volumes_mw.values()])
    return hashlib.sha256(repr(values).encode() + volumes.tobytes()).hexdigest()


def _findings(block: Block) -> Iterator[Finding]:
    for contradiction in contradictions(block):
        yield Finding(CONSISTENT_BLOCKS, f"block {block.block_no}: {contradiction}")
    for noun, text, is_unknown in (
        ("type", block.block_type_text or "", block.block_type is BlockType.OTHER),
        ("status", block.status_text, block.reported_executed is None),
        ("paradox flag", block.paradox_text, block.reported_paradox is None),
    ):
        if is_unknown and text is not None:
            detail = f"block {block.block_no}: the {noun} {quoted(text)} is not a known one"
            yield Finding(KNOWN_BLOCK_TEXT, detail)

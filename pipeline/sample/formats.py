"""Writes curves and blocks as HUPX's specifications lay them out, and prices as HUPX Labs does."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from io import BytesIO

from openpyxl import Workbook

from pipeline.market.auctions import Auction
from pipeline.market.blocks import AuctionBlocks, BlockType, Paradox
from pipeline.market.curves import AuctionCurves, Curve
from pipeline.market.periods import HOUR, QUARTER, Period, hours_in, periods_of_day
from pipeline.reports.block_files import sheet_name
from pipeline.sample.market import OfficialPrice

NOTICE = "Synthetic sample data from hupx-pipeline. These are not HUPX's numbers."

_DAM_TYPES = ("C01 (normal)", "C02 (linked)", "C04 (exclusive)", "C88 (loop)")
_IDA_TYPES = ("normal", "linked (child)", "exclusive", "linked (loop)")
_HEADINGS = ("Delivery Day", "Block type", "Execution (MWh)", "Status", "Paradoxically")


def curve_xml(market: AuctionCurves) -> bytes:
    is_dam = market.auction is Auction.DAM
    area, name = ("Market", "HU") if is_dam else ("MarketArea", f"HU-{market.auction}")
    steps = {
        (curves.period.clock_quarter, curves.period.number): (
            _step_id(curves.period),
            _points("Purchase", curves.demand) + _points("Sell", curves.supply),
        )
        for curves in market
    }
    is_quarterly = market.periods and market.periods[0].period.minutes == QUARTER
    if is_quarterly and hours_in(market.delivery_day) == 23 and market.auction.first_hour == 0:
        steps |= {(8 + n, 0): (f"02Q{n + 1}", "") for n in range(4)}
    body = "".join(
        f"      <TimeStep>\n        <TimeStepID>{label}</TimeStepID>\n{points}      </TimeStep>\n"
        for _, (label, points) in sorted(steps.items())
    )
    return (
        f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<!-- {NOTICE} -->\n'
        f"<BidAskCurves>\n  <{area}>\n    <{area}Name>{name}</{area}Name>\n"
        f"    <DeliveryDay>\n      <Day>{market.delivery_day:%d/%m/%Y}</Day>\n{body}"
        f"    </DeliveryDay>\n  </{area}>\n</BidAskCurves>\n"
    ).encode("iso-8859-1")


def _step_id(period: Period) -> str:
    if period.minutes == QUARTER:
        return period.label
    return f"{period.clock_quarter // 4 + 1}{period.label[2:]}"


def _points(tag: str, curve: Curve) -> str:
    return "".join(
        f"        <{tag}>\n          <Price>{price!r}</Price>\n"
        f"          <Volume>{volume!r}</Volume>\n        </{tag}>\n"
        for price, volume in zip(curve.prices.tolist(), curve.volumes.tolist(), strict=True)
    )


def price_json(prices: Sequence[OfficialPrice]) -> bytes:
    records = []
    for price in prices:
        period, day = price.period, price.period.delivery_day
        suffix = "" if price.auction is Auction.DAM else price.auction.value
        # On a short day, only numbers by the clock show which afternoon period is meant.
        by_clock = period.clock_quarter * QUARTER // period.minutes + 1
        number = by_clock if hours_in(day) == 23 else period.number
        records.append(
            {
                "DeliveryDay": f"{day}T00:00:00Z",
                "ProductH" if period.minutes == HOUR else "ProductQH": number,
                f"Price{suffix}": price.cents / 100,
                f"Volume{suffix}": price.traded_volume_mw,
            }
        )
    return json.dumps({"notice": NOTICE, "data": records}, indent=1).encode()


def block_workbook(sheets: Sequence[AuctionBlocks]) -> bytes:
    workbook = Workbook(write_only=True)
    workbook.properties.description = NOTICE
    for blocks in sheets:
        sheet = workbook.create_sheet(sheet_name(blocks.auction))
        for row in _rows(blocks):
            sheet.append(row)
    output = BytesIO()
    workbook.save(output)
    return output.getvalue()


def _rows(sheet: AuctionBlocks) -> Iterator[list[object]]:
    is_dam = sheet.auction is Auction.DAM
    minutes = next((p.minutes for block in sheet.blocks for p in block.volumes_mw), QUARTER)
    columns = _volume_columns(sheet.delivery_day, minutes)
    types = dict(zip(BlockType, _DAM_TYPES if is_dam else _IDA_TYPES, strict=False))
    prices = ["Price (EUR)"] if is_dam else ["Price (EUR/MWh)", "Average price (EUR/MWh)"]
    yield [NOTICE]
    if is_dam:
        yield []
    yield [*_HEADINGS, *prices, *columns]
    for block in sheet.blocks:
        flag = block.reported_paradox
        yield [
            f"{sheet.delivery_day:%d.%m.%Y}" if is_dam else f"{sheet.delivery_day:%Y.%m.%d.}",
            types[block.block_type],
            block.execution_mwh,
            "executed" if block.is_executed else "rejected",
            flag and ("no" if flag is Paradox.NO else f"paradoxically {flag}"),
            *[block.limit_price_eur_mwh, block.reported_average_price_eur_mwh][: len(prices)],
            *(period and block.volumes_mw.get(period) for period in columns.values()),
        ]


def _volume_columns(day: date, minutes: int) -> dict[str, Period | None]:
    periods = periods_of_day(day, minutes)
    if minutes == HOUR and len(periods) == 25:
        return {f"H{period.number}": period for period in periods}
    prefix, count = ("H", 25) if minutes == HOUR else ("QH", 96)
    columns: dict[str, Period | None] = {f"{prefix}{n}": None for n in range(1, count + 1)}
    for period in periods:
        number = period.clock_quarter * QUARTER // minutes + 1
        columns[f"{prefix}{number}" + "B" * period.label.endswith("B")] = period
    return columns

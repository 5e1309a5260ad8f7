"""Small synthetic markets for the same days, any of which can be published as a revision."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pipeline.market.auctions import Auction
from pipeline.reports.catalogue import ReportFile
from pipeline.sample.files import reports_of_day
from pipeline.sample.market import OfficialPrice, SampleMarket

ORDER_AUCTIONS = (Auction.DAM, Auction.IDA1)
_CURVE_ORDERS = """order,auction,period,price_eur_mwh,volume_mw
charge,DAM,H14,150,{mw}
discharge,IDA1,H20,40,-{mw}
"""
_BLOCK_ORDERS = """order,auction,type,period,price_eur_mwh,volume_mw
morning run,DAM,block,H8-H9,60,-{mw}
evening run,IDA1,block,H19-H20,60,-{mw}
"""
# Each scenario's order file, in two versions.
ORDERS = {
    "battery": [_CURVE_ORDERS.format(mw=mw) for mw in (50, 120)],
    "plant": [_BLOCK_ORDERS.format(mw=mw) for mw in (40, 90)],
}


@dataclass(frozen=True, slots=True)
class Edition:
    reports: dict[ReportFile, bytes]
    prices: list[OfficialPrice]


def make_edition(seed: int, days: Sequence[date]) -> Edition:
    market = SampleMarket(seed, orders_per_side=4, blocks_per_sheet=(4, 8))
    return Edition(
        reports={file: data for day in days for file, data in reports_of_day(market, day)},
        prices=[
            price
            for day in days
            for auction in Auction
            for price in market.official_prices(market.curves(auction, day))
        ],
    )

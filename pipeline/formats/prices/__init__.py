"""Readers of official prices, in every layout that they are published or kept in."""

from pipeline.errors import InvalidDataError, listed
from pipeline.formats.prices.energy_charts import is_energy_charts, parse_energy_charts
from pipeline.formats.prices.entsoe_xml import is_price_document, parse_price_document
from pipeline.formats.prices.labs import is_labs_json, parse_labs_json
from pipeline.formats.prices.layouts import parse_price_table
from pipeline.market.auctions import Auction
from pipeline.market.prices import PriceFile


class OtherAuctionError(InvalidDataError):
    """The file is sound, but not of the auction that was given."""


def parse_prices(data: bytes, auction: Auction | None = None, *, strict: bool = False) -> PriceFile:
    """`auction` is for a file that names none; the DAM unless given. Raises InvalidDataError.

    Without `strict` it accepts what release 0.2 did, so that an archived file keeps its prices.
    """
    file = _parse(data, auction, strict)
    named = {price.auction for price in file.prices} | {named for named, _ in file.refused_days}
    if auction and (others := sorted(named - {auction})):
        raise OtherAuctionError(
            f"the file has prices of {listed(others)}, but {auction} was given; leave --auction out"
        )
    return file


def _parse(data: bytes, auction: Auction | None, strict: bool) -> PriceFile:
    if is_price_document(data):
        return parse_price_document(data, auction, strict=strict)
    if is_energy_charts(data):
        return parse_energy_charts(data, strict=strict)
    if is_labs_json(data):
        return parse_labs_json(data, auction, strict=strict)
    return parse_price_table(data, auction, strict=strict)

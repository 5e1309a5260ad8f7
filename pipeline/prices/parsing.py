"""Readers of official prices, in every layout that they are published or kept in."""

from pipeline.errors import InvalidDataError, listed
from pipeline.market.auctions import Auction
from pipeline.market.prices import PriceFile
from pipeline.prices.energy_charts_json import is_energy_charts, parse_energy_charts
from pipeline.prices.entsoe_xml import is_price_document, parse_price_document
from pipeline.prices.labs_tables import is_labs_json, parse_labs_json
from pipeline.prices.layouts import parse_price_table


def parse_prices(data: bytes, auction: Auction | None = None) -> PriceFile:
    """`auction` is for a file that names none; the DAM unless given. Raises InvalidDataError."""
    file = _parse(data, auction)
    named = {price.auction for price in file.prices} | {named for named, _ in file.refused_days}
    if auction and (others := sorted(named - {auction})):
        raise InvalidDataError(
            f"the file has prices of {listed(others)}, but {auction} was given; leave --auction out"
        )
    return file


def _parse(data: bytes, auction: Auction | None) -> PriceFile:
    if is_price_document(data):
        return parse_price_document(data, auction)
    if is_energy_charts(data):
        return parse_energy_charts(data)
    if is_labs_json(data):
        return parse_labs_json(data, auction)
    return parse_price_table(data, auction)

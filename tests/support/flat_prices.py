"""A file's readings as one list of prices, which is easier to make assertions on."""

from typing import NamedTuple

from pipeline.prices.parsing import parse_prices
from pipeline.sample.market import OfficialPrice


class FlatPrices(NamedTuple):
    source: str | None
    prices: list[OfficialPrice]
    refused_days: dict


def flat_prices(data, auction=None):
    readings = parse_prices(data, auction)
    prices = [
        OfficialPrice(one.auction, slot.on(one.day), *quote)
        for one in readings.values()
        for slot, quote in one.quotes.items()
    ]
    refused = {day: one.left_out for day, one in readings.items() if one.left_out}
    return FlatPrices(next((one.source for one in readings.values()), None), prices, refused)

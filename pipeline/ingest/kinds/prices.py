"""Official prices: each file's days are kept as they were read, and a day is folded from those."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError
from pipeline.formats.conversion import with_commands
from pipeline.formats.conversion.columns import As
from pipeline.formats.prices import OtherAuctionError, parse_prices
from pipeline.ingest.kinds.base import FileKind
from pipeline.market.auctions import Auction
from pipeline.market.price_rules import DayPrices, Effect, Reading
from pipeline.market.prices import PriceFile, Quote, Slot
from pipeline.market.states import FileKey
from pipeline.warehouse import archive, official_prices, price_files
from pipeline.warehouse.ledger import PRICE_FILES, Sighting
from pipeline.warehouse.price_files import Request

AuctionDay = tuple[Auction, date]
Applied = list[tuple[Reading, Effect]]

LACKS_ENDS = (
    "its rows start on the hour and have no ends, so they would replace whole hours of "
    "quarter-hourly prices; add a column of end times"
)
_DAYS_AT_ONCE = 200


class Prices(FileKind[list[Reading], Applied]):
    name = PRICE_FILES.report
    is_polled_often = False

    def read(self, connection: Connection, key: FileKey, sighting: Sighting) -> list[Reading]:
        """Where today's rules refuse what was once accepted, the kept prices stand."""
        kept = price_files.readings_of(connection, sighting)
        request = price_files.request_of(connection, sighting)
        try:
            file = _parse(
                archive.read(connection, sighting.sha256), request, None if kept else sighting
            )
        except InvalidDataError as error:
            if not kept:
                raise
            return [_objected(reading, str(error)) for reading in kept.values()]
        readings = []
        for reading in _by_day(file, request):
            day = reading.auction, reading.day
            before = kept.get(day)
            if reading.left_out and before and before.quotes:
                reading = _objected(before, reading.left_out)
            elif day in file.assumed_hours:
                reading = _judged(connection, reading, before)
            readings.append(reading)
        return readings

    def write(self, connection: Connection, sighting: Sighting, contents: list[Reading]) -> Applied:
        """Gives the days that read otherwise than before, with the file's effect on each."""
        kept = price_files.readings_of(connection, sighting)
        read = {(one.auction, one.day): one for one in contents}
        changed = [day for day in kept | read if kept.get(day) != read.get(day)]
        if changed:
            price_files.replace_readings(connection, sighting, contents)
        effects = fold(connection, changed, sighting)
        return [(read[day], effect) for day, effect in sorted(effects.items())]


PRICES = Prices()


def fold(
    connection: Connection, days: Iterable[AuctionDay], watched: Sighting | None = None
) -> dict[AuctionDay, Effect]:
    """Work these days out afresh from all their files. Gives the effects of the watched one."""
    by_auction, effects = defaultdict(list), {}
    for auction, day in sorted(set(days)):
        by_auction[auction].append(day)
    for auction, all_days in by_auction.items():
        for start in range(0, len(all_days), _DAYS_AT_ONCE):
            folded = {day: DayPrices() for day in all_days[start : start + _DAYS_AT_ONCE]}
            for arrival, reading in price_files.in_order(connection, auction, list(folded)):
                effect = folded[reading.day].apply(arrival, reading)
                if watched and arrival.sighting_id == watched.id:
                    effects[auction, reading.day] = effect
            official_prices.write(connection, auction, folded)
    return effects


def _parse(data: bytes, request: Request, new: Sighting | None) -> PriceFile:
    """The error for a `new` import has the commands that would make its file readable."""
    try:
        file = parse_prices(
            data, Auction(request.auction) if request.auction else None, strict=True
        )
    except InvalidDataError as error:
        if request.service or not new or isinstance(error, OtherAuctionError):
            raise
        raise with_commands(error, data, new.origin, [As.PRICES]) from None
    if not (request.service or file.prices or file.refused_days):
        raise InvalidDataError("the file holds no price")
    return file


def _by_day(file: PriceFile, request: Request) -> list[Reading]:
    """A service may give a little more than it was asked for. That is cut off."""
    quotes: dict[AuctionDay, dict[Slot, Quote]] = defaultdict(dict)
    for price in file.prices:
        slot = Slot.of(price.auction, price.period)
        quotes[price.auction, slot.delivery_day][slot] = Quote(price.cents, price.traded_volume_mw)
    readings = [
        *(Reading(*day, file.source, of_day) for day, of_day in quotes.items()),
        *(Reading(*day, file.source, {}, why) for day, why in file.refused_days.items()),
    ]
    first, last = request.first_day or date.min, request.last_day or date.max
    return [reading for reading in readings if first <= reading.day <= last]


def _objected(kept: Reading, why: str) -> Reading:
    return replace(kept, objection=why) if kept.quotes else kept


def _judged(connection: Connection, reading: Reading, before: Reading | None) -> Reading:
    """For rows that are only assumed to be hours. The first verdict on them stays."""
    if before and before.quotes:
        return replace(reading, objection=LACKS_ENDS if before.objection == LACKS_ENDS else None)
    if (before and before.lacks_ends) or official_prices.has_quarter_hours(
        connection, reading.auction, reading.day
    ):
        return replace(reading, quotes={}, left_out=LACKS_ENDS, lacks_ends=True)
    return reading

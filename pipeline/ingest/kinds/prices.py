"""Official prices, from a service's reply or an imported file. One file may span years."""

from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from pipeline.formats.prices import parse_prices
from pipeline.ingest.kinds.base import FileKind, Scope, Written
from pipeline.market.auctions import Auction
from pipeline.market.checks import PLAUSIBLE_PRICES, VALID_PRICES, Finding
from pipeline.market.price_rules import doubtful_days, merge
from pipeline.market.prices import PriceFile, Quote, Slot
from pipeline.market.states import FileKey
from pipeline.warehouse import archive, market_data, official_prices
from pipeline.warehouse.ledger import Sighting
from pipeline.warehouse.official_prices import Request


@dataclass(frozen=True, slots=True)
class Contents:
    file: PriceFile
    request: Request


class Prices(FileKind[Contents]):
    name = "prices"

    def read(self, connection: Connection, key: FileKey, sighting: Sighting) -> Contents:
        request = official_prices.request_of(connection, sighting)
        auction = Auction(request.auction) if request.auction else None
        return Contents(parse_prices(archive.read(connection, sighting.sha256), auction), request)

    def write(
        self, connection: Connection, scope: Scope, sighting: Sighting, contents: Contents
    ) -> Written:
        service, _, asked_from, asked_to = contents.request
        # A service may give a little more than it was asked for.
        first, last = (
            max(scope.first, asked_from or date.min),
            min(scope.last, asked_to or date.max),
        )
        file = _between(contents.file, first, last)
        doubts = doubtful_days(file.prices, sighting.fetched_at)
        offered = {
            Slot.of(price.auction, price.period): Quote(price.cents, price.traded_volume_mw)
            for price in file.prices
            if not (service and (price.auction, price.period.delivery_day) in doubts)
        }
        days = {slot.delivery_day for slot in offered}
        earlier = official_prices.answers(connection, days, service) if service else None
        changes = merge(offered, official_prices.in_use(connection, days), earlier)
        official_prices.write(connection, changes, file.source, sighting)
        if service:
            official_prices.write_answers(connection, changes, service)

        fate = "left out" if service else "stored, but doubtful"
        findings = {
            **{day: Finding(PLAUSIBLE_PRICES, f"{fate}: {why}") for day, why in doubts.items()},
            **{
                day: Finding(VALID_PRICES, f"left out: {why}")
                for day, why in file.refused_days.items()
            },
        }
        # A service that repeats itself says nothing of a day that another source has spoilt.
        told = changes.answers if service else offered
        settled = {(Auction(slot.auction), slot.delivery_day) for slot in told}
        has_new_findings = market_data.replace_findings(connection, self.name, settled, findings)
        is_news = bool(changes.prices or changes.volumes or changes.answers or has_new_findings)
        return Written(len(offered), len(changes.prices), is_news, findings)

    def remove(self, connection: Connection, scope: Scope) -> None:
        official_prices.remove(connection, scope.first, scope.last)
        market_data.remove_findings(connection, self.name, scope.first, scope.last)


def _between(file: PriceFile, first: date, last: date) -> PriceFile:
    return replace(
        file,
        prices=[price for price in file.prices if first <= price.period.delivery_day <= last],
        refused_days={
            key: why for key, why in file.refused_days.items() if first <= key[1] <= last
        },
    )


PRICES = Prices()

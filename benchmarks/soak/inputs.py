"""What the commands of the soak are given: reports, prices by two ways, and order files."""

import random
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from pathlib import Path

from benchmarks.soak.editions import ORDERS, Edition
from benchmarks.soak.publisher import Publisher, labs_reply
from pipeline.market.auctions import Auction
from pipeline.sample.market import OfficialPrice

DAYS = (date(2025, 10, 26), date(2025, 10, 27))  # The first has 25 hours.
_REVISED_SHARE = 0.4
_BROKEN_SHARE = 0.03


class Command(StrEnum):
    INGEST = "ingest"
    FETCH = "prices fetch"
    IMPORT = "prices import"
    WITHDRAW = "prices withdraw"
    RESTORE = "prices restore"

    def prices_of(self, edition: Edition) -> list[OfficialPrice]:
        """The service has the day-ahead prices, and the imported file the intraday ones."""
        is_service = self is Command.FETCH
        return [one for one in edition.prices if (one.auction is Auction.DAM) == is_service]

    def file_of(self, edition: Edition) -> bytes:
        """What is archived. The import is a desk's own table, so that it can be doubtful."""
        prices = self.prices_of(edition)
        if self is Command.FETCH:
            return labs_reply(prices)
        rows = (
            f"{auction},{period.delivery_start},{period.delivery_end},{cents / 100:.2f}\n"
            for auction, period, cents, _ in prices
        )
        return ("auction,delivery_start,delivery_end,price_eur_mwh\n" + "".join(rows)).encode()


LOADS = (Command.INGEST, Command.FETCH, Command.IMPORT)


@dataclass(frozen=True, slots=True)
class Inputs:
    publisher: Publisher
    price_file: Path
    scenarios: Path

    def arguments(
        self, command: Command, sha256: str = "", jobs: int = 1, *, force: bool = True
    ) -> list[object]:
        """`sha256` is that of the file to withdraw or restore."""
        days = [f"--from={DAYS[0]}", f"--to={DAYS[-1]}"]
        options: dict[Command, list[object]] = {
            Command.INGEST: [*days, f"--jobs={jobs}"],
            Command.FETCH: [*days],
            Command.IMPORT: [self.price_file, *(["--force"] if force else [])],
            Command.WITHDRAW: [sha256],
            Command.RESTORE: [sha256],
        }
        return [*command.split(), *options[command]]

    def publish(self, command: Command, edition: Edition) -> None:
        """All that this command loads."""
        if command is Command.INGEST:
            for file, data in edition.reports.items():
                self.publisher.publish_report(file, data)
        elif command is Command.FETCH:
            self.publisher.publish_prices(command.prices_of(edition))
        else:
            self.price_file.write_bytes(command.file_of(edition))

    def revise_reports(self, editions: list[Edition], rng: random.Random) -> None:
        """Some become another edition, or now and then a broken one. None stays broken."""
        for file, published in self.publisher.reports.items():
            versions = [edition.reports[file] for edition in editions]
            if published not in versions or rng.random() < _REVISED_SHARE:
                self.publisher.publish_report(file, sometimes_broken(rng.choice(versions), rng))

    def write_orders(self, scenario: str, version: int) -> None:
        (self.scenarios / f"{scenario}.csv").write_text(ORDERS[scenario][version])


def sometimes_broken(data: bytes, rng: random.Random) -> bytes:
    return data[: len(data) // 2] if rng.random() < _BROKEN_SHARE else data

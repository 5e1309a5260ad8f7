"""The soak of the commands: revises the inputs, strikes the load with a fault, and checks."""

import random
import sys
from collections import Counter
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import product
from pathlib import Path

from benchmarks.rig import new_database, scalar
from benchmarks.soak import checks, faults
from benchmarks.soak.checks import CheckError, Reference, cents_by_period, require
from benchmarks.soak.disk import small_disk
from benchmarks.soak.editions import ORDER_AUCTIONS, ORDERS, Edition, make_edition
from benchmarks.soak.inputs import DAYS, Command, Inputs, sometimes_broken
from benchmarks.soak.loader import Loader, run_command
from benchmarks.soak.publisher import Publisher, labs_reply
from benchmarks.soak.snapshot import Snapshot, take_snapshot
from benchmarks.soak.tally import Tally
from pipeline.warehouse.embedded.server import EmbeddedServer

_FAULTS_PER_DATABASE = 50
_PRICE_COMMANDS = (Command.FETCH, Command.IMPORT)
_LAST_TABLES = {
    Command.INGEST: "hupx_store.revisions",
    Command.FETCH: "hupx_store.price_values",
    Command.IMPORT: "hupx_store.price_values",
}
_LAST_TABLE_OF_REFRESH = "hupx_store.scenario_bids"
_REFRESH_SHARE = 0.25


def soak_commands(folder: Path, count: int, rng: random.Random) -> None:
    """Goes on until `count` faults have struck. Raises CheckError."""
    inputs = Inputs(Publisher(folder / "files"), folder / "prices.json", folder / "scenarios")
    inputs.scenarios.mkdir()
    folder.chmod(0o755)  # Under root, the server runs as another user.
    server = EmbeddedServer(folder / "disk/postgres")
    with small_disk(folder / "disk") as may_fill, inputs.publisher.serving() as settings:
        if not may_fill:
            print("No tmpfs could be mounted, so the disk is never filled.")
        kinds = [fault for fault in faults.FAULTS if may_fill or fault is not faults.fill_the_disk]
        editions = [make_edition(seed, DAYS) for seed in (1, 2, 3)]
        soak = _Soak(server, inputs, settings | {"HOME": folder}, editions, kinds, rng)
        try:
            soak.learn_what_is_right(folder / "all-orders")
            while soak.tally.struck < count:
                soak.strike_new_database(min(soak.tally.struck + _FAULTS_PER_DATABASE, count))
                print(f"{soak.tally.struck:,} faults have struck.", file=sys.stderr)
        finally:
            server.stop()
            soak.tally.show()


@dataclass
class _Soak:
    server: EmbeddedServer
    inputs: Inputs
    settings: dict[str, object]
    editions: list[Edition]
    faults: list[faults.Fault]
    rng: random.Random
    reference: Reference = field(default_factory=Reference)
    tally: Tally = field(default_factory=Tally)
    statements: dict[Command, Counter[bool]] = field(default_factory=dict)
    """How many each command sent when it last ran to its end."""
    orders: dict[str, int] = field(default_factory=dict)
    """The version of each order file."""
    offered: dict[Command, list[Edition]] = field(default_factory=dict)
    """The editions that each price command was given, from its last success on."""
    succeeded: set[Command] = field(default_factory=set)
    """The price commands that have succeeded on this database."""

    def learn_what_is_right(self, all_orders: Path) -> None:
        """Loads each edition's curves with each edition's prices, and each with none."""
        all_orders.mkdir()
        for scenario, versions in ORDERS.items():
            for number, text in enumerate(versions):
                (all_orders / f"{scenario}-{number}.csv").write_text(text)
        for curves, prices in product([None, *self.editions], repeat=2):
            url = new_database(self.server.start(), "clean")
            for command in Command:
                if edition := curves if command is Command.INGEST else prices:
                    self.inputs.publish(command, edition)
                    self._run(command, url, all_orders)
            self.reference.add(take_snapshot(url))
        for command, edition in product(_PRICE_COMMANDS, self.editions):
            given = command.prices_of(edition)
            digest = sha256(labs_reply(given)).hexdigest()
            self.reference.price_files[digest] = cents_by_period(given)

    def strike_new_database(self, until: int) -> None:
        url = new_database(self.server.start(), "soak")
        self.offered, self.succeeded = {command: [] for command in _PRICE_COMMANDS}, set()
        found = take_snapshot(url)
        while self.tally.struck < until:
            found = self._strike(url, found)
        self._compare_with_clean_load(url)
        self.tally.databases += 1
        self.tally.revisions += scalar(url, "SELECT count(*) FROM hupx.files")

    def _strike(self, url: str, before: Snapshot) -> Snapshot:
        rng, fault = self.rng, self.rng.choice(self.faults)
        command = rng.choice([Command.INGEST, *Command])
        is_refresh = rng.random() < _REFRESH_SHARE and fault is not faults.cut_off_a_download
        self._revise(command)
        moment = is_refresh, rng.randint(1, self.statements[command][is_refresh])
        arguments = self.inputs.arguments(command, jobs=rng.choice((1, 1, 2)))
        loader = Loader(arguments, self._settings(url), moment)
        table = _LAST_TABLE_OF_REFRESH if is_refresh else _LAST_TABLES[command]
        try:
            has_struck = fault(
                faults.Target(loader, table, self.server, url, self.inputs.publisher)
            )
            self.server.start()
            found = self._check(url, command, loader)
            is_underived = bool(found.underived.keys() - before.underived.keys())
            is_in_refresh = loader.statements[True] > 0 and is_refresh
            part = "scenario refresh" if is_in_refresh else command
            self.tally.add(fault, part, has_struck, loader.process.exitcode != 0, is_underived)
            # Otherwise the next revisions come on top of the underived ones.
            if set(found.underived.values()) - {"prices"} and rng.random() < 1 / 3:
                found = self._catch_up(url)
        except CheckError as error:
            raise CheckError(
                f"After {fault.__name__} in `hupx {command}`: {error}\nIt said:\n{loader.output}"
            ) from None
        return found

    def _revise(self, command: Command) -> None:
        inputs, rng = self.inputs, self.rng
        for scenario, versions in ORDERS.items():
            self.orders[scenario] = rng.randrange(len(versions))
            inputs.write_orders(scenario, self.orders[scenario])
        if command is Command.INGEST:
            inputs.revise_reports(self.editions, rng)
        else:
            self._publish(command, rng.choice(self.editions))
        if command is Command.IMPORT:
            inputs.price_file.write_bytes(sometimes_broken(inputs.price_file.read_bytes(), rng))

    def _publish(self, command: Command, edition: Edition) -> None:
        self.inputs.publish(command, edition)
        self.offered.get(command, []).append(edition)

    def _check(self, url: str, command: Command, loader: Loader) -> Snapshot:
        found = take_snapshot(url)
        checks.check_after_fault(found, self.reference)
        if loader.process.exitcode == 0:
            self._check_success(found, command)
            self.statements[command] = loader.statements
        official = {(key, one.cents) for key, one in found.prices.items() if one.is_official}
        for one in self.succeeded:
            allowed = (cents_by_period(one.prices_of(edition)) for edition in self.offered[one])
            require(
                any(prices.items() <= official for prices in allowed),
                f"The prices are older than those of the last `hupx {one}` that succeeded.",
            )
        return found

    def _check_success(self, found: Snapshot, command: Command) -> None:
        """A command that exits with 0 has stored all that it was given."""
        self.tally.successes += 1
        if command is Command.INGEST:
            published = {
                (auction, file.day, file.report.kind.name): sha256(data).hexdigest()
                for file, data in self.inputs.publisher.reports.items()
                for auction in file.report.auctions
            }
            stored = {key: report.sha256 for key, report in found.reports.items()}
            checks.require_equal(stored, published, "The current files")
        else:
            self.succeeded.add(command)
            del self.offered[command][:-1]
        auctions = {period[:2] for period in found.prices if period[0] in ORDER_AUCTIONS}
        for scenario, version in self.orders.items():
            results = {key: found.scenarios.get((scenario, *key)) for key in auctions}
            lacking = [key for key, result in results.items() if not (result and result.as_taker)]
            require(not lacking, f"The results of {scenario} are lacking for {lacking}.")
            require(
                version in checks.order_versions(found, self.reference, scenario),
                f"The results of {scenario} are those of its earlier orders.",
            )

    def _catch_up(self, url: str) -> Snapshot:
        """With nothing new at the source. The exit code is 1 if a file is a broken one."""
        loader = Loader(self.inputs.arguments(Command.INGEST), self._settings(url))
        loader.process.start()
        loader.finish()
        found = self._check(url, Command.INGEST, loader)
        left = set(found.underived.values()) - {"prices"}
        require(not left, f"The next load left {left} underived:\n{loader.output}")
        self.tally.catch_ups += 1
        return found

    def _compare_with_clean_load(self, url: str) -> None:
        clean_url = new_database(self.server.start(), "clean")
        for command in Command:
            self._publish(command, self.rng.choice(self.editions))
            self._check(url, command, self._run(command, url))
            self._run(command, clean_url)
        clean = take_snapshot(clean_url)
        checks.check_equals_clean_load(take_snapshot(url), clean)
        run_command(["reprocess"], self._settings(url))
        rebuilt = take_snapshot(url)
        checks.check_equals_clean_load(rebuilt, clean)
        checks.check_after_fault(rebuilt, self.reference)

    def _run(self, command: Command, url: str, scenarios: Path | None = None) -> Loader:
        loader = run_command(self.inputs.arguments(command), self._settings(url, scenarios))
        self.statements[command] = loader.statements
        return loader

    def _settings(self, url: str, scenarios: Path | None = None) -> dict[str, object]:
        return self.settings | {
            "DATABASE_URL": url,
            "SCENARIOS": scenarios or self.inputs.scenarios,
        }

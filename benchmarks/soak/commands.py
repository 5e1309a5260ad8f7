"""The soak of the commands: revises the inputs, strikes the load with a fault, and checks."""

import random
import sys
from collections import Counter
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import product
from pathlib import Path

from benchmarks.rig import new_database, scalar
from benchmarks.soak import checks, faults, price_files
from benchmarks.soak.checks import CheckError, Reference, cents_by_period, require
from benchmarks.soak.disk import small_disk
from benchmarks.soak.editions import ORDER_AUCTIONS, ORDERS, Edition, make_edition
from benchmarks.soak.errands import Errand
from benchmarks.soak.exports import ExportErrand
from benchmarks.soak.inputs import DAYS, LOADS, Command, Inputs, sometimes_broken
from benchmarks.soak.loader import Loader, run_command
from benchmarks.soak.publisher import Publisher
from benchmarks.soak.series_files import SeriesErrand
from benchmarks.soak.snapshot import Snapshot, take_snapshot
from benchmarks.soak.tally import Tally
from pipeline.warehouse.embedded.server import EmbeddedServer

_FAULTS_PER_DATABASE = 50
_PRICE_COMMANDS = (Command.FETCH, Command.IMPORT)
_LAST_TABLE_OF_REPORTS = "hupx_store.revisions"
_LAST_TABLE_OF_PRICES = "hupx_store.price_values"
_LAST_TABLE_OF_REFRESH = "hupx_store.scenario_bids"
_ERRAND_SHARE = 0.4
_REFRESH_SHARE = 0.25
_REPEATED_SHARE = 1 / 3
_FORCED_SHARE = 0.5


def soak_commands(folder: Path, count: int, rng: random.Random) -> None:
    """Goes on until `count` faults have struck. Raises CheckError."""
    inputs = Inputs(Publisher(folder / "files"), folder / "prices.csv", folder / "scenarios")
    inputs.scenarios.mkdir()
    folder.chmod(0o755)  # Under root, the server runs as another user.
    server = EmbeddedServer(folder / "disk/postgres")
    with small_disk(folder / "disk") as may_fill, inputs.publisher.serving() as settings:
        if not may_fill:
            print("No tmpfs could be mounted, so the disk is never filled.")
        kinds = [fault for fault in faults.FAULTS if may_fill or fault is not faults.fill_the_disk]
        # No two share a price, so a day always has the prices of one of them, or none.
        editions = [make_edition(seed, DAYS) for seed in (1, 2, 3)]
        errands: list[Errand] = [SeriesErrand(folder, rng), ExportErrand(folder / "disk/lake", rng)]
        soak = _Soak(server, inputs, settings | {"HOME": folder}, editions, errands, kinds, rng)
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
    errands: list[Errand]
    faults: list[faults.Fault]
    rng: random.Random
    reference: Reference = field(default_factory=Reference)
    tally: Tally = field(default_factory=Tally)
    statements: dict[str, Counter[bool]] = field(default_factory=dict)
    """How many each command sent when it last ran to its end."""
    orders: dict[str, int] = field(default_factory=dict)
    """The version of each order file."""
    found: Snapshot = field(init=False)
    """What the database held when it was last checked."""
    succeeded: dict[Command, tuple[str, int]] = field(default_factory=dict)
    """For the last import and fetch that did: the file's hash, and the ledger's last id then."""

    def learn_what_is_right(self, all_orders: Path) -> None:
        """Loads each edition's curves with each edition's prices, and each with none."""
        all_orders.mkdir()
        for scenario, versions in ORDERS.items():
            for number, text in enumerate(versions):
                (all_orders / f"{scenario}-{number}.csv").write_text(text)
        for curves, prices in product([None, *self.editions], repeat=2):
            url = new_database(self.server.start(), "clean")
            for command in LOADS:
                if edition := curves if command is Command.INGEST else prices:
                    self.inputs.publish(command, edition)
                    self._run(command, url, scenarios=all_orders)
            self.reference.add(take_snapshot(url))
        for command, edition in product(_PRICE_COMMANDS, self.editions):
            given = cents_by_period(command.prices_of(edition))
            self.reference.price_files[_hash_of(command, edition)] = given
        for command in (Command.WITHDRAW, Command.RESTORE):  # To count their statements.
            self._run(command, url, _hash_of(Command.IMPORT, self.editions[-1]), all_orders)

    def strike_new_database(self, until: int) -> None:
        url = new_database(self.server.start(), "soak")
        self.found, self.succeeded = take_snapshot(url), {}
        while self.tally.struck < until:
            if self.rng.random() < _ERRAND_SHARE:
                self._strike_errand(url, self.rng.choice(self.errands))
            else:
                self._strike(url)
        self._compare_with_clean_load(url)
        self.tally.databases += 1
        self.tally.revisions += scalar(url, "SELECT count(*) FROM hupx.files")

    def _strike(self, url: str) -> None:
        rng, fault, before = self.rng, self.rng.choice(self.faults), self.found
        undoings = [one for one in (Command.WITHDRAW, Command.RESTORE) if self._files_for(one)]
        command = rng.choice([Command.INGEST, Command.IMPORT, *LOADS, *undoings])
        is_refresh = rng.random() < _REFRESH_SHARE and fault is not faults.cut_off_a_download
        digest = self._revise(command)
        moment = is_refresh, rng.randint(1, self.statements[command][is_refresh])
        force = rng.random() < _FORCED_SHARE
        arguments = self.inputs.arguments(command, digest, rng.choice((1, 1, 2)), force=force)
        loader = Loader(arguments, self._settings(url), moment)
        table = _LAST_TABLE_OF_REPORTS if command is Command.INGEST else _LAST_TABLE_OF_PRICES
        table = _LAST_TABLE_OF_REFRESH if is_refresh else table
        try:
            has_struck = fault(
                faults.Target(loader, table, self.server, url, self.inputs.publisher)
            )
            self.server.start()
            self._check(url, command, digest, loader)
            has_failed = loader.process.exitcode != 0
            is_underived = bool(self.found.underived.keys() - before.underived.keys())
            is_in_refresh = loader.statements[True] > 0 and is_refresh
            part = "scenario refresh" if is_in_refresh else command
            self.tally.add(fault, part, has_struck, has_failed, is_underived)
            self.tally.unfinished_imports += is_underived and command is Command.IMPORT
            # Otherwise the next revisions come on top of what the fault has left.
            if has_failed and digest in self.reference.price_files and self._repeats():
                self._check(url, command, digest, self._run(command, url, digest))
                self.tally.repeats += 1
            if set(self.found.underived.values()) - {"prices"} and self._repeats():
                self._catch_up(url)
        except CheckError as error:
            raise CheckError(
                f"After {fault.__name__} in `hupx {command}`: {error}\nIt said:\n{loader.output}"
            ) from None

    def _strike_errand(self, url: str, errand: Errand) -> None:
        """Its first run has no fault, and counts its statements."""
        unfit: list[faults.Fault] = [faults.cut_off_a_download]
        if isinstance(errand.writes, Path):
            unfit.append(faults.raise_an_error_in_a_write)
        fault = self.rng.choice([one for one in self.faults if one not in unfit])
        arguments = errand.next_command(url)
        name = " ".join(word for word in arguments[:2] if isinstance(word, str))
        if name not in self.statements:
            self.statements[name] = run_command(arguments, self._settings(url)).statements
            errand.check(url, has_succeeded=True)
            return
        moment = False, self.rng.randint(1, self.statements[name][False])
        loader = Loader(arguments, self._settings(url), moment)
        try:
            target = faults.Target(loader, errand.writes, self.server, url, self.inputs.publisher)
            has_struck = fault(target)
            self.server.start()
            has_failed = loader.process.exitcode != 0
            errand.check(url, has_succeeded=not has_failed)
            self._check_database(url)
        except CheckError as error:
            raise CheckError(
                f"After {fault.__name__} in `hupx {name}`: {error}\nIt said:\n{loader.output}"
            ) from None
        self.tally.add(fault, name, has_struck, has_failed, is_underived=False)

    def _repeats(self) -> bool:
        return self.rng.random() < _REPEATED_SHARE

    def _files_for(self, command: Command) -> list[str]:
        """The hashes that a withdrawal, or a restore, would change."""
        is_restore = command is Command.RESTORE
        files = (file for file in self.found.price_files if not file.is_superseded)
        return sorted({file.sha256 for file in files if file.is_withdrawn == is_restore})

    def _revise(self, command: Command) -> str:
        """Gives the hash of the price file that the command is to work on, if there is one."""
        inputs, rng = self.inputs, self.rng
        for scenario, versions in ORDERS.items():
            self.orders[scenario] = rng.randrange(len(versions))
            inputs.write_orders(scenario, self.orders[scenario])
        if command is Command.INGEST:
            inputs.revise_reports(self.editions, rng)
            return ""
        if command not in LOADS:
            return rng.choice(self._files_for(command))
        edition = rng.choice(self.editions)
        inputs.publish(command, edition)
        if command is Command.FETCH:
            return _hash_of(command, edition)
        data = inputs.price_file.read_bytes()
        if sometimes_broken(data, rng) != data:
            data = data.partition(b"\n")[0]  # Half of a table would still give its whole days.
        inputs.price_file.write_bytes(data)
        return sha256(data).hexdigest()

    def _check(self, url: str, command: Command, digest: str, loader: Loader) -> None:
        before = self.found
        self._check_database(url, command, digest)
        if before.price_files != self.found.price_files:
            self.tally.withdrawals += command is Command.WITHDRAW
            self.tally.restores += command is Command.RESTORE
        if loader.process.exitcode == 0:
            self._check_success(self.found, command, digest)
            self.statements[command] = loader.statements
        for one, (given, last_id) in self.succeeded.items():
            last = price_files.last_loaded(self.found, one)
            require(
                last and (last.sha256 == given or last.id > last_id),
                f"{last} is older than the last `hupx {one}` that succeeded, but outranks it.",
            )

    def _check_database(self, url: str, command: Command | None = None, digest: str = "") -> None:
        before, self.found = self.found, take_snapshot(url)
        price_files.check_changes(before, self.found, command, digest)
        self.tally.doubtful_days += price_files.check_verdicts(
            before, self.found, self.reference.price_files
        )
        price_files.check_unfinished_imports_are_named(self.found)
        price_files.check_history(self.found, self.reference.price_files)
        checks.check_after_fault(self.found, self.reference)

    def _check_success(self, found: Snapshot, command: Command, digest: str) -> None:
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
            price_files.check_done(found, command, digest)
        if command in _PRICE_COMMANDS:
            self.succeeded[command] = digest, found.price_files[-1].id
        auctions = {period[:2] for period in found.prices if period[0] in ORDER_AUCTIONS}
        for scenario, version in self.orders.items():
            results = {key: found.scenarios.get((scenario, *key)) for key in auctions}
            lacking = [key for key, result in results.items() if not (result and result.as_taker)]
            require(not lacking, f"The results of {scenario} are lacking for {lacking}.")
            require(
                not auctions or version in checks.order_versions(found, self.reference, scenario),
                f"The results of {scenario} are those of its earlier orders.",
            )

    def _catch_up(self, url: str) -> None:
        """With nothing new at the source. The exit code is 1 if a file is a broken one."""
        loader = Loader(self.inputs.arguments(Command.INGEST), self._settings(url))
        loader.process.start()
        loader.finish()
        self._check(url, Command.INGEST, "", loader)
        left = set(self.found.underived.values()) - {"prices"}
        require(not left, f"The next load left {left} underived:\n{loader.output}")
        self.tally.catch_ups += 1

    def _compare_with_clean_load(self, url: str) -> None:
        """Withdrawn files and unfinished imports stay in the database, and must not show."""
        clean_url = new_database(self.server.start(), "clean")
        for command in LOADS:
            # A service that repeats a withdrawn answer changes nothing, so it gives two editions.
            for edition in self.rng.sample(self.editions, 2 if command is Command.FETCH else 1):
                self.inputs.publish(command, edition)
                digest = "" if command is Command.INGEST else _hash_of(command, edition)
                self._check(url, command, digest, self._run(command, url))
            self._run(command, clean_url)
        clean = take_snapshot(clean_url)
        checks.check_equals_clean_load(self.found, clean)
        run_command(["reprocess"], self._settings(url))
        self._check_database(url)
        checks.check_equals_clean_load(self.found, clean)

    def _run(
        self, command: Command, url: str, digest: str = "", scenarios: Path | None = None
    ) -> Loader:
        loader = run_command(self.inputs.arguments(command, digest), self._settings(url, scenarios))
        self.statements[command] = loader.statements
        return loader

    def _settings(self, url: str, scenarios: Path | None = None) -> dict[str, object]:
        return self.settings | {
            "DATABASE_URL": url,
            "SCENARIOS": scenarios or self.inputs.scenarios,
            "ABSORPTION": 30,  # Above 0, so that the impact rests on both curves and prices.
        }


def _hash_of(command: Command, edition: Edition) -> str:
    return sha256(command.file_of(edition)).hexdigest()

"""Counts what the faults did, and prints it."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from benchmarks.soak.faults import Fault

_COLUMNS = ("tried", "struck", "failed", "underived")


@dataclass(slots=True)
class Tally:
    by_fault: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    by_part: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    databases: int = 0
    revisions: int = 0
    successes: int = 0
    catch_ups: int = 0
    repeats: int = 0
    unfinished_imports: int = 0
    doubtful_days: int = 0
    withdrawals: int = 0
    restores: int = 0

    @property
    def struck(self) -> int:
        return sum(counts["struck"] for counts in self.by_fault.values())

    def add(
        self, fault: Fault, part: str, has_struck: bool, has_failed: bool, is_underived: bool
    ) -> None:
        """What became of the command counts only if the fault struck."""
        for counts in (self.by_fault[fault.__name__.replace("_", " ")], self.by_part[part]):
            counts.update(tried=1)
            if has_struck:
                counts.update(struck=1, failed=int(has_failed), underived=int(is_underived))

    def show(self) -> None:
        for title, rows in (("Fault", self.by_fault), ("Aimed at", self.by_part)):
            print(f"\n{title:<34}" + "".join(f"{column:>10}" for column in _COLUMNS))
            for name, counts in sorted(rows.items()):
                print(f"{name:<34}" + "".join(f"{counts[column]:>10,}" for column in _COLUMNS))
        print(f"\n{self.struck:,} faults struck, and {self.revisions:,} revisions were archived.")
        print(f"{self.successes} commands exited with 0, and had stored all that they were given.")
        print(f"{self.catch_ups} loads of an unchanged source derived all that a fault had left.")
        print(f"{self.repeats} price commands succeeded when they were repeated after a fault.")
        print(f"{self.unfinished_imports} imports were left unfinished, and none was applied.")
        print(f"{self.doubtful_days} doubtful days were left out of unforced imports.")
        print(f"{self.withdrawals} withdrawals and {self.restores} restores took effect.")
        print(f"{self.databases} databases ended equal to a clean load, as did their rebuilds.")

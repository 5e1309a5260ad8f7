"""What the soak needs of a command that stands apart from the loads of reports and prices."""

from pathlib import Path
from typing import Protocol


class Errand(Protocol):
    writes: str | Path
    """A table, so that there is something to roll back, or else the folder of its files."""

    def next_command(self, url: str) -> list[object]:
        """Prepare its inputs, and give its arguments."""

    def check(self, url: str, *, has_succeeded: bool) -> None:
        """Raises CheckError."""

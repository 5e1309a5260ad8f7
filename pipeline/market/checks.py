"""What should hold of stored data, and the findings that say where it does not."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Check:
    name: str
    """The `check_name` of `hupx.findings`, and of Dagster's asset check."""
    description: str
    severity: Literal["error", "warning"] = "warning"


@dataclass(frozen=True, slots=True)
class Finding:
    check: Check
    detail: str


VALID_FILE = Check("valid_file", "The file came in time, and its newest revision loads.", "error")
LOADED_FILE = Check("loaded_file", "Loading the file has not failed.", "error")
VALID_PRICES = Check("valid_prices", "A price file's day can be read.")
PLAUSIBLE_PRICES = Check("plausible_prices", "A day's prices are not doubtful.")

"""Dagster's code location."""

import gc

from pipeline.orchestration.assembly import as_code_location, assemble
from pipeline.settings import Settings

# Every run imports this module, and would otherwise scan all of Dagster's objects again and again.
gc.set_threshold(100_000)

defs = as_code_location(assemble(Settings.load().deployment()))

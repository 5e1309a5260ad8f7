"""Dagster's code location."""

from pipeline.orchestration.assembly import as_code_location, assemble
from pipeline.settings import Settings

defs = as_code_location(assemble(Settings.load().deployment()))

"""Dagster's code location."""

from pipeline import build_definitions
from pipeline.orchestration.assembly import as_code_location

defs = as_code_location(build_definitions())

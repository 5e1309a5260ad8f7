"""Dagster's code location."""

from pipeline.orchestration.assembly import build_definitions
from pipeline.settings import Settings

defs = build_definitions(Settings.load().deployment())

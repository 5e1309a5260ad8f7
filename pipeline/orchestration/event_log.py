"""The path by which `dagster.yaml` names the event log."""

from pipeline.orchestration.dagster_internals import OpenEventLog

__all__ = ["OpenEventLog"]

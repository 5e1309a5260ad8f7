"""Dagster: assets, checks, sensors and schedules around the steps in `pipeline.reports`."""

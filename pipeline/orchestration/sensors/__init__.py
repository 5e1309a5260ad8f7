"""What starts runs and reports to Dagster by itself: sensors and schedules."""

"""When the automation tries again what has failed, and when it says so."""

from datetime import datetime, timedelta

FAILURES_BEFORE_ALERT = 3
SLACK = timedelta(seconds=10)
"""A tick that comes a moment early still counts."""


def is_retry_due(failures: int, last_try: datetime, now: datetime) -> bool:
    """Retries come after 1, 2, 4 and 8 minutes, and then every 15."""
    minutes = min(2 ** min(max(failures - 1, 0), 4), 15)
    return now - last_try >= timedelta(minutes=minutes) - SLACK

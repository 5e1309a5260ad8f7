"""The sensor that delivers messages. It needs no run, so that it can say when runs do not start."""

import json
import time
from dataclasses import asdict

import dagster as dg

from pipeline.alerts import outbox
from pipeline.alerts.outbox import Outage
from pipeline.errors import DatabaseError
from pipeline.orchestration.deployment import Deployment

_SENDING_SECONDS = 15  # Dagster gives a sensor one minute, and the last message may stall.


def delivery_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=20, default_status=dg.DefaultSensorStatus.RUNNING)
    def waiting_messages(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Delivers alerts, briefs and watches, and says when the database is down."""
        now, stop_at = deployment.clock(), time.monotonic() + _SENDING_SECONDS
        for_alerts, for_briefs = deployment.destinations, deployment.subscription.destinations
        stored = json.loads(context.cursor or "null")
        outage = Outage(**stored) if stored else None
        try:
            with deployment.database.for_writing() as warehouse:
                if outage:
                    with warehouse.transaction() as connection:
                        outage.end(connection, for_alerts)
                    outage = None
                count = outbox.deliver(warehouse, for_alerts, for_briefs, now, stop_at)
                reason = f"Messages sent: {count}."
        except DatabaseError as error:
            reason = str(error)
            outage = outage or Outage.begin(reason)
            # Finding the database down can itself take most of the time.
            outage.announce(for_alerts, now, max(stop_at, time.monotonic() + 1))
        context.update_cursor(json.dumps(asdict(outage) if outage else None))
        return dg.SkipReason(reason)

    return waiting_messages

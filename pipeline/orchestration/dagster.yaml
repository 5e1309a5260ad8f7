# The Dagster instance of `hupx up`. A release that changes this file sets your edited one aside.
telemetry:
  enabled: false

nux:
  enabled: false

python_logs:
  python_log_level: WARNING

event_log_storage:
  module: pipeline.orchestration.dagster_internals
  class: OpenEventLog
  config:
    base_dir: history/runs  # Below this folder.

concurrency:
  runs:
    max_concurrent_runs: 4
    tag_concurrency_limits:
      - key: hupx/can_wait  # Every run but a load of today's or tomorrow's files.
        limit: 3  # Keep it below max_concurrent_runs, so that those always find room.
      - key: dagster/backfill
        limit: 2
      - key: hupx/slot
        value: prices
        limit: 1

run_coordinator:
  module: pipeline.orchestration.runs
  class: TodayFirstQueue
  config:
    dequeue_interval_seconds: 1

run_monitoring:
  enabled: true
  max_runtime_seconds: 3600

retention:
  sensor:
    purge_after_days: 7

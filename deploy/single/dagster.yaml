# Dagster under Compose: runs are processes in the daemon's container.
telemetry:
  enabled: false

nux:
  enabled: false

python_logs:
  python_log_level: WARNING

storage:
  postgres:
    postgres_url:
      env: DAGSTER_POSTGRES_URL

# The containers share no disk. All that a run has to say is in its events.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

retention:
  sensor:
    purge_after_days: 7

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

run_monitoring:
  enabled: true
  max_runtime_seconds: 3600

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
    max_concurrent_runs: 3
    tag_concurrency_limits:
      - key: dagster/backfill  # One slot always stays free for today's files.
        limit: 2

run_monitoring:
  enabled: true
  max_runtime_seconds: 3600

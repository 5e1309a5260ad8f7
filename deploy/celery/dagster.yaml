# Dagster under Compose's celery profile: each run goes to a worker.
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

run_launcher:
  module: pipeline.orchestration.celery_launcher
  class: WatchfulLauncher
  config:
    default_queue: dagster
    broker:
      env: CELERY_BROKER_URL
    backend:
      env: CELERY_RESULT_BACKEND

concurrency:
  runs:
    max_concurrent_runs: 4  # The number of workers.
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
  poll_interval_seconds: 60
  start_timeout_seconds: 900
  max_runtime_seconds: 3600

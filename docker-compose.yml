# Set POSTGRES_PASSWORD and the source in .env, then: docker compose up --detach --build
name: hupx

x-pipeline: &pipeline
  build: .
  init: true
  restart: unless-stopped
  env_file: .env
  environment:
    # Apart from the URLs, so that it may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    HUPX_DATABASE_URL: postgresql://hupx@postgres:5432/hupx
    # Dagster's storage starts with psycopg 3, but its backfills then fail.
    DAGSTER_POSTGRES_URL: postgresql+psycopg2://hupx@postgres:5432/dagster
    DAGSTER_HOME: /app/deploy/${DAGSTER_DEPLOYMENT:-single}
    DAGSTER_WEBSERVER_HOST: 0.0.0.0
    DAGSTER_WEBSERVER_PORT: "3000"
    CELERY_BROKER_URL: redis://redis:6379/0
    CELERY_RESULT_BACKEND: redis://redis:6379/1
  volumes:
    - ${DATA_FOLDER:-./data}:/data:ro
  logging: &logging
    driver: local
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: hupx  # init.sql makes it a plain role.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    ports:
      - 127.0.0.1:${POSTGRES_PORT:-5432}:5432
    volumes:
      - postgres:/var/lib/postgresql
      - ./deploy/init.sql:/docker-entrypoint-initdb.d/init.sql:ro
    logging: *logging
    healthcheck:
      # Over TCP, which stays closed until the first start has run init.sql.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=hupx]
      interval: 5s
      retries: 20

  migrate:
    <<: *pipeline
    command: [sh, -c, hupx db upgrade && dagster instance migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  webserver:
    <<: *pipeline
    command: [python, -m, pipeline.orchestration.service, webserver]
    ports:
      - 127.0.0.1:${UI_PORT:-3000}:3000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import os, urllib.request as r;
          r.build_opener(r.ProxyHandler({})).open(
          'http://127.0.0.1:%s/server_info' % os.environ['DAGSTER_WEBSERVER_PORT'])
      interval: 30s
      start_period: 60s

  daemon:
    <<: *pipeline
    command: [python, -m, pipeline.orchestration.service, daemon]
    healthcheck:
      test: [CMD, dagster-daemon, liveness-check]
      interval: 60s
      timeout: 30s
      start_period: 120s

  explorer:
    <<: *pipeline
    command: [hupx, explore, --host=0.0.0.0, --port=3001]
    ports:
      - 127.0.0.1:${EXPLORER_PORT:-3001}:3001
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import urllib.request as r;
          r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:3001/api/version')
      interval: 30s
      start_period: 30s

  redis:
    profiles: [celery]
    image: redis:7
    restart: unless-stopped
    logging: *logging
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 10s

  worker:
    <<: *pipeline
    profiles: [celery]
    # A new process for each run, and no run reserved while another worker is free.
    command:
      [celery, --app=dagster_celery.app, worker, --concurrency=1, --max-tasks-per-child=1,
       --disable-prefetch]
    # A worker that is asked to stop finishes its run first.
    stop_grace_period: 5m
    deploy:
      replicas: ${WORKERS:-4}
    depends_on:
      migrate:
        condition: service_completed_successfully
      redis:
        condition: service_healthy
    healthcheck:
      test: [CMD, sh, -c, celery --app=dagster_celery.app inspect ping --timeout=10 -d celery@$$(hostname)]
      interval: 60s
      timeout: 30s
      start_period: 60s

volumes:
  postgres:

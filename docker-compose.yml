# Kith on one machine. See docs/operations.md.
#
#   deploy/compose/new-env > .env
#   docker compose up --detach --build --wait
#   docker compose run --rm migrate org create "My Studio"
name: kith

x-kith: &kith
  image: kith:local
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-role: &role
  <<: *kith
  pull_policy: never
  restart: unless-stopped
  stop_grace_period: 40s
  # Every setting in .env reaches Kith, such as those of providers, social logins and backups.
  env_file: [{ path: .env, required: false }]
  environment: &settings
    # These are in .env too, and are not for a process that serves the public.
    POSTGRES_PASSWORD: ""
    KITH_OWNER_PASSWORD: ""
    TEMPORAL_PASSWORD: ""
    KITH_DATABASE_URL: postgres://kith_server:${KITH_SERVER_PASSWORD:?run deploy/compose/new-env > .env}@postgres:5432/kith
    KITH_MASTER_KEY: ${KITH_MASTER_KEY:?}
    KITH_OTHER_MASTER_KEYS: ${KITH_OTHER_MASTER_KEYS:-}
    KITH_BASE_URL: ${KITH_BASE_URL:?}
    KITH_TRUSTED_PROXIES: ${KITH_TRUSTED_PROXIES:-}
    KITH_METRICS_LISTEN: ":9090"
    KITH_TEMPORAL_ADDRESS: temporal:7233
    KITH_TEMPORAL_UI_URL: http://localhost:8233
    KITH_S3_ENDPOINT: http://minio:9000
    KITH_S3_ACCESS_KEY: ${S3_ACCESS_KEY:?}
    KITH_S3_SECRET_KEY: ${S3_SECRET_KEY:?}
    KITH_MAIL_CATCHER_URL: smtp+plain://mail:1025
    KITH_SMTP_URL: ${KITH_SMTP_URL:-}
    KITH_SMTP_FROM: ${KITH_SMTP_FROM:-kith@example.com}
  healthcheck:
    test: [CMD, /kith, health]
    interval: 5s
    retries: 12
  depends_on:
    migrate: { condition: service_completed_successfully }
    temporal: { condition: service_healthy }
    minio: { condition: service_healthy }

services:
  api:
    <<: *role
    command: [api]
    ports: ["${KITH_PORT:-8000}:8000"]

  worker:
    <<: *role
    command: [worker]
    volumes: &backups ["${KITH_BACKUP_VOLUME:-backups}:/backups"]

  # docker compose stop api worker; docker compose run --rm restore NAME
  restore:
    <<: *kith
    profiles: [tools]
    pull_policy: never
    entrypoint: [/kith, restore]
    env_file: [{ path: .env, required: false }]
    environment:
      <<: *settings
      KITH_DATABASE_URL: postgres://kith_owner:${KITH_OWNER_PASSWORD:?}@postgres:5432/kith
    volumes: *backups
    depends_on:
      postgres: { condition: service_healthy }
      minio: { condition: service_healthy }

  migrate:
    <<: *kith
    build: { context: ., dockerfile: deploy/Dockerfile }
    command: [migrate]
    environment:
      KITH_DATABASE_URL: postgres://kith_owner:${KITH_OWNER_PASSWORD:?}@postgres:5432/kith
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:17.6
    restart: unless-stopped
    shm_size: 512mb
    # Errors and statements quote values, which may be personal, so the log holds neither.
    command: [postgres, -c, max_connections=300, -c, shared_buffers=512MB, -c, jit=off, -c, random_page_cost=1.1,
              -c, log_min_messages=log, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
      KITH_OWNER_PASSWORD: ${KITH_OWNER_PASSWORD:?}
      KITH_SERVER_PASSWORD: ${KITH_SERVER_PASSWORD:?}
      TEMPORAL_PASSWORD: ${TEMPORAL_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./deploy/compose/databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      # Over TCP, which the image's first, temporary server does not offer.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 60

  temporal-schema:
    image: temporalio/admin-tools:${TEMPORAL_VERSION:-1.32.1}
    command: [/bin/sh, /temporal-schema]
    environment:
      SQL_PLUGIN: postgres12_pgx
      SQL_HOST: postgres
      SQL_PORT: "5432"
      SQL_USER: temporal
      SQL_PASSWORD: ${TEMPORAL_PASSWORD:?}
    volumes: ["./deploy/compose/temporal-schema:/temporal-schema:ro"]
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    image: temporalio/server:${TEMPORAL_VERSION:-1.32.1}
    restart: unless-stopped
    environment:
      DB: postgres12_pgx
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${TEMPORAL_PASSWORD:?}
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic.yaml
    volumes: ["./deploy/compose/temporal.yaml:/etc/temporal/dynamic.yaml:ro"]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 2s
      retries: 60
    depends_on:
      temporal-schema: { condition: service_completed_successfully }

  temporal-ui:
    image: temporalio/ui:2.54.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_DEFAULT_NAMESPACE: kith
      TEMPORAL_CSRF_COOKIE_INSECURE: "true"
      TEMPORAL_DISABLE_NEWS_FETCH: "true"
    ports: ["127.0.0.1:8233:8080"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/healthz"]
      interval: 5s
      retries: 12
    depends_on:
      temporal: { condition: service_healthy }

  minio:
    # MinIO's own images are gone. This fork keeps its settings and its format on disk.
    # Kith makes plain S3 calls, so any S3 service can take its place.
    image: ${MINIO_IMAGE:-pgsty/silo:RELEASE.2026-09-16T00-00-00Z}
    restart: unless-stopped
    command: [server, /data]
    environment:
      MINIO_ROOT_USER: ${S3_ACCESS_KEY:?}
      MINIO_ROOT_PASSWORD: ${S3_SECRET_KEY:?}
      MINIO_BROWSER: "off"
    volumes: ["objects:/data"]
    healthcheck:
      test: [CMD, mc, ready, local]
      interval: 2s
      retries: 60

  # Catches all mail until .env names a mail server, SendGrid or Brevo.
  mail:
    image: axllent/mailpit:v1.27.11
    restart: unless-stopped
    ports: ["127.0.0.1:8025:8025"]
    healthcheck:
      test: [CMD, /mailpit, readyz]
      interval: 5s
      retries: 12

volumes:
  postgres:
  objects:
  backups:

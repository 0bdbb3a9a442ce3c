# docker compose --file deploy/compose.yaml up --build
# Set POSTGRES_PASSWORD (letters and digits), SETTLEMENT_PORTAL_SECRET_KEY and
# SETTLEMENT_PORTAL_URL first, and put a TLS proxy in front of port 8000.
name: settlement-portal

x-portal: &portal
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  stop_grace_period: 2m
  environment:
    DATABASE_URL: postgres://settlement:${POSTGRES_PASSWORD:?}@postgres/settlement
    REDIS_URL: redis://valkey:6379/0
    SETTLEMENT_PORTAL_SECRET_KEY: ${SETTLEMENT_PORTAL_SECRET_KEY:?}
    SETTLEMENT_PORTAL_URL: ${SETTLEMENT_PORTAL_URL:?}
  # The image sets the home. Each container has its own, since a home records process ids, and
  # they share the store within it.
  volumes:
    - store:/var/lib/settlement-portal/store
  depends_on:
    postgres:
      condition: service_healthy
    valkey:
      condition: service_started

services:
  web:
    <<: *portal
    command: serve --only web --host 0.0.0.0
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *portal
    command: serve --only worker
    # Niceness counts only within a container. Against the usual 1024, runs give way to pages.
    cpu_shares: 512

  scheduler:
    <<: *portal
    command: serve --only scheduler

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: settlement
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username settlement
      interval: 5s
      retries: 20

  valkey:
    image: valkey/valkey:9
    restart: unless-stopped

volumes:
  postgres:
  store:

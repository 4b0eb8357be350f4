# PRESAGE_ADMIN_KEY=… POSTGRES_PASSWORD=… docker compose up --build
x-presage: &presage
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    DATABASE_URL: postgres://presage@postgres/presage
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    REDIS_URL: redis://redis:6379
    PRESAGE_ADMIN_KEY: ${PRESAGE_ADMIN_KEY:?set PRESAGE_ADMIN_KEY}
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }

services:
  api:
    <<: *presage
    command: [serve, --no-worker]
    ports: ['127.0.0.1:3000:3000']
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:3000/health/ready').then((r) => process.exit(r.ok ? 0 : 1))"]
      interval: 10s

  worker:
    <<: *presage
    command: [worker]
    deploy: { replicas: 2 }

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: presage
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: [postgres:/var/lib/postgresql]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, presage]
      interval: 2s
      retries: 30

  # It needs no volume: the queue is rebuilt from Postgres.
  redis:
    image: redis:8
    restart: unless-stopped
    command: [redis-server, --maxmemory-policy, noeviction]

volumes:
  postgres:

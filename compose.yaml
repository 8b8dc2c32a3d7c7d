# Each role in a container of its own. See docs/scaling.md.
x-memoryui: &memoryui
  build: .
  init: true
  restart: unless-stopped
  environment:
    DATABASE_URL: postgresql://memoryui:${POSTGRES_PASSWORD:?Set it to letters and digits}@postgres/memoryui
    CELERY_BROKER_URL: redis://redis:6379/0
    MEMORYUI_SECRET_KEY: ${MEMORYUI_SECRET_KEY:?Set it to at least 32 random characters}
    MEMORYUI_LOG_FORMAT: json
  volumes:
    - models:/models
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_started}

services:
  web:
    <<: *memoryui
    command: serve --only web
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
  worker:
    <<: *memoryui
    command: serve --only worker
  beat:
    <<: *memoryui
    command: serve --only beat
  postgres:
    image: pgvector/pgvector:pg18
    restart: unless-stopped
    shm_size: 1gb
    # An error would otherwise put its statement, and so a conversation, into the log.
    command: -c log_min_error_statement=panic -c log_error_verbosity=terse -c jit=off -c random_page_cost=1.1
    environment:
      POSTGRES_USER: memoryui
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, memoryui]
      interval: 2s
      retries: 30
  redis:
    image: redis:8
    restart: unless-stopped
    command: [redis-server, --save, ""]  # It only wakes workers.

volumes:
  models:
  postgres:

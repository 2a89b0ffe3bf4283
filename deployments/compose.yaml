# A Prefect server on PostgreSQL, and one worker for one project.
#
#   export GARANSI_PROJECT=/srv/warranty/fleet GARANSI_USER=$(id -u):$(id -g) POSTGRES_PASSWORD=…
#   docker compose --file deployments/compose.yaml up --build --detach
name: garansi

x-garansi: &garansi
  build:
    context: ..
    dockerfile: deployments/Dockerfile
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for Prefect's database}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "prefect"]
      interval: 5s
      retries: 20

  server:
    <<: *garansi
    command: ["prefect", "server", "start", "--host", "0.0.0.0"]
    environment:
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200,http://localhost:4200
      # On disk, so that a restart in mid-run does not forget who holds the project's one slot.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
    volumes:
      - server:/var/lib/garansi
    ports:
      - "127.0.0.1:4200:4200"  # the server has no login
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:4200/api/health")
      interval: 5s
      start_period: 180s

  worker:
    <<: *garansi
    user: ${GARANSI_USER:-1000:1000}
    # Each start registers the schedule again, from the project's warranty.toml.
    command:
      - sh
      - -c
      - garansi deploy /project && exec prefect worker start --pool garansi --type process
    environment:
      PREFECT_API_URL: http://server:4200/api
      PREFECT_UI_URL: http://127.0.0.1:4200
      # Passed on if set. List here the variables that `webhook_env` and `password_env` name.
      RESERVE_WEBHOOK:
    volumes:
      - ${GARANSI_PROJECT:?give the absolute path of the project's folder}:/project
    stop_signal: SIGINT
    depends_on:
      server:
        condition: service_healthy

volumes:
  postgres:
  server:

# One image for the server and the worker, so that both have the same Prefect. From the root:
#   docker build --file deployments/Dockerfile --tag garansi .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/garansi \
    && /opt/garansi/bin/pip install --no-cache-dir --constraint /source/constraints.txt \
        "/source[database]" "psycopg[binary]"

FROM python:3.11-slim
COPY --from=build /opt/garansi /opt/garansi
# Any user id may run it, so that the worker can be the owner of the project's folder.
RUN install --directory --mode 1777 /var/lib/garansi
ENV PATH=/opt/garansi/bin:$PATH \
    HOME=/var/lib/garansi \
    PREFECT_HOME=/var/lib/garansi/prefect \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
USER 1000:1000
WORKDIR /var/lib/garansi
CMD ["garansi", "--help"]

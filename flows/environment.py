"""Defaults for Prefect. A user's own environment overrides each of them."""

import os

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # The temporary server needs longer than Prefect's 20 s to create its database.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # It also prints tracebacks of cancelled services as it stops after a good run.
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}


def quieten_prefect() -> None:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)

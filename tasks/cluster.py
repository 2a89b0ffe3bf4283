"""A Dask cluster for one run. Only this module needs the `dask` extra."""

import logging
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import KilledWorker
from distributed.client import FutureCancelledError
from distributed.comm.core import CommClosedError
from prefect import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect_dask.task_runners import DaskTaskRunner

from ..schemas.compute import ComputeSettings
from ..schemas.errors import ClusterAwayError

WORKER_WAIT_SECONDS = 120


class Cluster:
    def __init__(self, compute: ComputeSettings) -> None:
        self.name = compute.runner
        local = {
            "n_workers": compute.workers or os.cpu_count(),
            "threads_per_worker": 1,
            "host": "127.0.0.1",
            "dashboard_address": None,
            "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            "silence_logs": logging.CRITICAL,
        }
        self.runner: Any = (
            DaskTaskRunner(cluster_kwargs=local)
            if compute.runner == "processes"
            else DaskTaskRunner(address=compute.runner)
        )

    def require_a_worker(self) -> None:
        try:
            self.runner.client.wait_for_workers(1, WORKER_WAIT_SECONDS)
        except OSError as error:  # which a time-out is too
            raise ClusterAwayError(f"no Dask worker answers at {self.name}: {error}") from None

    def wait(self, future: Any) -> None:
        """By itself Dask would wait for ever once its last worker has gone."""
        checked = time.monotonic()
        while not future.wrapped_future.done():
            time.sleep(0.05)
            if time.monotonic() > checked + 1:
                self.require_a_worker()
                checked = time.monotonic()


@contextmanager
def open_cluster(compute: ComputeSettings) -> Iterator[Cluster]:
    cluster = Cluster(compute)
    # With no server set, each worker would start a temporary one of its own.
    server = temporary_settings({PREFECT_API_URL: str(get_client(sync_client=True).api_url)})
    with server, cluster.runner, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        cluster.require_a_worker()
        try:
            yield cluster
        except (KilledWorker, CommClosedError, FutureCancelledError) as error:
            raise ClusterAwayError(f"the Dask cluster lost the run's work: {error}") from None

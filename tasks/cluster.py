"""A Dask cluster for one run. Only this module needs the `dask` extra."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import KilledWorker
from distributed.client import FutureCancelledError
from distributed.comm.core import CommClosedError
from prefect.utilities.annotations import quote
from prefect_dask.task_runners import DaskTaskRunner

from ..schemas.errors import ClusterAwayError

WORKER_WAIT_SECONDS = 120


class Cluster(DaskTaskRunner):
    def submit(self, task: Any, parameters: dict[str, Any], *more: Any, **keywords: Any) -> Any:
        """Dask would hand a quoted value to the task inside a tuple."""
        plain = {name: x.unquote() if isinstance(x, quote) else x for name, x in parameters.items()}
        return super().submit(task, plain, *more, **keywords)

    def wait_for(self, future: Any) -> None:
        self.wait(future.wrapped_future)

    def wait(self, future: Any) -> None:
        """By itself Dask would wait for ever once its last worker has gone."""
        checked = time.monotonic()
        while not future.done():
            time.sleep(0.05)
            if time.monotonic() > checked + 1:
                self.require_a_worker()
                checked = time.monotonic()

    def require_a_worker(self) -> None:
        try:
            self.client.wait_for_workers(1, WORKER_WAIT_SECONDS)
        except OSError as error:  # which a time-out is too
            raise ClusterAwayError(f"no Dask worker answers at {self.address}: {error}") from None


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    with Cluster(address=address) as cluster, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        cluster.require_a_worker()
        try:
            yield cluster
        except (KilledWorker, CommClosedError, FutureCancelledError) as error:
            raise ClusterAwayError(f"the Dask cluster lost the run's work: {error}") from None

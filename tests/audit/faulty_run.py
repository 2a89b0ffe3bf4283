"""A run and its close, in a process of their own that a test can stop or starve.

The test gives `folder`, `as_of`, `pipe`, and at most one of `pause_at` and `room`.
"""

import resource
from datetime import date
from pathlib import Path

from garansi.schemas.errors import GaransiError
from garansi.schemas.project import load_project
from garansi.tasks.steps.recording import recorded_run
from garansi.tasks.steps.results.estimating import estimate
from garansi.warehouse import chain, closes, export
from garansi.warehouse.runs import StoredRun


def main(folder, as_of, pipe, pause_at=None, room=None):
    def reach(stage):
        if stage == pause_at:
            pipe.send("paused")
            pipe.recv()

    def pause_after(module, name, stage):
        function = getattr(module, name)
        setattr(module, name, lambda *given: (function(*given), reach(stage))[0])

    pause_after(chain, "seal", "publish")
    pause_after(export, "_write", "export")
    pause_after(closes, "seal", "close")
    if room is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try:
        with recorded_run(load_project(Path(folder)), date.fromisoformat(as_of)) as run:
            run.ingest(False)
            reach("ingest")
            run.validate()
            reach("validate")
            book = run.derive_gaps()
            reach("gaps")
            run.cost(estimate(book, run.method))
            run.roll_forward()
            reach("cost")
            run.publish()
            export.export_views(run.warehouse, Path(folder))
            if pause_at == "close":
                closes.close_run(StoredRun(run.warehouse, run.run_id), "controller", None)
        pipe.send(run.run_id)
    except GaransiError as error:
        pipe.send(f"{type(error).__name__}: {error}")


main(**globals()["arguments"])

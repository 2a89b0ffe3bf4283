"""A run and its close, in a process of their own that a test can stop or starve.

The test gives `folder`, `as_of`, `pipe`, and at most one of `pause_at` and `room`.
"""

import resource
from datetime import date
from pathlib import Path

from garansi.schemas.errors import GaransiError
from garansi.schemas.project import load_project
from garansi.tasks.steps import recording, run
from garansi.warehouse import closes, export


def main(folder, as_of, pipe, pause_at=None, room=None):
    def reach(stage):
        if stage == pause_at:
            pipe.send("paused")
            pipe.recv()

    def pause_after(module, name, stage):
        function = getattr(module, name)
        setattr(module, name, lambda *given: (function(*given), reach(stage))[0])

    pause_after(recording, "ingest", "ingest")
    pause_after(run, "validate", "validate")
    pause_after(run, "derive_gaps", "gaps")
    pause_after(run, "roll_forward", "cost")
    pause_after(recording, "record_run", "publish")
    pause_after(export, "_write", "export")
    pause_after(closes, "seal", "close")
    if room is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try:
        project = load_project(Path(folder))
        with recording.published_run(project, date.fromisoformat(as_of)) as stored:
            export.export_views(stored.warehouse, Path(folder))
            if pause_at == "close":
                closes.close_run(stored, "controller", None)
        pipe.send(stored.run_id)
    except GaransiError as error:
        pipe.send(f"{type(error).__name__}: {error}")


main(**globals()["arguments"])

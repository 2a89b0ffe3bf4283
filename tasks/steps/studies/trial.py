"""A run on a throw-away copy of the warehouse, for the commands that write nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from ....schemas.project import Project
from ....warehouse.connection import open_copy
from ..prepare.loading import load_files
from ..run import Run


@contextmanager
def trial_run(project: Project, as_of: date) -> Iterator[Run]:
    """The run that `garansi run` would start now, with its files loaded."""
    with open_copy(project.warehouse) as warehouse:
        run = Run(warehouse, project.settings, as_of, "trial")
        loaded = load_files(warehouse, project, sealed=False)
        run.take(loaded.inputs)
        run.notes += loaded.notes
        yield run

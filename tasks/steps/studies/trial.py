"""A run on a throw-away copy of the warehouse, for the commands that write nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from ....schemas.project import Project
from ....warehouse.connection import open_copy
from ..store import TRIAL, Store, open_store


@contextmanager
def trial_run(project: Project, as_of: date, with_history: bool = True) -> Iterator[Store]:
    """What `garansi run` would start from now; or, without history, an empty warehouse."""
    with open_copy(project.warehouse if with_history else None) as warehouse:
        yield open_store(warehouse, project, as_of, TRIAL)

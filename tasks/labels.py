"""The project's name on what Prefect shows: flow runs and artifacts."""

import hashlib
import re
import string
from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.schemas.actions import ArtifactCreate
from prefect.runtime import flow_run

from ..models.accounting.time_value import last_month_end
from ..reports.summary import markdown_summary
from ..schemas.printable import one_line
from ..schemas.project import project_folder
from .server import current_server
from .steps.schedule.notices import name_of

_LONGEST = 80
_ESCAPED = str.maketrans({mark: f"\\{mark}" for mark in string.punctuation})


def project_label() -> str:
    """Prefect refuses some characters in names."""
    name = name_of(project_folder(Path(flow_run.get_parameters()["project"])))
    return re.sub(r"[/%&<>]", "-", one_line(name))[:_LONGEST]


def month_label() -> str:
    as_of = flow_run.get_parameters().get("as_of") or last_month_end(date.today())
    return f"{project_label()} as of {as_of}"


def artifact_key(name: str) -> str:
    """A key has only a to z, digits and dashes. A hash keeps apart the names that lose any."""
    slug = re.sub(r"[^a-z0-9]+", "-", name.lower())[:_LONGEST].strip("-")
    mark = hashlib.sha256(name.encode()).hexdigest()[:8] if slug != name else ""
    return "-".join(filter(None, ("warranty-reserve", slug, mark)))


def show_artifact(name: str, summary: dict[str, Any]) -> None:
    artifact = ArtifactCreate(
        key=artifact_key(name),
        type="markdown",
        description=f"Warranty reserve of {one_line(name).translate(_ESCAPED)} "
        f"as of {summary['as_of']}",
        data=markdown_summary(summary),
        flow_run_id=UUID(flow_run.get_id()),
    )
    if not (server := current_server.get()).is_lost:
        server.ask(lambda client: client.create_artifact(artifact))

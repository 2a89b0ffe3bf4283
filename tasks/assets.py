"""A run's inputs and outputs as Prefect assets, from which Prefect draws their lineage."""

import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from prefect.assets import Asset, AssetProperties

from ..intake.sources import file_and_sheet, is_query
from ..schemas.printable import one_line
from ..schemas.project import Project
from ..schemas.secrets import without_secrets
from ..warehouse.export import FOLDER
from ..warehouse.inputs import Input
from ..warehouse.migrate import public_views

_MOST_FILES = 20  # of one table, the latest: an event may name 100 resources in all
_LONGEST_KEY = 512


def input_assets(project: Project, inputs: Sequence[Input]) -> list[Asset]:
    assets = []
    for role in project.settings.roles():
        names = dict.fromkeys(file_and_sheet(x.file)[0] for x in inputs if x.role == role)
        for name in list(names)[-_MOST_FILES:]:
            if is_query(name):
                database = project.settings.source(role).database or "query://"
                assets.append(_asset(project, f"{_database(project, database)}/{role}", role))
            else:
                where = name if "://" in name else _file(project.folder / name)
                assets.append(_asset(project, where.rpartition("::")[2], name))
    return assets


def warehouse_asset(project: Project) -> Asset:
    return _asset(project, _file(project.warehouse), "warehouse")


def output_assets(project: Project) -> list[Asset]:
    """The reports, and each view where dashboards read it."""
    reports = _asset(project, _file(project.folder / "reports"), "reports")
    publish = project.settings.publish
    place, ending = _file(project.folder / FOLDER), ".parquet"
    if publish.database:
        place = "/".join(filter(None, (_database(project, publish.database), publish.schema_name)))
        ending = ""
    return [reports, *(_asset(project, f"{place}/{v}{ending}", v) for v in public_views())]


def _file(path: Path, scheme: str = "file") -> str:
    return f"{scheme}://localhost/{path.resolve().as_posix().lstrip('/')}"


def _database(project: Project, address: str) -> str:
    """Its kind, host and name: no user, and none of the options."""
    found = re.match(r"([A-Za-z]\w*)[^:]*://(?:[^/]*@)?([^/?;]*)([^?;]*)", without_secrets(address))
    kind, host, name = found.groups() if found else ("database", "", "")
    if kind == "sqlite":
        return _file(project.folder / name[1:], kind)
    return f"{kind}://{host or 'localhost'}{name.rstrip('/')}"


def _asset(project: Project, where: str, what: str) -> Asset:
    """A key cannot hold spaces, most punctuation or %, so they are spelt as in a URL with ~."""
    scheme, _, rest = where.partition("://")
    rest = quote(rest, safe="/:", errors="replace").replace("%", "~")
    key = f"{re.sub(r'[^a-z0-9]', '', scheme.lower())}://{'localhost' * (rest[:1] == '/')}{rest}"
    name = one_line(f"{project.settings.name_in(project.folder)}: {what}")[:200]
    return Asset(key=key[:_LONGEST_KEY], properties=AssetProperties(name=name))

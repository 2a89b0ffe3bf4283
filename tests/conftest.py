import json
import os
import shutil
import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pytest
from hypothesis import settings

# Two test processes share the cores; idle BLAS threads only get in their way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def field():
    """Field data that carries other people's licences, and so is not in the repository."""
    folder = Path(os.environ.get("GARANSI_FIELD_DATA", ROOT.parent / "shared" / "data" / "field"))
    if not folder.is_dir():
        pytest.skip("no field data: set GARANSI_FIELD_DATA to the folder that holds it")
    return folder


@pytest.fixture
def example(tmp_path):
    """A copy of an example project, with more settings if given."""

    def copy(name, more=""):
        folder = tmp_path / name
        leftovers = shutil.ignore_patterns("warehouse.*", "reports")
        shutil.copytree(ROOT / "examples" / name, folder, ignore=leftovers)
        with (folder / "warranty.toml").open("a") as file:
            file.write(more)
        return folder

    return copy


@pytest.fixture
def project(tmp_path):
    """A project from the text of its files. The model is pinned, as the simplest one."""

    def write(repairs, units=None, name="project", top="", **tables):
        folder = tmp_path / name
        folder.mkdir(exist_ok=True)
        (folder / "repairs.csv").write_text(repairs)
        tables = {
            "warranty": "days = 730",
            "costs": "per_repair = 100",
            "model": 'process = "renewal"\nfamily = "exponential"',
            "repairs": 'files = "repairs*.csv"\n' + tables.pop("log", ""),
            **tables,
        }
        if units is not None:
            (folder / "units.csv").write_text(units)
            tables["units"] = 'files = "units*.csv"\n' + tables.pop("fleet", "")
        text = "".join(f"[{table}]\n{body}\n" for table, body in tables.items())
        (folder / "warranty.toml").write_text(f"{top}\n{text}")
        return folder

    return write


@pytest.fixture(scope="session")
def run_plain():
    """The monthly run's steps without Prefect and without reports. Returns the summary."""
    from garansi.reports.summary import summarise
    from garansi.schemas.project import load_project
    from garansi.tasks.steps.recording import published_run

    def run(folder, as_of="2026-10-31", accept_loss=False):
        with published_run(
            load_project(folder), date.fromisoformat(str(as_of)), accept_loss
        ) as run:
            return summarise(run)

    return run


@pytest.fixture(scope="session")
def sql():
    """Query a project's warehouse as any DuckDB client would."""
    import duckdb

    def query(folder, text, write=False):
        with duckdb.connect(folder / "warehouse.duckdb", read_only=not write) as connection:
            return connection.execute(text).fetchall()

    return query


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """The command line, in this process."""
    from garansi.cli import main

    def call(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["garansi", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return call

"""Freeze a small project in the current warehouse format: `python tests/audit/frozen/freeze.py`.

Run it once for each new format, and commit the archive. Never make an earlier format's archive
again: it stands for the warehouses that users of that release have.
"""

import json
import tarfile
import tempfile
from datetime import date
from pathlib import Path

import duckdb

from garansi.schemas.project import load_project
from garansi.simulated import write_fleet
from garansi.tasks.steps.recording import recorded_run
from garansi.tasks.steps.results.estimating import estimate
from garansi.warehouse.closes import close_run
from garansi.warehouse.migrate import format_version, public_views
from garansi.warehouse.runs import StoredRun

SETTINGS = """
[accounting]
discount_rate = 0.04

[[adjustments]]
product = "machine"
amount = 500
reason = "A simulated recall"
"""
NOVEMBER, DECEMBER = date(2025, 11, 30), date(2025, 12, 31)


def close(folder, month, restatement=None):
    with recorded_run(load_project(folder), month) as run:
        run.ingest(False)
        run.validate()
        run.cost(estimate(run.derive_gaps(), run.method))
        run.roll_forward()
        run.publish()
        close_run(StoredRun(run.warehouse, run.run_id), "controller", restatement)


def contents(connection):
    """What the test expects of the views under every later release."""
    closes = "SELECT run_id, provision::TEXT, chain_hash FROM closes ORDER BY close_id"
    views = {name: connection.table(name) for name in public_views()}
    return {
        "closes": connection.execute(closes).fetchall(),
        "views": {name: {"columns": v.columns, "rows": len(v)} for name, v in views.items()},
    }


def freeze(folder):
    write_fleet(folder, "late-reports", units=150, as_of=NOVEMBER, through=date(2026, 1, 31))
    settings = folder / "warranty.toml"
    close(folder, NOVEMBER)
    close(folder, DECEMBER)
    settings.write_text(settings.read_text() + SETTINGS)
    close(folder, DECEMBER, "The recall was decided in December")
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        (folder / "contents.json").write_text(json.dumps(contents(connection)))
        target = Path(__file__).with_name(f"format-{format_version(connection)}.tar.xz")
    with tarfile.open(target, "w:xz") as archive:
        for name in ("warehouse.duckdb", "warranty.toml", "units.csv", "repairs.csv"):
            archive.add(folder / name, name, filter=anonymous)
        archive.add(folder / "contents.json", "contents.json", filter=anonymous)
    return target


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(freeze(Path(scratch)))

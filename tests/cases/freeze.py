"""Freeze a close of files that release 1 misread: `python tests/cases/freeze.py`, with its Python.

The archive stands for a warehouse that a user of that release has, so it is never made again.
"""

import runpy
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
SETTINGS = """# Simulated data.
[repairs]
files = "claims*.csv"
max_rejected = 0.1
[units]
files = "units.csv"
[warranty]
months = 24
[model]
process = "renewal"
family = "exponential"
"""
# Each claim's lines, as their cost, line and status: equal lines, a rebill, an open claim, a text.
LINES = (
    ("100,Labour,Paid", "100,Parts,Paid"),
    ("200,,Paid", "-200,,Paid", "200,,Paid"),
    ("0,,Open",),
    ("200,,Paid", ",Text,Paid"),
)


def write(folder):
    claims, units = (
        (HERE / "exports" / name).read_text().splitlines()
        for name in ("clean/claims.csv", "expiry-dates/units.csv")
    )
    rows = ["Claim No,Serial No,Repair Date,Cost,Line,Status,Part"]
    for n, row in enumerate(claims[1:]):
        part = "Pump" if n % 3 == 0 else f"leak {n}"
        rows += [f"{row.rpartition(',')[0]},{line},{part}" for line in LINES[n % 4]]
    (folder / "claims.csv").write_text("\n".join([*rows, "C001,,,5,,Paid,", ""]))
    units = [f"{units[0]},Qty", *(f"{row},1" for row in units[1:])]
    units += ["OLD,P1,1970-01-01,,1", "BACK,P1,2026-01-01,,1", "BACK,P1,2026-02-01,,-1", ""]
    (folder / "units.csv").write_text("\n".join(units))
    (folder / "warranty.toml").write_text(SETTINGS)


if __name__ == "__main__":
    frozen = runpy.run_path(str(HERE.parent / "audit" / "frozen" / "freeze.py"))
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch))
        frozen["close"](scratch, "2026-05-31")
        with tarfile.open(HERE / "format-1-misread.tar.xz", "x:xz") as archive:
            for name in ("claims.csv", "units.csv", "warehouse.duckdb", "warranty.toml"):
                archive.add(Path(scratch, name), name, filter=frozen["anonymous"])

"""Freeze a release's closes and its surface: `python tests/audit/frozen/freeze.py [PROJECT ...]`.

Run it with that release's Python, once for each released format, and commit what it writes. It
uses only the commands, and it keeps any file that is there: an archive stands for the warehouses
that users of its release have. All the fleets are simulated.
"""

import contextlib
import io
import json
import os
import runpy
import sys
import tarfile
import tempfile
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np

from garansi.cli import build
from garansi.warehouse.migrate import MIGRATIONS

HERE = Path(__file__).parent
FORMAT = len(list(MIGRATIONS.glob("*.sql")))
CLOSES, LAST_DAY = ("2025-11-30", "2025-12-31"), date(2026, 1, 31)
FILES = '[repairs]\nfiles = "repairs*.csv"\ncovers = "warranty"\n[units]\nfiles = "units*.csv"\n'
WEIBULL = '[model]\nprocess = "renewal"\nfamily = "weibull"\n'
RATES = "[accounting]\ndiscount_rate = 0.04\ninflation = 0.03\n"
RECALL = '[[adjustments]]\nproduct = "{}"\namount = 500\nreason = "A simulated recall"\n'


def fleet(folder, products, *, lag=0, usage=np.inf, read=0.0, bad_month=None, metered=False):
    """Weibull lives within 730 days of cover. `products` maps a name to its number of units, its
    days of sales, and the scale of each component. Plant B's parts last 0.6 times as long."""
    rng = np.random.default_rng(0)
    units = ["unit,product,sold,plant,price" + ",usage,usage_date" * metered]
    repairs = ["claim,unit,component,date,cost" + ",reported" * bool(lag) + ",usage" * metered]
    for product, (count, days, components) in products.items():
        for number in range(count):
            unit, age = f"{product[0].upper()}{number}", int(rng.integers(days))
            sold, plant = LAST_DAY - timedelta(age), "AB"[number % 2]
            rate = rng.lognormal(np.log(50), 0.5) if metered else 0.0
            seen = age - 70
            reading = f",{rate * seen:.0f},{sold + timedelta(seen)}"
            reading = reading if seen > 0 and rng.random() < read else ",,"
            units.append(f"{unit},{product},{sold},{plant},{800 + number % 5}" + reading * metered)
            for component, scale in components.items():
                scale *= (0.6 if plant == "B" else 1) * (0.1 if sold.month == bad_month else 1)
                lives = scale * (50 / rate if metered else 1) ** 0.5 * rng.weibull(1.5, 40)
                for day in np.cumsum(np.ceil(lives)).astype(int).tolist():
                    wait = int(rng.exponential(lag))
                    if day + wait > age or day > 730 or rate * day > usage:
                        continue
                    cost, when = rng.lognormal(4.6, 0.4), sold + timedelta(day)
                    row = f"C{len(repairs)},{unit},{component},{when},{cost:.2f}"
                    row += f",{when + timedelta(wait)}" * bool(lag)
                    repairs.append(row + f",{rate * day:.0f}" * metered)
    (folder / "units.csv").write_text("\n".join(units) + "\n")
    (folder / "repairs.csv").write_text("\n".join(repairs) + "\n")


# Each project's products, the options of its fleet, and its settings after `days = 730`.
PROJECTS = {
    "restated": ({"machine": (150, 900, {"motor": 900})}, {"lag": 30}, RATES),
    "usage": (
        {"car": (240, 900, {"clutch": 1300})},
        {"metered": True, "usage": 30_000, "read": 0.1, "lag": 20},
        "usage = 30000\n" + RATES,
    ),
    "refunds": (
        {"battery": (120, 900, {"cell": 900}), "tyre": (120, 900, {"tread": 900})},
        {"lag": 15},
        '[warranty.products.tyre]\npolicy = "combined"\nfree_days = 180\n'
        '[[warranty.products.battery.changes]]\nsold_from = 2025-01-01\npolicy = "pro-rata"\n'
        + WEIBULL
        + "[accounting]\ndiscount_rate = 0.05\n",
    ),
    "usage-refunds": (
        {"tyre": (150, 900, {"tread": 900})},
        {"metered": True, "usage": 30_000, "read": 0.3},
        'usage = 30000\npolicy = "pro-rata"\n' + WEIBULL,
    ),
    "covariates": (
        {"pump": (160, 900, {"seal": 900})},
        {"lag": 10},
        '[model]\ncovariates = ["plant"]\n',
    ),
    "borrowing": (
        {
            "dryer": (200, 900, {"belt": 1200}),
            "new dryer": (30, 200, {"belt": 1200}),
            "washer": (20, 120, {}),
        },
        {"lag": 20, "bad_month": 6},
        '[[model.priors]]\nproduct = "washer"\nclaims_per_unit = 0.3\n' + RECALL.format("dryer"),
    ),
    "bivariate": (
        {"copier": (40, 900, {"web": 400})},
        {"metered": True, "usage": 30_000, "read": 1.0},
        'usage = 30000\n[model]\nusage_model = "bivariate"\n',
    ),
    "published": ({"engine": (60, 900, {"valve": 400})}, {}, '[model]\nselection = "published"\n'),
    "repair-process": (
        {"lift": (50, 900, {"door": 300})},
        {},
        '[model]\nprocess = "kijima-i"\n',
    ),
    "year": (
        {"mower": (150, 900, {"blade": 900})},
        {"lag": 10},
        '[model]\nprocess = "renewal"\nfamily = "exponential"\n[rates]\nfiles = "rates.csv"\n'
        "[opening]\ndate = 2025-10-31\nbalance = 5000\n[[extensions]]\ndate = 2025-12-01\n"
        'months = 30\n[[adjustments]]\namount = 500\nreason = "A simulated recall"\n' + RATES,
    ),
}


MARKS = (
    'open = { Type = ["Open"] }\nrecoveries = { Type = ["Chargeback"] }\n'
    'campaigns = { Type = ["Recall"] }\n'
)


def mark_rows(folder):
    """Some claims become open, campaigns or recoveries, and every other one is in euros."""
    header, *rows = (folder / "repairs.csv").read_text().split()
    kinds = ["Open", "Recall", "Chargeback", *["Repair"] * 8]
    rows = [f"{row},{kinds[n % 11]},{('USD', 'EUR')[n % 2]}" for n, row in enumerate(rows)]
    (folder / "repairs.csv").write_text("\n".join([f"{header},Type,currency", *rows]) + "\n")
    rates = (f"EUR,{2023 + n // 12}-{n % 12 + 1:02},{1 + n / 200}\n" for n in range(37))
    (folder / "rates.csv").write_text("currency,month,rate\n" + "".join(rates))


def garansi(*arguments):
    """A command's JSON. One process runs them all, so Prefect starts once."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        build()([*map(str, arguments), "--json"], standalone_mode=False)
    return json.loads(out.getvalue())


def close(folder, month, *more):
    run_id = garansi("run", folder, "--as-of", month)["run_id"]
    garansi("close", folder, run_id, "--by", "controller", *more)


def contents(folder):
    """What the tests expect of the views under every later release."""
    closes = "SELECT run_id, provision::TEXT, chain_hash FROM closes ORDER BY close_id"
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        views = {
            name: connection.table(name) for (name,) in connection.sql("SHOW TABLES").fetchall()
        }
        return {
            "closes": connection.execute(closes).fetchall(),
            "views": {name: {"columns": v.columns, "rows": len(v)} for name, v in views.items()},
        }


def freeze(name, folder, target):
    products, options, more = PROJECTS[name]
    fleet(folder, products, **options)
    settings = f"# Simulated data.\n{FILES}[warranty]\ndays = 730\n{more}"
    if name == "year":
        mark_rows(folder)
        settings = settings.replace("[units]", f"{MARKS}[units]")
    (folder / "warranty.toml").write_text(settings)
    for month in CLOSES:
        close(folder, month)
    if name == "restated":
        (folder / "warranty.toml").write_text(settings + RECALL.format("machine"))
        close(folder, CLOSES[-1], "--restate", "The recall was decided in December")
    (folder / "contents.json").write_text(json.dumps(contents(folder)))
    with tarfile.open(target, "w:xz") as archive:
        for file in sorted(path for path in folder.iterdir() if path.is_file()):
            if file.suffix in (".duckdb", ".toml", ".csv", ".json"):
                archive.add(file, file.name, filter=anonymous)


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    assert os.environ.get("PREFECT_API_URL"), "`deploy` needs a Prefect server: set PREFECT_API_URL"
    for name in sys.argv[1:] or PROJECTS:
        if not (target := HERE / f"format-{FORMAT}-{name}.tar.xz").exists():
            with tempfile.TemporaryDirectory() as scratch:
                freeze(name, Path(scratch), target)
    if not (target := HERE / f"surface-{FORMAT}.json").exists():
        with tempfile.TemporaryDirectory() as scratch:
            surface = runpy.run_path(str(HERE / "surface.py"))["whole"](garansi, Path(scratch))
        target.write_text(json.dumps(surface, indent=0) + "\n")

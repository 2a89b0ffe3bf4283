"""Simulated projects of a given size, with about one repair for each unit."""

from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa

AS_OF, A_MONTH_LATER = "2026-10-31", "2026-11-30"
_COVER = 730
_SALES_DAYS = 1095
_KM_A_DAY, _RATE_SPREAD, _KM_LIMIT = 45, 0.5, 40_000  # a third of the units reach the limit first
_MEAN_LAG = 20
_SETTINGS = f"""
[repairs]
files = "repairs*.csv"
[units]
files = "units*.csv"
[warranty]
days = {_COVER}
"""
_UNITS = """
SELECT printf('U%08d', unit) AS unit, printf('model %03d', product) AS product,
       $as_of::DATE - age::INTEGER AS sold
FROM units
"""
_REPAIRS = """
SELECT printf('U%08d', unit) AS unit, $as_of::DATE - ago::INTEGER AS date,
       printf('part %02d', component) AS component, cost::DECIMAL(9, 2) AS cost {more}
FROM repairs WHERE (ago < lag) = $later AND ago - lag >= -30
ORDER BY ago DESC, unit, component, cost
"""
_METERED = ", usage::INTEGER AS usage, $as_of::DATE - (ago - lag)::INTEGER AS reported"


def write_project(
    folder: Path, units: int, products: int, components: int, with_usage: bool = False
) -> Path:
    """Weibull renewals, each segment with its own shape. November's claims wait in `later.csv`.

    `with_usage`, parts wear by each unit's own rate, cover also ends at a limit on usage, and each
    claim has a reading and a report date.
    """
    random, extras = np.random.default_rng(0), np.random.default_rng(1)
    age = random.integers(0, _SALES_DAYS, units)
    product = random.integers(0, products, units)
    watched, pace = np.minimum(age + 30, _COVER), np.ones(units)
    if with_usage:
        pace = extras.lognormal(0, _RATE_SPREAD, units)
        watched = np.minimum(watched, np.floor(_KM_LIMIT / (_KM_A_DAY * pace)))
    parts = []
    for component in range(components):
        shape = random.uniform(0.8, 2.5, products)[product]
        scale = 510 * components ** (1 / shape) / pace
        unit, time = np.arange(units), np.zeros(units)
        while unit.size:
            time = time + scale[unit] * random.weibull(shape[unit])
            inside = time <= watched[unit]
            unit, time = unit[inside], time[inside]
            columns = {
                "unit": unit,
                "ago": age[unit] - np.ceil(time),
                "component": np.full(unit.size, component),
                "cost": random.lognormal(5, 0.5, unit.size),
                "usage": np.ceil(time) * _KM_A_DAY * pace[unit],
                "lag": np.floor(extras.exponential(_MEAN_LAG, unit.size)) * with_usage,
            }
            parts.append(pa.table(columns))
    folder.mkdir(parents=True)
    (folder / "warranty.toml").write_text(_SETTINGS + f"usage = {_KM_LIMIT}\n" * with_usage)
    repairs = _REPAIRS.format(more=_METERED * with_usage)
    with duckdb.connect() as db:
        db.execute("SET enable_progress_bar = false")
        db.register("units", pa.table({"unit": np.arange(units), "product": product, "age": age}))
        db.register("repairs", pa.concat_tables(parts))
        db.sql(_UNITS, params={"as_of": AS_OF}).write_csv(str(folder / "units.csv"))
        for name, later in (("repairs.csv", False), ("later.csv", True)):
            db.sql(repairs, params={"as_of": AS_OF, "later": later}).write_csv(str(folder / name))
    return folder

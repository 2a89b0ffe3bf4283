"""Simulated projects of a given size, with about one repair for each unit."""

from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa

AS_OF = "2026-10-31"
_COVER = 730
_SALES_DAYS = 1095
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
       printf('part %02d', component) AS component, cost::DECIMAL(9, 2) AS cost
FROM repairs WHERE (ago < 0) = $later ORDER BY ago DESC, unit, component
"""


def write_project(folder: Path, units: int, products: int, components: int) -> Path:
    """Weibull renewals, each segment with its own shape. November's claims wait in `later.csv`."""
    random = np.random.default_rng(0)
    age = random.integers(0, _SALES_DAYS, units)
    product = random.integers(0, products, units)
    watched = np.minimum(age + 30, _COVER)
    parts = []
    for component in range(components):
        shape = random.uniform(0.8, 2.5, products)[product]
        scale = 510 * components ** (1 / shape)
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
            }
            parts.append(pa.table(columns))
    folder.mkdir(parents=True)
    (folder / "warranty.toml").write_text(_SETTINGS)
    with duckdb.connect() as db:
        db.register("units", pa.table({"unit": np.arange(units), "product": product, "age": age}))
        db.register("repairs", pa.concat_tables(parts))
        db.sql(_UNITS, params={"as_of": AS_OF}).write_csv(str(folder / "units.csv"))
        for name, later in (("repairs.csv", False), ("later.csv", True)):
            db.sql(_REPAIRS, params={"as_of": AS_OF, "later": later}).write_csv(str(folder / name))
    return folder

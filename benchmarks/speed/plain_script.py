"""The script to beat: pandas derives the gaps, and lifelines fits one Weibull to each segment."""

import sys
from pathlib import Path

import pandas as pd
from lifelines import WeibullFitter

folder, as_of = Path(sys.argv[1]), pd.Timestamp(sys.argv[2])
units = pd.read_csv(folder / "units.csv", parse_dates=["sold"])
repairs = pd.read_csv(folder / "repairs.csv", parse_dates=["date"]).merge(units, on="unit")
units["end"] = (as_of - units["sold"]).dt.days.clip(upper=730)
repairs["age"] = (repairs["date"] - repairs["sold"]).dt.days
repairs = repairs.sort_values(["unit", "component", "age"])
repairs["gap"] = repairs["age"] - repairs.groupby(["unit", "component"])["age"].shift(fill_value=0)

fleets = {product: own.set_index("unit")["end"] for product, own in units.groupby("product")}
for (product, component), own in repairs.groupby(["product", "component"]):
    ends = fleets[product]
    open_gaps = ends - own.groupby("unit")["age"].max().reindex(ends.index, fill_value=0)
    gaps = pd.concat([own["gap"], open_gaps]).clip(lower=0.5)
    fit = WeibullFitter().fit(gaps, [True] * len(own) + [False] * len(open_gaps))
    print(product, component, fit.lambda_, fit.rho_)

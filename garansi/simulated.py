"""Writes a simulated project, together with the future that its log does not show."""

import calendar
import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .models.arrays import Integers
from .models.simulation.change import Course, summer
from .models.simulation.fleet import (
    Failures,
    Sales,
    draw_changing,
    draw_claims,
    draw_rates,
    draw_sales,
)
from .models.simulation.kinds import KINDS, Product
from .schemas.errors import InputError

AS_OF = date(2025, 12, 31)

_FILES = ("warranty.toml", "units.csv", "repairs.csv", "future.csv", "truth.json")
_LABEL = "# Simulated data, written by `garansi simulate`. No real product is described."
_COLUMNS = ("claim", "unit", "component", "date", "reported", "cost", "usage")
_BLOCK_DAYS = 30
_MOST_ROWS = 50_000_000
# The smallest and largest value of each option.
_RANGES = {
    "units": (1, _MOST_ROWS),
    "seed": (0, 2**63),
    "rate": (1e-6, 30),
    "shape": (0.2, 20),
    "cover_days": (1, 18_250),
    "sales_days": (1, 18_250),
    "mean_lag": (0, 3650),
}


class _Claim(NamedTuple):
    claim: str
    unit: str
    component: str
    date: int  # days from the as-of date, like `reported` and `sold`
    reported: int
    cents: int
    product: str
    sold: int
    usage: int


@dataclass(frozen=True)
class Truth:
    """What was written. `true_cost` is what a perfect reserve on `as_of` would have been."""

    kind: str
    seed: int
    as_of: date
    through: date
    units: int
    repairs: int
    true_claims: int
    true_cost: float


def write_fleet(
    folder: Path,
    kind: str = "wear-out",
    *,
    units: int | None = None,
    seed: int = 0,
    as_of: date = AS_OF,
    through: date | None = None,
    rate: float | None = None,
    shape: float | None = None,
    cover_days: int | None = None,
    sales_days: int | None = None,
    mean_lag: float | None = None,
) -> Truth:
    """Write a project of the given kind into `folder`, over an earlier simulation if it holds one.

    `units` are sold by `as_of`. With a later `through`, sales and the log go on to that date, and
    all that was known on any earlier date stays the same.
    """
    through = through or as_of
    options = {"units": units, "seed": seed, "rate": rate, "shape": shape}
    options |= {"cover_days": cover_days, "sales_days": sales_days, "mean_lag": mean_lag}
    _check(folder, kind, as_of, through, options)
    products = _resized(KINDS[kind], units, rate, shape, cover_days, sales_days, mean_lag)
    last = (through - as_of).days
    day_of_year = as_of.timetuple().tm_yday
    _check_size(products, last)
    sold, claims = _draw(products, seed, last, day_of_year)

    def day(offset: int) -> str:
        return (as_of + timedelta(offset)).isoformat()

    def rows(chosen: Iterable[_Claim], header: Sequence[str]) -> Iterator[tuple[str, ...]]:
        shown = [name in header for name in _COLUMNS]
        for row in chosen:
            cost = f"{row.cents / 100:.2f}"
            cells = row.claim, row.unit, row.component, day(row.date), day(row.reported), cost
            yield tuple(compress((*cells, str(row.usage)), shown))

    logged = [row for row in claims if row.reported <= last]
    owed = _outstanding(claims, 0)
    truth = Truth(kind, seed, as_of, through, len(sold), len(logged), len(owed), _cost(owed))
    metered = any(product.sales.usage_limit for product in products.values())
    dated = all(product.sales.report_dates for product in products.values())
    header = [name for name in _COLUMNS if metered or name != "usage"]
    log_header = [name for name in header if dated or name != "reported"]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "warranty.toml").write_text(_settings(kind, seed, products), encoding="utf-8")
        fleet = ((unit, product, day(when)) for unit, product, when in sold)
        _write(folder / "units.csv", ("unit", "product", "sold"), fleet)
        _write(folder / "repairs.csv", log_header, rows(logged, log_header))
        future = (row for row in claims if row.reported > last)
        _write(folder / "future.csv", header, rows(future, header))
        document = json.dumps(_truth(truth, products, claims), indent=2, default=str)
        (folder / "truth.json").write_text(document + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    return truth


def _check(
    folder: Path, kind: str, as_of: date, through: date, options: Mapping[str, float | None]
) -> None:
    if kind not in KINDS:
        raise InputError(f"there is no kind of fleet {kind!r}; choose from {', '.join(KINDS)}")
    for name, value in options.items():
        least, most = _RANGES[name]
        if value is not None and not least <= value <= most:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} must be between {least:,} and {most:,}, not {value}")
    if through < as_of:
        raise InputError(f"--through {through} is before --as-of {as_of}")
    if as_of.year < 1900 or through.year > 2200:
        raise InputError("--as-of and --through must lie between the years 1900 and 2200")
    settings = folder / "warranty.toml"
    if settings.is_file() and settings.read_bytes().startswith(_LABEL.encode()):
        return
    for name in _FILES:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists and is not simulated; choose another folder")


def _check_size(products: Mapping[str, Product], last: int) -> None:
    rows = sum(
        product.sales.units
        * (1 + last / product.sales.days)
        * (1 + sum(_most_claims(one, product.sales, last) for one in product.components.values()))
        for product in products.values()
    )
    if rows > _MOST_ROWS:
        raise InputError(f"that would write about {rows:,.0f} rows; lower --units or --rate")


def _most_claims(failures: Failures, sales: Sales, last: int) -> float:
    """On one unit. A trend in quality multiplies them manyfold over a long history."""
    if failures.change is None:
        return failures.rate
    course = Course(failures.change, np.random.default_rng(0))
    return failures.rate * float(course.quality(np.arange(1 - sales.days, last + 1)).mean())


def _resized(
    products: Mapping[str, Product],
    units: int | None,
    rate: float | None,
    shape: float | None,
    cover_days: int | None,
    sales_days: int | None,
    mean_lag: float | None,
) -> dict[str, Product]:
    def given(**values: Any) -> dict[str, Any]:
        return {name: value for name, value in values.items() if value is not None}

    sizes = np.array([product.sales.units for product in products.values()])
    if units is not None:
        sizes = np.diff(np.rint(np.cumsum(sizes) * units / sizes.sum()), prepend=0)
    terms = given(cover=cover_days, days=sales_days, mean_lag=mean_lag)
    return {
        name: Product(
            replace(product.sales, units=int(size), **terms),
            {
                component: replace(failures, **given(rate=rate, shape=shape))
                for component, failures in product.components.items()
            },
        )
        for (name, product), size in zip(products.items(), sizes, strict=True)
    }


def _batches(
    sales: Sales, key: tuple[int, int], last: int, day_of_year: int
) -> Iterator[tuple[Integers, np.random.Generator]]:
    """Days of sale, with a random stream for each block, so that later ones change no earlier."""
    rng = np.random.default_rng([*key, 0])
    yield draw_sales(sales, rng, day_of_year), rng
    ending = sales.growth / -math.expm1(-sales.growth) if sales.growth else 1.0
    past = summer(np.arange(1 - sales.days, 1), day_of_year)
    peak = 1 / float(np.exp(sales.season * (past - 1)).mean())
    for block in range(math.ceil(last / _BLOCK_DAYS)):
        rng = np.random.default_rng([*key, block + 1])
        size = rng.poisson(_BLOCK_DAYS * ending * sales.units / sales.days * peak)
        days = block * _BLOCK_DAYS + np.sort(rng.integers(1, _BLOCK_DAYS + 1, size))
        if sales.season:  # sales are drawn at the summer's pace, and thinned to their own day's
            days = days[rng.random(size) < np.exp(sales.season * (summer(days, day_of_year) - 1))]
        yield days, rng


def _draw(
    products: Mapping[str, Product], seed: int, last: int, day_of_year: int
) -> tuple[list[tuple[str, str, int]], list[_Claim]]:
    units: list[tuple[str, str, int]] = []
    claims: list[_Claim] = []
    for index, (name, product) in enumerate(products.items()):
        prefix, serial = "".join(word[0] for word in name.upper().split()), 1
        # A course has a stream of its own, and holds for all the blocks of sales.
        courses = {
            component: Course(
                one.change, np.random.default_rng([seed, index, 0, part]), day_of_year
            )
            for part, (component, one) in enumerate(product.components.items(), 1)
            if one.change
        }
        for days, rng in _batches(product.sales, (seed, index), last, day_of_year):
            sold = days.tolist()
            ids = [f"{prefix}{serial + offset:06d}" for offset in range(len(sold))]
            serial += len(sold)
            units += [(unit, name, day) for unit, day in zip(ids, sold, strict=True) if day <= last]
            rates = draw_rates(product.sales, len(sold), rng)
            for part, (component, failures) in enumerate(product.components.items(), 1):
                if course := courses.get(component):
                    drawn = draw_changing(failures, product.sales, days, course, rng, rates)
                else:
                    drawn = draw_claims(failures, product.sales, len(sold), rng, rates)
                repeat = np.arange(drawn.unit.size) - np.searchsorted(drawn.unit, drawn.unit) + 1
                cents = np.rint(100 * drawn.cost).astype(np.int64)
                meter = drawn.usage.astype(np.int64)
                table = np.column_stack([drawn.unit, repeat, drawn.age, drawn.lag, cents, meter])
                for unit, number, age, lag, cost, usage in table.tolist():
                    when, claim = sold[unit] + age, f"{ids[unit]}-{part}-{number}"
                    row = (claim, ids[unit], component, when, when + lag, cost, name, sold[unit])
                    claims.append(_Claim(*row, usage))
    kept = (row for row in claims if row.sold <= last)
    return units, sorted(kept, key=lambda row: (row.reported, row.claim))


def _outstanding(claims: Sequence[_Claim], day: int) -> list[_Claim]:
    return [row for row in claims if row.sold <= day < row.reported]


def _cost(claims: Iterable[_Claim]) -> float:
    return sum(row.cents for row in claims) / 100


def _truth(
    truth: Truth, products: Mapping[str, Product], claims: Sequence[_Claim]
) -> dict[str, Any]:
    owed = _outstanding(claims, 0)
    segments = []
    for name, product in products.items():
        for component in product.components:
            own = [row for row in owed if (row.product, row.component) == (name, component)]
            names = {"product": name, "component": component}
            segments.append(names | {"true_claims": len(own), "true_cost": _cost(own)})
    by_month = {
        end.isoformat(): _cost(_outstanding(claims, (end - truth.as_of).days))
        for end in _month_ends(truth.as_of, truth.through)
    }
    return {"simulated": True, **vars(truth), "segments": segments, "month_ends": by_month}


def _month_ends(first: date, last: date) -> Iterator[date]:
    for months in range(12 * first.year + first.month - 1, 12 * last.year + last.month):
        year, month = months // 12, months % 12 + 1
        if (end := date(year, month, calendar.monthrange(year, month)[1])) <= last:
            yield end


def _settings(kind: str, seed: int, products: Mapping[str, Product]) -> str:
    sales = next(iter(products.values())).sales
    limit = f"usage = {sales.usage_limit:.10g}\n" if sales.usage_limit else ""
    return (
        f"{_LABEL}\n# Kind: {kind}. Seed: {seed}. truth.json holds the cost still to come.\n"
        'currency = "USD"\n\n'
        '[repairs]\nfiles = "repairs*.csv"\ncovers = "warranty"\n\n'
        '[units]\nfiles = "units*.csv"\n\n'
        f"[warranty]\ndays = {sales.cover}\n{limit}"
    )


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)

"""Ordinary ends of a log, in whole runs. The oracle is what a simulated fleet went on to claim."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

AS_OF = np.datetime64("2026-10-31")


def fleet(size, first, last, product="old", seed=0):
    """Units with 0.4 claims in two years, each for about 100: their lines, and the claims."""
    rng = np.random.default_rng(seed)
    sold = rng.choice(np.arange(first, last, dtype="datetime64[D]"), size)
    unit = np.repeat(np.arange(size), rng.poisson(0.4, size))
    days, costs = sold[unit] + rng.integers(1, 730, unit.size), rng.gamma(10, 10, unit.size)
    lines = [f"{product}{number},{product},{day}" for number, day in enumerate(sold)]
    return lines, [
        (f"{product}{x}", day, cost) for x, day, cost in zip(unit, days, costs, strict=True)
    ]


@pytest.fixture
def reserve(project, run_plain, sql):
    """Each product's reserve and unreported part, from the claims up to a day."""

    def of(units, claims, until=AS_OF, written=lambda day, cost: (day, cost), **tables):
        rows = [(unit, *written(day, cost)) for unit, day, cost in claims if day <= until]
        folder = project(
            "unit,date,cost\n" + "".join(f"{a},{b},{c:.2f}\n" for a, b, c in rows),
            "\n".join(["unit,product,sold", *units]),
            **{"model": "detailed_segments = 0", "costs": "", **tables},
        )
        run_plain(folder, date(2026, 10, 31))
        query = "SELECT product, reserve::DOUBLE, unreported::DOUBLE FROM reserves"
        return {product: figures for product, *figures in sql(folder, query)}

    return of


def to_come(claims, until=AS_OF):
    return sum(cost for _, day, cost in claims if day > until)


@pytest.mark.parametrize(
    "written",
    [
        lambda day, cost: (day.astype("datetime64[M]").astype("datetime64[D]"), cost),
        lambda day, cost: (day, cost * (day < AS_OF - 45)),
        lambda day, cost: (day, cost * (1 if day < AS_OF - 45 else 0.3)),
    ],
    ids=["dated the first of the month", "open at no cost", "part paid"],
)
def test_how_the_last_claims_are_written_is_no_change_in_the_fleet(reserve, written):
    units, claims = fleet(4000, "2023-01", "2026-11")
    assert reserve(units, claims, written=written)["old"] == [approx(to_come(claims), rel=0.2), 0]


def test_an_export_that_stopped_before_the_cover_ended_lacks_the_rest(reserve):
    (units, claims), stop = fleet(3000, "2024-03", "2024-04"), np.datetime64("2025-06-30")
    assert reserve(units, claims, stop)["old"] == approx([to_come(claims, stop)] * 2, rel=0.2)


def test_a_product_launched_after_the_export_stopped_is_not_taken_to_be_free_of_claims(reserve):
    old, new = fleet(4000, "2023-01", "2026-11"), fleet(1500, "2026-05", "2026-11", "new", 1)
    found = reserve(old[0] + new[0], old[1] + new[1], np.datetime64("2026-04-30"))
    assert found["new"][0] == approx(1500 * 0.4 * 100, rel=0.2)


def test_the_settings_settle_that_a_thin_end_is_complete(reserve):
    settled = {"log": "complete_through = 2026-10-31", "model": "report_lag_days = 0"}
    assert reserve(*fleet(4000, "2023-01", "2026-11"), AS_OF - 25, **settled)["old"][1] == 0


def test_inflation_of_zero_keeps_the_cost_at_todays_level(reserve):
    units, claims = fleet(3000, "2023-01", "2026-11")
    dearer = [
        (unit, day, cost * 1.3 ** ((day - AS_OF).astype(int) / 365)) for unit, day, cost in claims
    ]
    level, fitted = (
        reserve(units, dearer, name=name, accounting=words)["old"][0]
        for name, words in (("level", "inflation = 0"), ("fitted", ""))
    )
    assert fitted / level == approx(to_come(dearer) / to_come(claims), rel=0.05)

"""A backtest's intervals against scipy's laws, and its rates and verdict against sums by hand."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from garansi.commands.backtest import _show
from garansi.models.forecast.draws import Draws, Outlook, draw
from garansi.schemas.project import load_project
from garansi.tasks.steps.studies.backtesting import backtest_project
from garansi.tasks.steps.studies.past_intervals import intervals
from garansi.tasks.steps.studies.verdict import judge

PINNED = 'process = "renewal"\nfamily = "exponential"'


def poisson_draws(monthly):
    expected = np.full(24, monthly)
    totals, shares = draw([Outlook(1.0, 24 * monthly, 24 * monthly, expected)], 0.0, 0.0, 0)
    return Draws(expected, totals, shares, {}, {})


@pytest.mark.parametrize("months", [1, 3, 12, 24])
@pytest.mark.parametrize("monthly", [0.001, 0.01, 0.1, 0.5, 2.0, 30.0])
def test_the_interval_of_a_count_holds_a_poisson_count_nine_times_in_ten(monthly, months):
    claims = poisson_draws(monthly)
    found, law = (
        intervals(claims, claims.scaled(80), months, True, 0),
        stats.poisson(monthly * months),
    )
    low, high = np.ceil(found["low"]), np.floor(found["high"])
    # The bounds of 2,048 draws may each take in 1.5% too little.
    assert law.cdf(high) - law.cdf(low - 1) >= 0.87
    assert (low, high) == approx(law.ppf([0.05, 0.95]), abs=max(1, 0.15 * law.std()))
    assert high == 0 or law.sf(0) > 0.03
    assert found["low_cost"] <= 80 * low and 80 * high <= found["high_cost"]


def test_the_recent_rate_and_its_cost_are_those_of_the_last_twelve_months(project):
    units = "unit,sold\n" + "".join(f"u{n},2022-12-31\n" for n in range(200))
    years = {2023: (3, 50), 2024: (6, 200), 2025: (12, 300)}  # claims a month, and their cost
    days = [(y, m, 2 + 2 * k) for y in years for m in range(1, 13) for k in range(years[y][0])]
    repairs = "unit,date,cost\n" + "".join(
        f"u{n % 200},{date(*day)},{years[day[0]][1]}\n" for n, day in enumerate(days)
    )
    folder = project(repairs, units, warranty="days = 2000", model=PINNED)
    result = backtest_project(
        load_project(folder), date(2025, 12, 31), [date(2024, 12, 31)], 12, print
    )
    (cut,) = result["cuts"]
    recent, flat = 72 / 366 * 365, 108 / 731 * 365
    for row in (cut, *cut["segments"]):
        assert (row["actual_claims"], row["actual_cost"]) == (144, 144 * 300)
        assert (row["recent_rate_claims"], row["flat_rate_claims"]) == approx((recent, flat))
        assert (row["recent_rate_cost"], row["flat_rate_cost"]) == approx(
            (200 * recent, 150 * flat)
        )
        assert row["forecast_cost"] == approx(150 * flat, rel=0.01)
        # A Poisson count whose rate is known from 108 claims.
        law = stats.nbinom(108, 108 / (108 + flat))
        assert (row["low"], row["high"]) == approx(law.ppf([0.05, 0.95]), abs=2)
        assert not row["held"] and not row["held_cost"]
    assert result["intervals"] == {"count": 1, "held": 0, "held_cost": 0}
    assert result["error"]["recent_rate"]["bias"] == approx(recent / 144 - 1)
    assert result["beats_recent_rate"] == {"claims": False, "cost": False}
    assert "did no better than the recent rate for claims" in result["verdict"]


def test_months_after_an_export_stopped_are_not_scored(project):
    units = "unit,sold\n" + "".join(f"u{n},2023-12-31\n" for n in range(300))
    days = [date(2025, 10, 10) - timedelta(n) for n in range(648)]
    repairs = "unit,date,cost\n" + "".join(f"u{n % 300},{day},9\n" for n, day in enumerate(days))
    folder = project(repairs, units, warranty="days = 2000", model=PINNED + "\neffects = true")
    result = backtest_project(
        load_project(folder), date(2025, 12, 31), [date(2025, 6, 30)], 12, print
    )
    (cut,) = result["cuts"]
    assert (cut["until"], cut["actual_claims"], cut["held"]) == (date(2025, 9, 30), 92, True)
    assert any("taken to be late" in warning for warning in result["warnings"])


def made_cut(start, end, forecast, recent, actual=100, each=1):
    claims = {"forecast": forecast, "recent_rate": recent, "flat_rate": recent, "actual": actual}
    row = {f"{name}_claims": value for name, value in claims.items()}
    row |= {f"{name}_cost": each * value for name, value in claims.items()}
    row |= {"low": 0.9 * forecast, "high": 1.1 * forecast, "held": True, "held_cost": False}
    row |= {"low_cost": 0.9 * each * forecast, "high_cost": 1.1 * each * forecast}
    return {"as_of": date(start, 12, 31), "until": date(end, 12, 31), **row, "segments": [row]}


@pytest.mark.parametrize(
    ("cuts", "words"),
    [
        ([made_cut(2020, 2021, 110, 80)], "better than the recent rate for claims (out by 10.0%"),
        ([made_cut(2020, 2021, 110, 90)], "did no better"),
        ([made_cut(2020, 2021, 3, 1, actual=0)], "no better than the recent rate for claims and"),
        (
            [made_cut(2020, 2021, 110, 80) | {"forecast_cost": 150}],
            "no better than the recent rate for cost (out by 50.0% against 20.0%), but did better",
        ),
        ([made_cut(y, y + 2, 1, 1) for y in range(2020, 2024)], "only 2 separate tests"),
        ([made_cut(y, y + 1, 1, 1) for y in range(2020, 2024)], "So few dates prove little"),
        (
            [made_cut(y, y + 1, 1, 1) for y in range(2020, 2024)],
            "4 of 4 dates for claims, and on 0",
        ),
    ],
)
def test_the_verdict_says_what_the_cuts_show(cuts, words):
    assert words in judge(cuts)["verdict"]


def test_the_tables_of_a_large_book_fit_in_a_hundred_columns(capsys):
    cuts = [made_cut(2020, 2021, 800_000.4, 900_000.5, 850_000, each=5000)]
    _show({"cuts": cuts, "currency": "USD", "warnings": [], **judge(cuts)})
    printed = capsys.readouterr().out
    assert max(len(line.rstrip()) for line in printed.splitlines()) <= 100
    assert "4,250,000,000" in printed and "did no better" in " ".join(printed.split())

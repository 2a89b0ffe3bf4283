"""The written files are added up again here, and the draws are set against closed forms."""

import csv
import json
import subprocess
import sys
import tomllib
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from garansi.commands import simulate as command
from garansi.models.simulation.fleet import Failures, Sales, draw_claims
from garansi.models.simulation.kinds import KINDS
from garansi.schemas.errors import InputError
from garansi.schemas.project import load_project
from garansi.simulated import AS_OF, write_fleet


def rows(folder, name):
    with (folder / name).open(newline="") as file:
        return list(csv.DictReader(file))


def garansi(*arguments):
    line = [sys.executable, "-c", "from garansi.cli import main; main()", "simulate", *arguments]
    return subprocess.run(line, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("kind", KINDS)
def test_the_truth_is_the_cost_of_the_covered_claims_that_the_log_lacks(tmp_path, kind):
    write_fleet(tmp_path, kind, units=1500)
    truth = json.loads((tmp_path / "truth.json").read_text())
    log, future = rows(tmp_path, "repairs.csv"), rows(tmp_path, "future.csv")
    sold = {row["unit"]: date.fromisoformat(row["sold"]) for row in rows(tmp_path, "units.csv")}
    cover = tomllib.loads((tmp_path / "warranty.toml").read_text())["warranty"]["days"]
    assert len(sold) == 1500
    assert [path.name for path in tmp_path.glob("repairs*.csv")] == ["repairs.csv"]
    assert ("reported" in log[0]) == (kind != "no-report-dates")
    latest = max(row.get("reported", row["date"]) for row in log)
    assert latest <= truth["as_of"] < min(row["reported"] for row in future)
    assert Decimal(str(truth["true_cost"])) == sum(Decimal(row["cost"]) for row in future)
    assert sum(one["true_cost"] for one in truth["segments"]) == approx(truth["true_cost"])
    assert len({row["claim"] for row in log + future}) == len(log + future)
    for row in log + future:
        assert 0 <= (date.fromisoformat(row["date"]) - sold[row["unit"]]).days <= cover
    assert kind in command._KIND_HELP
    load_project(tmp_path)


@pytest.mark.parametrize("kind", ["mixed", "all-at-once"])
def test_a_longer_log_changes_nothing_that_was_known_earlier(tmp_path, kind):
    days = {"first": AS_OF, "second": date(2026, 2, 28), "third": date(2026, 6, 30)}
    truths = {
        name: write_fleet(tmp_path / name, kind, units=4000, through=end)
        for name, end in days.items()
    }
    assert len({truth.true_cost for truth in truths.values()}) == 1
    for name in ("first", "second"):
        for file, column in (("repairs.csv", "reported"), ("units.csv", "sold")):
            known = [r for r in rows(tmp_path / "third", file) if r[column] <= str(days[name])]
            assert known == rows(tmp_path / name, file)
    later = json.loads((tmp_path / "third" / "truth.json").read_text())["month_ends"]
    owed = sum(float(row["cost"]) for row in rows(tmp_path / "second", "future.csv"))
    assert later["2026-02-28"] == approx(owed)


@pytest.mark.parametrize(
    ("failures", "mean", "variance"),
    [
        (Failures(1.5, 1.0), 1.5, 1.5),
        (Failures(1.2, 2.0, repair="minimal"), 1.2, 1.2),
        (Failures(0.5, 1.2, repair="minimal", frailty=2.0), 0.5, 0.5 + 2 * 0.5**2),
        # The Weibull renewal function at its scale, from its power series.
        (Failures(1.0, 2.0), 0.7536912775, None),
    ],
)
def test_claims_per_unit_match_closed_forms(failures, mean, variance):
    claims = draw_claims(failures, Sales(0), 200_000, np.random.default_rng(0))
    counts = np.bincount(claims.unit, minlength=200_000)
    assert counts.mean() == approx(mean, abs=4 * stats.sem(counts))
    assert variance is None or counts.var() == approx(variance, rel=0.04)
    assert claims.cost.mean() == approx(100, rel=0.01)


def test_lognormal_first_failures_match_scipy():
    failures = Failures(0.3, 1.0, life="lognormal")
    claims = draw_claims(failures, Sales(0), 200_000, np.random.default_rng(0))
    first = claims.age[np.unique(claims.unit, return_index=True)[1]]
    law = stats.lognorm(1.0, scale=730 / np.exp(stats.norm.ppf(-np.expm1(-0.3))))
    for age in (100, 365, 730):
        assert np.sum(first <= age) / 200_000 == approx(law.cdf(age + 0.5), abs=0.004)


def test_a_real_project_is_never_overwritten(tmp_path):
    (tmp_path / "repairs.csv").write_text("unit,date\n")
    with pytest.raises(InputError, match="is not simulated"):
        write_fleet(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["repairs.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "worn"}, "choose from wear-out"),
        ({"units": 0}, "--units must be between"),
        ({"seed": -1}, "--seed must be between"),
        ({"rate": float("nan")}, "--rate must be between"),
        ({"units": 40_000_000}, "lower --units"),
        ({"kind": "improving", "sales_days": 18_000}, "lower --units"),
        ({"through": date(2020, 1, 1)}, "is before --as-of"),
    ],
)
def test_bad_options_are_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        write_fleet(tmp_path, **options)


def test_the_command_prints_the_truth_or_one_message(tmp_path):
    done = garansi(str(tmp_path), "--kind", "lemons", "--units", "200", "--seed", "4", "--json")
    printed, stored = json.loads(done.stdout), json.loads((tmp_path / "truth.json").read_text())
    assert (printed["true_cost"], printed["as_of"]) == (stored["true_cost"], str(AS_OF))
    assert "Simulated data" in (tmp_path / "warranty.toml").read_text()
    refused = garansi(str(tmp_path), "--as-of", "yesterday")
    assert refused.returncode == 2
    assert refused.stderr.count("\n") == 1

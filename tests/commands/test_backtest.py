"""`garansi backtest` on what `garansi simulate` writes. The oracle is the log, counted here."""

import csv

import pytest
from pytest import approx

AS_OF = ("--as-of", "2025-12-31")


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def fleet(cli, tmp_path):
    options = ("--kind", "late-reports", "--units", 4000, "--shape", 2.5)
    assert cli("simulate", tmp_path / "fleet", *options).status == 0
    return tmp_path / "fleet"


def test_forecasts_are_set_against_the_claims_that_reached_the_log(cli, fleet):
    result = cli("backtest", fleet, *AS_OF, "--cuts", 2, "--step", 6, "--json").json
    assert [(cut["as_of"], cut["until"]) for cut in result["cuts"]] == [
        ("2024-12-31", "2025-12-31"),
        ("2025-06-30", "2025-12-31"),
    ]
    sold = {row["unit"]: row["sold"] for row in rows(fleet / "units.csv")}
    for cut in result["cuts"]:
        later = [
            float(row["cost"])
            for row in rows(fleet / "repairs.csv")
            if sold[row["unit"]] <= cut["as_of"] < row["reported"]
        ]
        assert (cut["actual_claims"], cut["actual_cost"]) == (len(later), approx(sum(later)))
        assert cut["forecast_claims"] == approx(len(later), rel=0.25)
    assert result["error"]["forecast"]["absolute"] < result["error"]["flat_rate"]["absolute"] / 2
    assert not (fleet / "warehouse.duckdb").exists()


def test_a_past_forecast_knows_nothing_that_was_reported_later(cli, fleet, run_plain, sql):
    (cut,) = cli("backtest", fleet, *AS_OF, "--at", "2025-06-30", "--json").json["cuts"]
    header, *lines = (fleet / "repairs.csv").read_text().splitlines()
    known = [line for line in lines if line.split(",")[4] <= "2025-06-30"]
    (fleet / "repairs.csv").write_text("\n".join([header, *known]) + "\n")
    run_plain(fleet, "2025-06-30")
    ((then,),) = sql(fleet, "SELECT sum(expected_claims) FROM cash_flows WHERE year(month) = 2025")
    assert cut["forecast_claims"] == approx(then, rel=1e-9)


def test_a_moving_cost_and_the_totals_interval_are_those_of_a_run(cli, tmp_path, run_plain):
    options = ("--kind", "dearer-claims", "--units", 1500, "--cover-days", 365)
    assert cli("simulate", tmp_path, *options).status == 0
    header, *lines = (tmp_path / "repairs.csv").read_text().splitlines()
    lines = [line.replace("part", "ab"[n % 2]) for n, line in enumerate(lines)]
    (tmp_path / "repairs.csv").write_text("\n".join([header, *lines]) + "\n")
    (cut,) = cli("backtest", tmp_path, *AS_OF, "--at", "2024-12-31", "--json").json["cuts"]
    run = run_plain(tmp_path, "2024-12-31")
    assert len(cut["segments"]) == 2
    assert cut["forecast_cost"] == approx(float(run["reserve"]), abs=0.02)
    # Whole claims may widen a bound by up to the cost of one.
    one = cut["forecast_cost"] / cut["forecast_claims"]
    bounds = float(run["low"]), float(run["high"])
    assert (cut["low_cost"], cut["high_cost"]) == approx(bounds, abs=one)


def test_late_claims_without_report_dates_are_not_scored_against(cli, tmp_path):
    assert cli("simulate", tmp_path, "--kind", "no-report-dates", "--rate", 1).status == 0
    (cut,) = cli("backtest", tmp_path, *AS_OF, "--at", "2025-06-30", "--json").json["cuts"]
    missing = [row for row in rows(tmp_path / "future.csv") if row["date"] <= cut["until"]]
    assert cut["until"] >= "2025-08-31"
    assert len(missing) < 0.02 * cut["actual_claims"]


def test_undated_units_and_cuts_before_any_sale_are_refused(cli, example, fleet):
    undated = cli("backtest", example("valve-seats"))
    assert undated.status == 2
    assert "no sale date" in undated.err
    early = cli("backtest", fleet, *AS_OF, "--at", "2001-01-31")
    assert early.status == 1
    assert "no date from" in early.err

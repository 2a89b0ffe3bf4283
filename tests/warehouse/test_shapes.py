"""Logs of every shape, through a whole run."""

import shutil

import pytest

WEIBULL = 'process = "renewal"\nfamily = "weibull"'
MONTH = 365.25 / 12


def nevada_chart():
    """Minitab's monthly-returns example: twelve shipments of 1,000, each return put in a cohort.

    The manual gives the failures by month of life and the survivors by age, which is all that the
    likelihood depends on.
    """
    failures = [7, 5, 7, 10, 12, 4, 8, 6, 5, 5]
    survivors = [998, 999, 998, 999, 994, 994, 988, 989, 993, 979, 1000, 1000]
    months = [f"2025-{m:02}" for m in range(1, 13)] + ["2026-01"]
    lines = ["shipped,quantity," + ",".join(months[1:])]
    for age, alive in zip(range(1, 13), survivors, strict=True):
        returns = failures if age == 12 else []
        cells = [""] * (12 - age) + [str(n) for n in (returns + [0] * 12)[:age]]
        lines.append(f"{months[12 - age]},{alive + sum(returns)}," + ",".join(cells))
    return "\n".join(lines) + "\n"


def test_a_nevada_chart_reproduces_the_monthly_returns_example(project, run_plain, sql):
    folder = project(
        nevada_chart(),
        log='shape = "nevada"\nage_unit = "months"',
        warranty="months = 24",
        model='family = "weibull"',
    )
    (segment,) = run_plain(folder, "2026-01-31")["segments"]
    assert segment["parameters"] == pytest.approx({"scale": 398.062, "shape": 1.264937}, rel=1e-5)
    future = sql(
        folder, "SELECT sum(expected_claims) OVER (ORDER BY month) FROM cash_flows LIMIT 5"
    )
    expected = [12.5931, 25.7436, 39.3683, 53.4119, 67.8331]
    assert [value for (value,) in future] == pytest.approx(expected, abs=2e-3)


def test_months_after_a_nevada_charts_end_are_not_taken_as_free_of_returns(project, run_plain):
    settings = {"log": 'shape = "nevada"', "model": 'family = "weibull"'}
    then = run_plain(project(nevada_chart(), name="then", **settings), "2026-01-31")
    later = run_plain(project(nevada_chart(), **settings), "2026-06-30")
    assert later["reserve"] == then["reserve"]
    assert then["segments"][0]["parameters"]["scale"] == pytest.approx(398.062 * MONTH, rel=1e-5)


def test_histories_with_end_rows_equal_two_tables(project, run_plain):
    two = project(
        "unit,age\nA,30\nA,90\nB,70\n", "unit,age\nA,100\nB,120\nC,80\n", "two", model=WEIBULL
    )
    one = project(
        "unit,age,event\nA,30,repair\nA,90,repair\nA,100,end\nB,70,repair\nB,120,end\nC,80,end\n",
        log='shape = "histories"',
        model=WEIBULL,
    )
    assert run_plain(one)["segments"] == run_plain(two)["segments"]


def test_one_row_for_each_unit_ends_each_record_at_its_failure(project, run_plain):
    folder = project(
        "unit,sold,failure date\nA,2024-01-01,2024-01-31\nB,2024-01-01,2024-03-01\nC,2024-01-01,\n",
        log='shape = "unit-rows"',
        model='family = "exponential"',
    )
    (segment,) = run_plain(folder, "2024-03-31")["segments"]
    # Two failures in 30 + 60 + 90 days; only C is left, with 640 days of cover.
    assert segment["future_claims"] == pytest.approx(1 - 2.718281828459 ** (-640 * 2 / 180))


def test_claimants_are_taken_out_of_their_months_sales(project, run_plain, sql):
    folder = project(
        "unit,sold,date\nS1,2024-01-10,2024-02-09\nS1,2024-01-10,2024-03-10\n"
        "S2,2024-02-20,2024-03-01\nS3,2023-07-01,2024-03-01\n",
        "month,quantity\n2024-01,100\n2024-02,50\n2024-03,0\n",
        fleet='shape = "sales-totals"',
        log="max_rejected = 0.5",
    )
    summary = run_plain(folder, "2024-03-31")
    assert (summary["segments"][0]["units"], summary["rows"]["rejected"]) == (150, 1)
    assert sql(folder, "SELECT unit, age, quantity FROM gaps WHERE censored ORDER BY unit") == [
        ("S1", 21, 1),
        ("S2", 30, 1),
        ("all 2024-01", 2.5 * MONTH, 99),
        ("all 2024-02", 1.5 * MONTH, 49),
    ]


def test_a_log_without_units_runs_with_a_loud_warning(project, run_plain, sql):
    folder = project("unit,date\nA,2024-01-01\nA,2024-01-31\nA,2024-03-01\nB,2024-03-01\n")
    summary = run_plain(folder, "2024-03-31")
    assert "units that never failed are missing" in summary["warnings"][0]
    assert sql(folder, "SELECT unit, age, censored FROM gaps ORDER BY unit, gap_order") == [
        ("A", 30, False),
        ("A", 30, False),
        ("A", 30, True),
        ("B", 30, True),
    ]


def test_a_missing_sale_date_is_the_production_date_plus_the_median_wait(project, run_plain, sql):
    folder = project(
        "unit,date\nE,2024-01-06\nA,2024-03-01\n",
        "unit,made,sold\nA,2024-01-01,2024-01-11\nB,2024-01-01,2024-01-21\nC,2024-01-01,2024-03-01\n"
        "D,2024-02-01,\nE,2024-01-01,\n",
    )
    summary = run_plain(folder, "2024-03-31")
    assert any(note.startswith("2 sale dates: estimated") for note in summary["notes"])
    # D: made 59 days ago, less 20. E was sold by the day of its repair.
    lives = sql(folder, "SELECT sum(age) FROM gaps WHERE unit > 'C' GROUP BY unit ORDER BY unit")
    assert lives == [(39,), (85,)]


def test_a_table_of_meter_readings_gives_the_gaps_their_usage(project, run_plain, sql):
    folder = project(
        "unit,date\nA,2024-01-21\n",
        "unit,sold\nA,2024-01-01\nB,2024-01-01\n",
        readings='files = "meters.csv"',
    )
    (folder / "meters.csv").write_text(
        "unit,date,usage\nA,2024-01-11,100\nA,2024-01-31,300\nA,2024-03-31,1000\n"
        "A,2024-04-30,5000\nB,2024-03-31,40\n"
    )
    run_plain(folder, "2024-03-31")
    assert sql(folder, "SELECT usage FROM gaps ORDER BY unit, gap_order") == [(200,), (800,), (40,)]


def field_project(folder, field, files, settings):
    for name in files:
        shutil.copyfile(field / name, folder / name.rpartition("/")[2])
    (folder / "warranty.toml").write_text(settings)
    return folder

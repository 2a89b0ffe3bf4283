"""The gaps that the SQL derives, and the reserves that follow from them."""

import csv
import random
from collections import Counter, defaultdict
from datetime import date, timedelta

import pytest

from garansi.warehouse import connection

WEIBULL = '[model]\nprocess = "renewal"\nfamily = "weibull"\n'


def test_valve_seats_match_the_reference_reserve(example, run_plain, sql):
    """Computed independently with SciPy: 46 events, and 9.1808 claims to come."""
    folder = example("valve-seats", WEIBULL)
    summary = run_plain(folder)
    (segment,) = summary["segments"]
    assert (summary["reserve"], segment["units"], segment["claims"]) == (918.08, 41, 48)
    assert segment["parameters"] == pytest.approx({"scale": 539.4674, "shape": 1.069260}, rel=1e-6)
    assert summary["low"] < summary["reserve"] < summary["high"]
    assert sql(
        folder, "SELECT censored, count(*), sum(claims) FROM gaps GROUP BY 1 ORDER BY 1"
    ) == [
        (False, 46, 48),
        (True, 41, 0),
    ]
    [(claims,)] = sql(folder, "SELECT expected_claims FROM warranty_cost WHERE term = 365")
    assert claims == pytest.approx(0.64552 * 48 / 46, abs=1e-5)


def test_published_mode_gives_the_papers_table(example, run_plain, sql):
    folder = example("valve-seats", '[model]\nselection = "published"\n')
    assert run_plain(folder)["segments"][0]["family"] == "gamma"
    table = dict(sql(folder, "SELECT term, round(expected_claims, 4) FROM warranty_cost"))
    printed = [0.4262, 1.1055, 1.7970, 2.4887, 3.1803]
    assert [table[365 * years] for years in (0.5, 1, 1.5, 2, 2.5)] == printed


def test_default_first_year_claims_lie_in_the_observed_band(example, cli):
    """Observed: 0.6098 claims per engine, with a standard error of 0.1238."""
    outcome = cli("price", example("valve-seats"), "--days", 365, "--json")
    (row,) = outcome.json["segments"][0]["terms"]
    assert row["expected_claims"] == pytest.approx(0.6098, abs=1.96 * 0.1238)


def test_photocopier_matches_the_reference_claims_and_copies(example, run_plain, sql):
    folder = example("photocopier", WEIBULL)
    future = [segment["future_claims"] for segment in run_plain(folder)["segments"]]
    assert future == pytest.approx([1.38887, 1.03663, 0.84902], abs=2e-5)
    # Each component's gaps, the open one included, span the machine's whole life.
    assert sql(folder, "SELECT DISTINCT sum(age), sum(usage) FROM gaps GROUP BY component") == [
        (1650, 1099369)
    ]


def test_the_future_does_not_leak_in(project, run_plain, sql):
    folder = project(
        "unit,date,reported\nA,2024-04-15,2024-04-15\nB,2024-03-01,2024-04-02\n",
        "unit,sold\nA,2024-01-01\nB,2024-01-01\nC,2024-04-01\n",
    )
    (segment,) = run_plain(folder, "2024-03-31")["segments"]
    assert sql(folder, "SELECT unit, age, censored FROM gaps ORDER BY unit") == [
        ("A", 90, True),
        ("B", 90, True),
    ]
    assert segment["warnings"]
    assert segment["reserve"] > 0


def test_a_row_with_no_claims_is_a_zero_and_not_a_failure(project, run_plain, sql):
    folder = project("unit,age,count\nL,30,2\nL,60,0\nL,90,1\n", "unit,age,quantity\nL,100,10\n")
    summary = run_plain(folder)
    assert (summary["rows"]["accepted"], summary["segments"][0]["claims"]) == (3, 3)
    # An exponential life: 3 claims in 1,000 unit-days, and 6,300 unit-days of cover left.
    assert summary["reserve"] == pytest.approx(100 * 3 / 1000 * 6300, abs=0.01)
    assert sql(folder, "SELECT age, quantity FROM gaps WHERE censored ORDER BY ALL") == [
        (10, 1),
        (70, 1),
        (70, 1),
        (100, 7),
    ]


def test_a_batch_gives_the_reserve_of_its_units_listed_one_by_one(project, run_plain):
    model = WEIBULL.removeprefix("[model]\n")
    batch = project(
        "unit,age,count\nL,30,2\nL,80,1\nL,95,1\n", "unit,age,quantity\nL,100,50\n", model=model
    )
    singles = project(
        "unit,age\n0,30\n1,30\n2,80\n3,95\n",
        "unit,age\n" + "".join(f"{n},100\n" for n in range(50)),
        name="singles",
        model=model,
    )
    assert run_plain(batch)["reserve"] == run_plain(singles)["reserve"]


def test_ages_in_hours_give_the_same_reserve_as_in_days(project, run_plain):
    days = project("unit,age\nA,10\nA,50\n", "unit,age\nA,100\n", name="days")
    hours = project("unit,age\nA,240\nA,1200\n", "unit,age\nA,2400\n", log='age_unit = "hours"')
    assert run_plain(days)["reserve"] == run_plain(hours)["reserve"] == 1260


def random_fleet(seed):
    draw = random.Random(seed)
    units, repairs = [], []
    for number in range(60):
        sold = date(2024, 1, 1) + timedelta(draw.randrange(900))
        entry, ended = draw.choice([0, 0, 0, 40]), draw.choice([None, None, 200])
        units.append(
            (f"u{number}", sold, sold + timedelta(entry), ended and sold + timedelta(ended))
        )
        for _ in range(draw.choice([0, 0, 1, 2, 5])):
            day = sold + timedelta(draw.choice([0, 40, 41, 365, draw.randrange(500)]))
            repairs.append((f"u{number}", day, draw.choice("xy"), draw.randrange(10, 9999) / 100))
    return units, repairs


def write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])


def walk_histories(units, repairs, as_of, cover):
    """The same gaps by a plain loop."""
    gaps = []
    for unit, sold, observed_from, ended in (row for row in units if row[1] <= as_of):
        end = min((min(as_of, ended or as_of) - sold).days, cover)
        entry = min((observed_from - sold).days, end)
        ages = defaultdict(Counter)
        for _, day, component, _ in (row for row in repairs if row[0] == unit):
            ages[component][(day - sold).days] += 1
        for component in "xy":
            start = 0
            for age, claims in sorted(item for item in ages[component].items() if item[0] <= end):
                if age > (observed_from - sold).days or observed_from == sold:
                    gaps.append(
                        (unit, component, start, age - start, max(entry - start, 0), claims)
                    )
                start = age
            gaps.append((unit, component, start, end - start, max(entry - start, 0), 0))
    return sorted(gaps)


@pytest.mark.parametrize("seed", range(3))
def test_gaps_match_a_plain_loop_over_random_histories(project, run_plain, sql, seed):
    units, repairs = random_fleet(seed)
    folder = project("", "", warranty="days = 365")
    write(folder / "units.csv", "unit sold observed_from ended", units)
    write(folder / "repairs.csv", "unit date component cost", repairs)
    run_plain(folder, "2025-12-31")
    found = sql(folder, "SELECT unit, component, start_age, age, entry, claims FROM gaps")
    assert sorted(found) == walk_histories(units, repairs, date(2025, 12, 31), 365)


def test_row_order_file_split_threads_and_other_products_change_no_cent(
    project, run_plain, monkeypatch
):
    units, repairs = random_fleet(7)
    units = [(*row, "pump") for row in units]
    repairs = [(f"c{n}", *row) for n, row in enumerate(repairs)]
    heads = "unit sold observed_from ended product", "claim unit date component cost"
    plain = project("", "", name="plain", model="")
    write(plain / "units.csv", heads[0], units)
    write(plain / "repairs.csv", heads[1], repairs)
    expected = run_plain(plain)["segments"]

    units += [(f"a{n}", date(2025, 1, 1), None, None, "aerator") for n in range(30)]
    repairs += [(f"d{n}", f"a{n}", date(2025, 2, 1) + timedelta(9 * n), "z", 7) for n in range(20)]
    for rows in (units, repairs):
        random.Random(1).shuffle(rows)
    mixed = project("", "", model="")
    write(mixed / "units.csv", heads[0], units[:40])
    write(mixed / "units-2.csv", heads[0], units[30:])
    write(mixed / "repairs.csv", heads[1], repairs[:50])
    write(mixed / "repairs-2.csv", heads[1], repairs[35:])
    monkeypatch.setattr(connection, "_FEW_ROWS", 0)  # or so few rows would get one thread
    found = run_plain(mixed)["segments"]
    assert [row for row in found if row["product"] == "pump"] == expected


def test_a_new_product_without_claims_borrows_and_is_not_booked_at_zero(project, run_plain):
    units = "unit,age,quantity,product\n" + "".join(f"o{n},730,1,old\n" for n in range(100))
    folder = project(
        "unit,age,component\n" + "".join(f"o{n},{15 * n + 9},pump\n" for n in range(45)),
        units + "batch,5,20,new\n",
        model="",
    )
    new, old = run_plain(folder)["segments"]
    assert (new["product"], new["component"], new["claims"]) == ("new", "pump", 0)
    assert new["borrowed"] > 0.9
    assert new["future_claims"] == pytest.approx(20 * 0.45, rel=0.25)
    assert old["borrowed"] == 0

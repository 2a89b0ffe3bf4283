"""An auditor with a calculator redoes what `explain` prints, and comes to the stored reserve."""

import re
import tarfile
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest
from pytest import approx

from garansi.simulated import write_fleet

AS_OF = date(2025, 12, 31)
OPEN = "Open claims, at their expected cost"


def table(text, heading):
    """The cells of the first table under a heading."""
    lines = text.split(f"\n{heading}\n")[1].split("─\n")[1].split("\n\n")[0].splitlines()
    return [cells for line in lines if len(cells := re.split(r" {2,}", line.strip())) > 1]


def number(cell):
    return Decimal(cell.replace(",", "").removesuffix("%")) / (100 if "%" in cell else 1)


def shows(printed, worked):
    """Whether a result is printed rightly, to the digits that it has."""
    return abs(printed - worked) <= Decimal(5).scaleb(printed.as_tuple().exponent - 1)


def redo(text, reserve):
    """Work through the steps, and return the figure of each by its name."""
    (first, start), *steps = table(text, "The steps")
    figures = {first: number(start)}
    shown = carried = number(start)
    for operation, step, *cells in steps:
        figure = figures[step] = number(cells[0])
        work = {"×": Decimal.__mul__, "+": Decimal.__add__, "−": Decimal.__sub__}.get(operation)
        if work:
            shown, carried = work(shown, figure), work(carried, figure)
        assert shows(number(cells[-1]), shown), step
        shown = number(cells[-1])
    assert shown == carried.quantize(shown, ROUND_HALF_UP) == figures["Reserve"] == reserve
    assert f": {reserve:,.2f} " in text.splitlines()[0]
    assert not {"Rounding", "Not traced"} & {step.split(" to ")[0] for step in figures}
    if "Weight × claims" in text:
        *models, (_, together) = table(text, "The age model")
        for _, weight, claims, weighted in models:
            assert shows(number(weighted), number(weight) * number(claims))
        assert sum(number(row[-1]) for row in models) == number(together) == number(steps[0][2])
    return figures


def redo_months(text, figures, inflation, discount):
    *months, (_, *totals) = table(text, "Inflation and discount")
    for _, years, today, inflated, discounted in months:
        years, today = float(years), float(number(today))
        # Each column is shared out to the cent.
        assert float(number(inflated)) == approx(today * (1 + inflation) ** years, abs=0.025)
        worth = float(number(inflated)) / (1 + discount) ** years
        assert float(number(discounted)) == approx(worth, abs=0.025)
    today, inflated, discounted = (sum(number(row[n]) for row in months) for n in (2, 3, 4))
    assert [today, inflated, discounted] == list(map(number, totals))
    assert inflated - today == figures[f"Inflation at {inflation:.0%} a year"]
    assert inflated - discounted == figures[f"Discount at {discount:.0%} a year"]
    assert discounted + figures.get(OPEN, 0) == figures["Reserve"]


@pytest.fixture
def explained(cli, sql):
    """The text and the figures of each segment of the last run."""

    def each(folder, *flags):
        last = "(SELECT arg_max(run_id, number) FROM runs)"
        query = f"SELECT product, component, reserve FROM reserves WHERE run_id = {last}"
        found = {}
        for product, component, reserve in sql(folder, query):
            done = cli("explain", folder, "--product", product, "--component", component, *flags)
            assert done.status == 0, done.err
            found[product] = done.out, redo(done.out, reserve)
        return found

    return each


@pytest.fixture
def frozen(tmp_path):
    def unpack(name):
        with tarfile.open(Path(__file__).parent / "frozen" / f"format-1-{name}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
        return tmp_path

    return unpack


def test_a_plain_run_has_the_steps_worked_by_hand(closed_july, explained, cli):
    text, figures = explained(closed_july.folder)["pump"]
    # 25 failures in 100 × 211 days, with 519 days of cover left.
    assert list(map(float, figures.values())) == approx(
        [100, 25 / 21100 * 519, 25 / 211 * 519, 112, 25 / 211 * 519 * 112], rel=1e-5
    )
    assert "Tests of fit" not in text
    with_tests = cli("explain", closed_july.folder, "--tests").out
    assert with_tests.startswith(text.split("\n--tests")[0])
    assert "Tests of fit" in with_tests
    assert "median" not in with_tests.lower()


def test_a_discounted_run_with_open_claims_and_an_extension_can_be_redone(fresh, explained):
    rates = "[accounting]\ninflation = 0.03\ndiscount_rate = 0.05"
    extension = "[[extensions]]\ndate = 2025-06-01\ndays = 900"
    fresh.settle(f"report_lag_days = 20\n{rates}\n{extension}", log='open = { state = ["new"] }')
    rows = [f"C{n},U{n},seal,2025-0{n}-09,100,paid" for n in range(1, 7)]
    rows += [f"N{n},U{n},seal,2025-06-20,,new" for n in (7, 8)]
    fresh.write("repairs.csv", f"{fresh.HEADER},state", rows)
    fresh.run("2025-06-30")
    text, figures = explained(fresh.folder)["pump"]
    redo_months(text, figures, 0.03, 0.05)
    assert figures["Claims not yet reported"] > 0
    assert (figures[OPEN], figures["Cost per claim"]) == (200, 100)


def test_a_run_with_no_unit_in_cover_can_be_redone(fresh, explained):
    fresh.settle("report_lag_days = 20", days=180)
    fresh.run("2025-07-10")
    assert explained(fresh.folder)["pump"][1]["Reserve"] > 0


def test_each_effect_has_its_step_and_a_fix_lowers_the_claims(tmp_path, run_plain, explained):
    write_fleet(tmp_path, "fix", as_of=AS_OF)
    run_plain(tmp_path, AS_OF)
    ((_, figures),) = explained(tmp_path).values()
    assert figures["Effect of the vintages"] * figures["Effect of the calendar"] < 0.9


@pytest.mark.parametrize("name", ["usage", "usage-refunds", "borrowing"])
def test_release_1_and_todays_runs_can_be_redone(name, frozen, run_plain, explained):
    folder = frozen(name)
    found = list(explained(folder, "--tests").values())
    (folder / "warehouse.duckdb").unlink()
    run_plain(folder, AS_OF)
    found += explained(folder).values()
    for text, figures in found:
        assert "% of the weight" not in text
        assert len(set(re.findall(r"(\d+)% of the estimate", text))) <= 1
        if name == "usage":
            redo_months(text, figures, 0.03, 0.04)
        if name == "usage-refunds":
            assert 0 < figures["Mean share of a whole claim that is paid"] < 1
    assert any("benchmark curve" in text for text, _ in found) == (name == "borrowing")


@pytest.mark.parametrize("name", ["bivariate", "covariates", "published", "repair-process"])
def test_the_other_models_of_release_1_can_be_redone(name, frozen, explained):
    assert explained(frozen(name), "--tests")


def test_diff_writes_settings_as_people_do_and_says_that_it_is_not_the_books(june, cli):
    adjustment = '[[adjustments]]\nproduct = "pump"\namount = 1500\nreason = "Recall"'
    log = 'complete_through = 2025-06-30\nblanks = ["n/a", "?"]'
    june.settle(f"{adjustment}\nstart = 2025-06-01", log=log)
    june.run("2025-06-30")
    text = cli("diff", june.folder, "2025-06", "latest").out
    assert "repairs.complete_through changed from not set to 2025-06-30\n" in text
    assert 'to "n/a" and "?"\n' in text
    assert 'added (product "pump", amount 1,500, reason "Recall", start 2025-06-01)\n' in text
    assert "garansi disclose" in text

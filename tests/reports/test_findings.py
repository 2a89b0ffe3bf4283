"""What users are shown of effects. The oracle is how the simulated fleet below was made."""

import csv
import re
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from html import unescape

import numpy as np
import openpyxl
import pytest

from garansi.commands.run import show_summary
from garansi.reports.effects import finding_lines, stake
from garansi.reports.summary import markdown_summary

PRODUCT = "=<b>mower</b> *x*"
START, TODAY, COVER = date(2023, 11, 1), date(2026, 10, 31), 730
BAD_FROM, BAD_TO, TIMES, DEARER = date(2026, 1, 1), date(2026, 6, 30), 2.5, 1.15
SETTINGS = f"""
[repairs]
files = "repairs.csv"
[units]
files = "units.csv"
[warranty]
days = {COVER}
"""


def simulate(size, products=(PRODUCT,), components=("pump",)):
    """Poisson claims, 0.3 a year; more on a bad half year of sales, and dearer by the year."""
    rng, units, repairs = np.random.default_rng(0), [], []
    for number in range(size):
        sold = START + timedelta(int(rng.integers((TODAY - START).days)))
        units.append((f"u{number}", products[number % len(products)], sold))
        days = min(COVER, (TODAY - sold).days)
        rate = 0.3 / 365 * (TIMES if BAD_FROM <= sold <= BAD_TO else 1)
        for component in components:
            for age in set(rng.integers(1, days + 1, rng.poisson(rate * days)).tolist()):
                day = sold + timedelta(age)
                mean = 200 * DEARER ** ((day - TODAY).days / 365)
                repairs.append((f"u{number}", component, day, f"{rng.gamma(9, mean / 9):.2f}"))
    return units, repairs


def write(folder, units, repairs, more="", columns=("sold", "date")):
    for name, rows in (
        ("units", [("unit", "product", columns[0]), *units]),
        ("repairs", [("unit", "component", columns[1], "cost"), *repairs]),
    ):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    (folder / "warranty.toml").write_text(SETTINGS + more)
    return folder


@pytest.fixture(scope="module")
def fleet():
    return simulate(6000)


@pytest.fixture(scope="module")
def shown(tmp_path_factory, fleet, run_plain, draw):
    folder = write(tmp_path_factory.mktemp("effects"), *fleet)
    return run_plain(folder), draw(folder)


def true_excess(units, first=BAD_FROM, last=BAD_TO):
    """What the bad units sold between two days will cost beyond as many good ones."""
    left = [COVER - (TODAY - sold).days for _, _, sold in units if first <= sold <= last]
    years = np.array(left) / 365
    return (TIMES - 1) * 0.3 * 200 * np.sum((DEARER**years - 1) / np.log(DEARER))


def test_the_findings_name_the_bad_months_and_the_rising_cost(shown, fleet):
    summary = shown[0]
    assert [row["kind"] for row in summary["findings"]] == ["vintage", "cost"]
    vintage, cost = summary["findings"]
    found = re.fullmatch(
        r"Units sold from (December 2025|January|February) to (May|June|July) 2026 "
        r"claim (.*) times as much as the others; that adds (.*)\.",
        vintage["text"],
    )
    # About 400 claims give the ratio a standard error of 6%, and the fit pulls it towards one.
    assert float(found[3]) == pytest.approx(TIMES, rel=0.2)
    assert vintage["amount"] == pytest.approx(true_excess(fleet[0]), rel=0.25)
    assert float(found[4].replace(",", "")) == pytest.approx(vintage["amount"], rel=0.05)
    rise = re.match(r"A claim costs (\d+)% more than a year earlier", cost["text"])
    assert int(rise[1]) == pytest.approx(100 * (DEARER - 1), abs=3)


def test_a_finding_and_the_allowance_for_drift_reach_every_output(shown, cli, capsys, sql):
    summary, drawn = shown
    text, ((drift,),) = (
        summary["findings"][0]["text"],
        sql(drawn.folder, "SELECT sd_drift FROM reserves"),
    )
    assert (
        summary["spread"]["drift"] == summary["segments"][0]["spread"]["drift"] == float(drift) > 0
    )
    show_summary(summary | {"report": str(drawn.report), "summary": str(drawn.summary)})
    terminal, explained = capsys.readouterr().out, cli("explain", drawn.folder).out
    page, markdown = drawn.report.read_text(), markdown_summary(summary)
    head, _, section = unescape(page).partition("<article")
    book = openpyxl.load_workbook(drawn.workbook)
    sheets = [str(list(book[name].values)) for name in ("Summary", "Findings")]
    for output in (terminal, explained, markdown.replace("\\", ""), head, section, *sheets):
        assert text in output
    for output in (terminal, explained, markdown, head, sheets[1]):
        assert "cannot be fully told apart" in output
    assert re.search(f"a future unlike the past +{drift:,.2f}", explained)
    assert f"a future unlike the past {drift:,.0f}." in section
    assert "A future unlike the past" in head and "fail alike" not in page
    assert f"{float(drift)}, 'From a future unlike the past'" in sheets[0]
    assert "Claims by vintage" in section and "Cost per claim by month" in section
    assert "Claims by vintage: " in head
    assert cli("explain", drawn.folder, "--json").json["findings"][0]["text"] == text
    # The product's name stays text.
    assert f"{PRODUCT} / pump: {text}" in terminal
    assert "<b>mower" not in page + markdown
    assert (book["Findings"]["A5"].value, book["Findings"]["A5"].data_type) == (PRODUCT, "s")


def test_of_many_findings_the_largest_are_shown_and_the_rest_counted():
    rows = [{"product": "p", "component": number, "text": "T."} for number in range(7)]
    assert finding_lines(rows)[4:] == ["p / 4: T.", "The workbook has 2 smaller findings."]
    assert finding_lines(rows[:5])[4:] == ["p / 4: T."]


def test_the_view_effects_has_each_kind_with_its_bounds(shown, sql):
    folder = shown[1].folder
    columns = [row[0] for row in sql(folder, "DESCRIBE effects")]
    assert columns == ["run_id", "product", "component", "kind", "month", "factor", "low", "high"]
    rows = sql(folder, "SELECT kind, month, factor, low, high FROM effects")
    assert all(0 < low <= factor <= high for *_, factor, low, high in rows)
    by_kind = {kind: {} for kind in ("vintage", "period", "season", "cost")}
    for kind, month, factor, *_ in rows:
        by_kind[kind][month] = factor
    assert [len(own) for own in by_kind.values()] == [36, 36, 12, 36]
    assert BAD_FROM <= max(by_kind["vintage"], key=by_kind["vintage"].get) <= BAD_TO
    two_years = by_kind["cost"][date(2026, 10, 1)] / by_kind["cost"][date(2024, 10, 1)]
    assert two_years == pytest.approx(DEARER**2, rel=0.1)


def test_alerts_fall_on_the_bad_months_and_the_reserve_holds_their_excess(shown, fleet, sql):
    summary, drawn = shown
    rows = sql(
        drawn.folder,
        "SELECT month, last_day(month), cost_at_stake, in_reserve, reserve "
        "FROM alerts JOIN cohorts ON month = sold_month ORDER BY cost_at_stake DESC",
    )
    assert len(rows) == len(summary["alerts"]) >= 3
    for (month, _, at_stake, held, reserve), alert in zip(rows, summary["alerts"], strict=True):
        assert BAD_FROM <= month <= BAD_TO
        assert 0 < held <= at_stake and held < reserve
        assert (alert["cost_at_stake"], alert["in_reserve"]) == (float(at_stake), float(held))
        assert f"<td>{at_stake:,.2f}</td><td>{held:,.2f}</td>" in drawn.report.read_text()
    truth = sum(true_excess(fleet[0], first, last) for first, last, *_ in rows)
    assert float(sum(row[3] for row in rows)) == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize(
    ("held", "words"),
    [(None, "no separate"), (0, "no separate"), (40, "holds 40.00 of it"), (90, "holds all of it")],
)
def test_an_alert_says_how_much_of_its_excess_is_reserved(held, words):
    text = stake({"cost_at_stake": 90, "in_reserve": held})
    assert "90.00" in text and words in text


def test_price_says_which_units_it_is_for(tmp_path, cli):
    model = '[model]\nprocess = "renewal"\nfamily = "exponential"\neffects = '
    for effects in (True, False):
        write(tmp_path, *simulate(60), model + str(effects).lower())
        done = cli("price", tmp_path, "--months", 12, "--as-of", TODAY)
        assert (done.status, "latest vintages" in done.out) == (0, effects)


def test_a_run_with_effects_verifies(shown, cli):
    assert cli("verify", shown[1].folder, "latest").status == 0


def test_the_findings_and_their_chart_fit_a_desktop_and_a_phone(shown, visit, layout_faults):
    for width in (1280, 320):
        page = visit(shown[1].report, width)
        assert shown[0]["findings"][0]["text"] in page.inner_text("header #findings")
        assert layout_faults(page) == page.troubles == []


def test_without_effects_none_is_shown_and_the_report_says_what_is_assumed(
    tmp_path, fleet, run_plain, draw, sql
):
    settings = '[model]\neffects = false\nfamily = "exponential"'
    summary = run_plain(write(tmp_path, *fleet, settings))
    assert summary["findings"] == sql(tmp_path, "FROM effects") == []
    assert summary["spread"]["drift"] == 0
    assert {alert["in_reserve"] for alert in summary["alerts"]} == {0}
    page = draw(tmp_path).report.read_text()
    assert "assumed to fail alike in every month" in page
    assert "does not allow for a future unlike the past" in page
    assert "What the claims show" not in page + markdown_summary(summary)


@pytest.mark.parametrize("is_dated", [True, False])
def test_cohorts_add_up_to_the_files_and_to_the_reserve(is_dated, tmp_path, run_plain, sql):
    units, repairs = simulate(300, ("mower", "trimmer"), ("pump", "belt"))
    sold = {unit: (product, day) for unit, product, day in units}
    key = {u: (p, day.replace(day=1) if is_dated else None) for u, (p, day) in sold.items()}
    settings = "[accounting]\ndiscount_rate = 0.05\ninflation = 0.02\n"
    settings += '[model]\neffects = true\nprocess = "renewal"\nfamily = "exponential"'
    if is_dated:
        write(tmp_path, units, repairs, settings)
    else:
        aged = [(unit, product, (TODAY - day).days) for unit, product, day in units]
        log = [(u, part, (day - sold[u][1]).days, cost) for u, part, day, cost in repairs]
        write(tmp_path, aged, log, settings, ("age", "age"))
    summary = run_plain(tmp_path)
    sizes, claims, costs = Counter(key.values()), Counter(), Counter()
    for unit, *_, cost in repairs:
        claims[key[unit]] += 1
        costs[key[unit]] += Decimal(cost)
    rows = sql(tmp_path, "SELECT product, sold_month, units, claims, cost FROM cohorts")
    assert sorted(rows) == sorted((*own, sizes[own], claims[own], costs[own]) for own in sizes)
    sums = "SELECT product, sum(reserve) FROM cohorts GROUP BY ROLLUP (product) ORDER BY 1"
    assert sql(tmp_path, sums) == sql(tmp_path, "SELECT product, reserve FROM totals ORDER BY 1")
    assert 0 < summary["reserve"] < summary["undiscounted"]
    expired = f"FROM cohorts WHERE last_day(sold_month) + {COVER} < '{TODAY}' AND reserve <> 0"
    assert sql(tmp_path, expired) == []

"""Projects whose reports are drawn once, and a real browser to open them in."""

import csv
import json
import os
import random
import shutil
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pytest

from garansi.reports.files import write_reports
from garansi.warehouse import chain
from garansi.warehouse.closes import close_run
from garansi.warehouse.connection import open_for_reading, open_for_writing
from garansi.warehouse.runs import find_figure

MARKUP = "</svg></table><script>alert(1)</script><img src=x onerror=alert(2)>"
FORMULA = '=HYPERLINK("#A1","x")'
RICH_TEXT = "<r><t>a & b</t></r>"
MARKDOWN = "[a](b) | **c** `d` {{ 7*7 }} www.e.invalid"
LONG = "Hochdruck" + "kraftstoffpumpen" * 14 + "-Ende-7"
REASON = "@SUM(1) <b>recall</b> of 'lot' \"9\""
SETTINGS = f"""
# </pre><script>alert(3)</script>
currency = "EUR"
[repairs]
files = "repairs.csv"
covers = "all"
[units]
files = "units.csv"
[warranty]
days = 500
[model]
process = "renewal"
family = "weibull"
[accounting]
discount_rate = 0.04
inflation = 0.03
[[adjustments]]
product = {json.dumps(FORMULA)}
amount = 1250000.55
reason = {json.dumps(REASON)}
start = 2026-10-01
"""
LAYOUT_FAULTS = """() => {
    document.querySelectorAll("details").forEach(fold => fold.open = true);
    const faults = [], width = document.documentElement.clientWidth;
    if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        const node = texts.currentNode, range = new Range();
        range.selectNode(node);
        const box = range.getBoundingClientRect();
        if (!node.data.trim() || !box.width) continue;
        const frame = node.parentElement.closest("td, th, dd, li, figure, body");
        const {left, right} = frame.getBoundingClientRect();
        if (box.left < Math.max(left, 0) - 1 || box.right > Math.min(right, width) + 1)
            faults.push(`sticks out: ${node.data}`);
    }
    for (const plot of document.querySelectorAll(".plot")) {
        const labels = [...plot.querySelectorAll("text")].map(t => [t, t.getBoundingClientRect()]);
        labels.forEach(([text, a], place) => labels.slice(0, place).forEach(([other, b]) => {
            const level = a.top + 2 < b.bottom && b.top + 2 < a.bottom;
            if (level && a.left < b.right && b.left < a.right)
                faults.push(`labels overlap: ${text.textContent}, ${other.textContent}`);
        }));
        for (const mark of plot.querySelectorAll("path")) {
            const {x, y, width, height} = mark.getBBox();
            if (Math.min(x, y) < -1 || Math.max(x + width, y + height) > 1001)
                faults.push(`off its axes: ${mark.getAttribute("class")}`);
        }
    }
    for (const link of document.querySelectorAll("a"))
        if (!document.getElementById(link.hash.slice(1))) faults.push(`dead link: ${link.href}`);
    return faults;
}"""


@dataclass
class Drawn:
    folder: Path
    report: Path
    workbook: Path
    summary: Path


@pytest.fixture(scope="session")
def draw():
    def files(folder, run="latest"):
        with open_for_reading(folder / "warehouse.duckdb") as warehouse:
            written = write_reports(find_figure(warehouse, run), folder)
        return Drawn(folder, **{name: Path(path) for name, path in written.items()})

    return files


@pytest.fixture(scope="session")
def edit(sql):
    """Change a warehouse, to get a run that would be slow to compute, and seal it again."""

    def change(folder, statements):
        sql(folder, statements, write=True)
        with open_for_writing(folder / "warehouse.duckdb") as warehouse:
            links = chain.links(warehouse)
            warehouse.select("DELETE FROM store.chain")
            for link in links:
                chain.seal(warehouse, link["kind"], link["subject"])

    return change


@pytest.fixture(scope="session")
def book():
    def close(folder, run="latest", by="a tester", restatement=None):
        with open_for_writing(folder / "warehouse.duckdb") as warehouse:
            close_run(find_figure(warehouse, run), by, restatement)

    return close


@pytest.fixture(scope="session")
def names():
    return {
        "products": (MARKUP, FORMULA, LONG),
        "components": (RICH_TEXT, MARKDOWN),
        "reason": REASON,
    }


@pytest.fixture(scope="session")
def records():
    """Units and repairs with awkward names, large amounts, one bad month and two thin segments."""
    rng, units, repairs = random.Random(1), [], []
    for number in range(900):
        sold = date(2025, 1, 1) + timedelta(rng.randrange(665))
        product = (MARKUP, FORMULA)[number % 2]
        units.append((f"u{number}", product, sold))
        bad = product == MARKUP and (sold.year, sold.month) == (2026, 3)
        for component, life in ((RICH_TEXT, 60 if bad else 700), (MARKDOWN, 1500)):
            when = sold
            while (when := when + timedelta(1 + rng.expovariate(1 / life))) <= date(2026, 10, 31):
                repairs.append((f"u{number}", component, when, rng.randrange(10**6, 10**8) / 100))
    units += [(f"n{number}", LONG, date(2026, 6, 1)) for number in range(20)]
    repairs += [("n1", "lid", date(2026, 7, 1), 50.0)]
    return units, repairs


@pytest.fixture(scope="session")
def busy(tmp_path_factory, records, run_plain, book, draw):
    """Three months, the first two closed, with discounting, an adjustment and rejected rows."""
    folder = tmp_path_factory.mktemp("busy")
    units, repairs = records
    rejected = [(FORMULA, RICH_TEXT, "2026-01-05", 1), ("u1", RICH_TEXT, MARKUP, 1)]
    for name, rows in (
        ("units", [("unit", "product", "sold"), *units]),
        ("repairs", [("unit", "component", "date", "cost"), *repairs, *rejected]),
    ):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    (folder / "warranty.toml").write_text(SETTINGS)
    for month in ("2026-08-31", "2026-09-30"):
        run_plain(folder, month)
        book(folder)
    run_plain(folder, "2026-10-31")
    return draw(folder)


@pytest.fixture(scope="session")
def real(tmp_path_factory, examples, run_plain, draw):
    """The example projects, as shipped."""
    drawn = {}
    for name in ("valve-seats", "photocopier"):
        folder = tmp_path_factory.mktemp("real") / name
        leftovers = shutil.ignore_patterns("warehouse.*", "reports")
        run_plain(shutil.copytree(examples / name, folder, ignore=leftovers))
        drawn[name] = draw(folder)
    return drawn


@pytest.fixture(scope="module")
def browser():
    """Module scope, because Playwright keeps an event loop running that Prefect's tests mind."""
    from playwright.sync_api import sync_playwright

    known = (os.environ.get("GARANSI_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, known)), None)
    if path is None:
        pytest.skip("no Chromium found: install it, or set GARANSI_CHROMIUM to its path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a report offline. The page's `troubles` lists its requests, errors and dialogs."""
    context = browser.new_context(offline=True)

    def open_page(path, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.troubles = []
        page.on("request", lambda r: r.url == path.as_uri() or page.troubles.append(r.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happening: page.troubles.append(str(happening)))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()


@pytest.fixture(scope="session")
def layout_faults():
    return lambda page: page.evaluate(LAYOUT_FAULTS)

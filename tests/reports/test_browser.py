"""The report in real Chromium. The oracles are the browser's own layout and the warehouse."""

import re
import shutil
import subprocess
from datetime import date
from decimal import Decimal

import pytest

PAPER = 688  # A4 less the margins, in CSS pixels


def cells(page, selector):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return page.eval_on_selector_all(f"{selector} tbody tr:not(.heading)", script)


def amount(text):
    return Decimal(text.replace(",", "").replace("−", "-"))


@pytest.mark.parametrize("name", ["busy", "valve-seats", "photocopier"])
def test_nothing_is_clipped_or_requested_on_a_desktop_a_phone_or_paper(
    name, busy, real, visit, layout_faults
):
    page = visit(real.get(name, busy).report)
    for width, media in ((1280, "screen"), (870, "screen"), (320, "screen"), (PAPER, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        assert layout_faults(page) == [], width
    assert page.troubles == []


def test_the_layout_check_sees_text_that_sticks_out(real, visit, layout_faults):
    page = visit(real["valve-seats"].report, 360)
    page.add_style_tag(content="pre { white-space: pre } .plot text { font-size: 40px }")
    faults = {fault.split(":")[0] for fault in layout_faults(page)}
    assert faults == {"the page scrolls sideways", "sticks out", "labels overlap"}


def test_the_first_screen_gives_the_figure_its_change_and_what_needs_attention(busy, visit, sql):
    page = visit(busy.report)
    before, now = sql(busy.folder, "SELECT provision, low, high FROM runs ORDER BY number")[1:]
    adjustment = Decimal("1250000.55")  # in the headline, and so in its range
    assert amount(page.inner_text("#provision")) == now[0]
    assert amount(page.inner_text("#change")) == now[0] - before[0]
    ends = [amount(end) for end in page.inner_text("#interval").split(" to ")]
    assert ends == pytest.approx([end + adjustment for end in now[1:]], abs=0.5)
    assert sum(amount(row[-1]) for row in cells(page, "#why")) == now[0] - before[0]
    attention = page.inner_text("#attention")
    assert "rejected" in attention
    assert "Units sold in Mar 2026" in attention
    for selector in ("#provision", "#why p", "#attention li"):
        box = page.locator(selector).first.bounding_box()
        assert box["y"] + box["height"] < 800


def test_the_tables_hold_the_figures_of_the_warehouse(busy, visit, sql):
    page = visit(busy.report)

    def stored(columns, view, rest=""):
        return sql(
            busy.folder, f"SELECT {columns} FROM {view} WHERE run_id = '2026-10-31.1' {rest}"
        )

    def shown(table, *places):
        return [tuple(amount(row[place]) for place in places) for row in cells(page, table)]

    lines = "COLUMNS(* EXCLUDE (run_id, product))"
    assert shown("#rollforward-table", *range(1, 7)) == [
        *stored(lines, "rollforward", "ORDER BY closing DESC"),
        *stored(f"sum({lines})", "rollforward"),
    ]
    assert shown("#segments-table", 1, 2, 5) == stored(
        "units, claims, reserve", "reserves", "ORDER BY reserve DESC"
    )
    assert shown("#cash-table", 1) == stored(
        "sum(expected_cost) AS cost", "cash_flows", "GROUP BY month HAVING cost > 0 ORDER BY month"
    )
    assert {row[0].lower(): amount(row[-1]) for row in cells(page, "#causes-table")} == dict(
        stored("cause, sum(amount)", "estimate_changes", "GROUP BY cause")
    )
    assert shown("#rows-table", 1, 2, 3, 4) == stored(
        "read, accepted, duplicate, rejected", "row_counts", 'ORDER BY "table"'
    )
    assert shown("#alerts-table", 6) == stored("cost_at_stake", "alerts", "ORDER BY 1 DESC")
    assert shown("#history-table", 1) == sql(
        busy.folder, "SELECT provision FROM runs ORDER BY -number"
    )
    opening, *steps, closing = (amount(row[-1]) for row in cells(page, ".waterfall"))
    assert opening + sum(steps) == closing == amount(page.inner_text("#provision"))


def test_actual_claims_are_the_covered_ones_on_units_sold_before_each_month(
    busy, records, visit, sql
):
    sold = {unit: day for unit, _, day in records[0]}
    rows = cells(visit(busy.report), "#periods-table")
    for row, month, run in zip(rows, (10, 9), ("2026-09-30.1", "2026-08-31.1"), strict=True):
        start = date(2026, month, 1)
        ages = [
            (day - sold[unit]).days
            for unit, _, day, _ in records[1]
            if day.replace(day=1) == start and sold[unit] < start
        ]
        assert max(ages) > 500  # the log also holds repairs after cover
        assert int(row[3].split()[-1]) == sum(age <= 500 for age in ages)
        query = f"FROM cash_flows WHERE run_id = '{run}' AND date_trunc('month', month) = '{start}'"
        ((expected,),) = sql(busy.folder, f"SELECT sum(expected_claims) {query}")
        assert float(row[1]) == pytest.approx(expected, abs=0.05)


def test_users_text_stays_text(busy, names, visit):
    page = visit(busy.report)
    text = page.text_content("body")
    markup, formula, long = names["products"]
    for written in (markup, formula, long[:100], long[-40:], *names["components"], names["reason"]):
        assert written in text
    assert "# </pre><script>alert(3)</script>" in text
    assert page.locator("script, img, r, t, [onerror], a:not([href^='#'])").count() == 0
    assert page.troubles == []


def test_an_engineer_gets_every_chart_and_all_the_evidence(real, visit, sql):
    drawn = real["valve-seats"]
    page = visit(drawn.report)
    assert page.locator("article figcaption").all_inner_texts()[:5] == [
        "Fitted against observed claims",
        "Probability plot",
        "Box plot of the gaps",
        "Run plot of the gaps",
        "Cost against warranty length",
    ]
    ((reason, fits, tests),) = sql(
        drawn.folder,
        "FROM reserves SELECT reason, (SELECT count() FROM fits), (SELECT count() FROM fit_tests)",
    )
    assert "Assumed costs" in page.inner_text("#attention")
    assert reason in page.inner_text("article")
    assert len(cells(page, "article .evidence")) == fits + tests


def test_the_printed_command_verifies_the_run(busy, visit, cli, sql, monkeypatch):
    _, *command = visit(busy.report).inner_text("#verify").split()
    assert [(command[-1],)] == sql(busy.folder, "SELECT arg_max(hash, position) FROM store.chain")
    monkeypatch.chdir(busy.folder)
    assert cli(*command).status == 0


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext (poppler) is not installed")
def test_the_pdf_holds_the_folded_rows_and_keeps_inside_its_margins(busy, visit, tmp_path):
    page = visit(busy.report)
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    command = ["pdftotext", "-bbox", tmp_path / "report.pdf", "-"]
    boxes = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    words = re.findall(r'xMin="([\d.]+)".*?xMax="([\d.]+)".*?>(.*?)</word>', boxes)
    # A4 is 595 points wide, and each margin is 40.
    assert [word for left, right, word in words if float(left) < 38 or float(right) > 558] == []
    printed = {word for *_, word in words}
    assert page.locator("#cash-table details").count() == 1
    assert {row[1] for row in cells(page, "#cash-table")} <= printed
    assert page.inner_text("#provision") in printed
    assert page.troubles == []

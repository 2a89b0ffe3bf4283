"""Which files a run leaves, and what they say of its standing."""

import os
import re
import shutil
from datetime import date
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from garansi.reports.details import to_detail
from garansi.reports.files import write_reports
from garansi.reports.summary import markdown_summary, summarise
from garansi.schemas.errors import GaransiError
from garansi.schemas.project import load_project
from garansi.tasks.steps.recording import published_run
from garansi.warehouse.connection import open_for_reading
from garansi.warehouse.runs import find_figure

UNITS = "unit,sold\na,2026-01-01\nb,2026-02-01\nc,2026-03-01\n"
REPAIRS = "unit,date\na,2026-03-01\nb,2026-05-01\na,2026-07-01\n"
SEGMENT_TABLES = ("segments", "fits", "fit_tests", "renewal_curves", "warranty_cost", "cash_flows")


def text_of(drawn):
    return drawn.report.read_text(encoding="utf-8")


def test_a_later_run_of_the_month_leaves_the_booked_files_alone(project, run_plain, book, draw):
    folder = project(REPAIRS, UNITS)
    run_plain(folder)
    book(folder)
    booked = draw(folder)
    kept = booked.report.read_bytes(), booked.workbook.read_bytes()
    assert "Closed by a tester" in text_of(booked)

    run_plain(project(REPAIRS + "c,2026-08-01\n", UNITS))
    later = draw(folder)
    assert (booked.report.read_bytes(), booked.workbook.read_bytes()) == kept
    assert sorted(path.name for path in (folder / "reports" / "2026-10-31").iterdir()) == [
        *(f"reserve-2026-10-31.{run}.{end}" for run in (1, 2) for end in ("html", "xlsx")),
        *(f"summary-2026-10-31.{run}.html" for run in (1, 2)),
    ]
    assert ">Not booked<" in text_of(later)
    assert "The month is already closed at" in text_of(later)

    book(folder, restatement="a missed claim")
    assert ">Superseded<" in text_of(draw(folder, "2026-10-31.1"))
    assert re.search(r">Booked<.*Restated from .*: a missed claim", text_of(draw(folder)))


def test_a_past_run_is_drawn_again_from_the_warehouse_alone(
    project, run_plain, draw, cli, tmp_path
):
    folder = project(REPAIRS, UNITS)
    run_plain(folder, "2026-09-30")
    first = draw(folder)
    run_plain(folder, "2026-10-31")
    assert "Since Sep 2026, not booked" in text_of(draw(folder))
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    shutil.copy(folder / "warehouse.duckdb", elsewhere)
    files = cli("report", elsewhere, "2026-09", "--json").json
    again = elsewhere / first.report.relative_to(folder)
    assert files == {
        "report": str(again),
        "workbook": str(again.with_suffix(".xlsx")),
        "summary": str(again.with_name(first.summary.name)),
    }
    # Only the chain's head has moved on.
    head = re.search(r"--head (\w+)", again.read_text(encoding="utf-8"))[1]
    was = re.search(r"--head (\w+)", text_of(first))[1]
    assert head != was
    assert again.read_text(encoding="utf-8").replace(head, was) == text_of(first)


def test_a_run_draws_its_files_while_its_temporary_tables_stand(project):
    folder = project(REPAIRS, UNITS, top='name = "Garden <machines>"')
    with published_run(load_project(folder), date(2026, 10, 31), False) as run:
        files = write_reports(run, folder)
    assert "Garden &lt;machines&gt;" in Path(files["summary"]).read_text(encoding="utf-8")
    assert "Curves by vintage" in Path(files["report"]).read_text(encoding="utf-8")


def test_a_failed_write_keeps_the_old_file_and_says_what_to_do(
    project, run_plain, draw, monkeypatch
):
    folder = project(REPAIRS, UNITS)
    run_plain(folder)
    drawn = draw(folder)
    drawn.report.write_text("as it was")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(GaransiError, match=r"No space left on device.*`garansi report`"):
        draw(folder)
    assert text_of(drawn) == "as it was"
    assert sorted(drawn.report.parent.iterdir()) == [drawn.report, drawn.workbook, drawn.summary]


@pytest.mark.parametrize(
    ("repairs", "units", "tables", "says"),
    [
        ("unit,date\n", UNITS, {}, "too few gaps to plot"),
        (REPAIRS, UNITS, {"warranty": "days = 200"}, "nothing to run off"),
        ("unit,age\na,0\na,0\nb,0\nb,5\n", None, {}, "Nothing was compared"),
        (
            "unit,age\na,0.00001\na,0.00003\nb,0.00002\n",
            "unit,age\na,0.00004\nb,0.00004\n",
            {"warranty": "age = 0.0001", "log": 'age_unit = "<km>"'},
            "Age (&lt;km&gt;)",
        ),
        ("unit,date,cost\na,2026-03-01,0\nb,2026-05-01,0\n", UNITS, {}, "the reserve is zero"),
        (REPAIRS, UNITS, {"model": 'selection = "published"'}, "exactly as published"),
    ],
    ids=["no claims", "no cover left", "no units", "no calendar", "no cost", "published"],
)
def test_a_thin_project_gets_a_whole_report(repairs, units, tables, says, project, run_plain, draw):
    folder = project(repairs, units, **tables)
    run_plain(folder)
    drawn = draw(folder)
    text = text_of(drawn) + drawn.summary.read_text(encoding="utf-8")
    assert says in text
    assert not re.search(r"\b(nan|inf|None(?!\.| assumed))\b", text)


def test_thousands_of_segments_fit_in_ten_megabytes(real, edit, draw, tmp_path):
    """Each is a copy of the valve seats, which have all the candidates and tests."""
    shutil.copy(real["valve-seats"].folder / "warehouse.duckdb", tmp_path)
    copies = "; ".join(
        f"INSERT INTO store.{table} SELECT t.* REPLACE (repeat('part ', 30) || n AS component) "
        f"FROM store.{table} t, range({2500 if table == 'segments' else 100}) r(n)"
        for table in (*SEGMENT_TABLES, "gaps", "exposures")
    )
    rank = "coalesce(try_cast(component[151:] AS INTEGER), 0)"
    flags = f"UPDATE store.segments SET reserve = 5000 - {rank}, warnings = [repeat('doubt ', 40)]"
    edit(tmp_path, f"{copies}; {flags}")
    drawn = draw(tmp_path)
    text = text_of(drawn)
    assert drawn.report.stat().st_size < 10_000_000
    assert text.count("<figcaption>Probability plot") == text.count("<article") == 100
    assert text.count("1 warning</span>") == 2501


def test_detail_goes_to_the_largest_then_the_alerted_then_the_flagged():
    segments = [
        {"product": "p", "component": n, "warnings": ["w"] * (n >= 500)} for n in range(900)
    ]
    chosen = [row["component"] for row in to_detail(segments, [segments[300], segments[899]])]
    assert chosen == [*range(40), 300, *range(500, 558), 899]
    assert to_detail(segments[:100], []) == segments[:100]


def test_users_text_stays_text_in_the_artifact_by_a_commonmark_parser(busy, names):
    with open_for_reading(busy.folder / "warehouse.duckdb") as warehouse:
        summary = summarise(find_figure(warehouse, "latest"))
    summary["warnings"] += ["- a", "1. b", "> c", "&amp; ~~d~~ \\ ![e](f)"]
    markdown = markdown_summary(summary)
    blocks = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(markdown)
    lines = [block.children for block in blocks if block.type == "inline"]
    kinds = [token.type for line in lines for token in line if token.type != "text"]
    assert kinds == ["strong_open", "strong_close"]
    texts = ["".join(token.content for token in line) for line in lines]
    assert {*names["products"], *names["components"], *summary["warnings"]} <= set(texts)
    assert any("sale month 2026-03" in text for text in texts)
    assert f"{summary['provision']:,.2f}" in markdown
    assert "www." not in markdown

"""The summary and the report on paper: Chromium's PDF, read back by poppler."""

import shutil
import subprocess
import tarfile
from decimal import Decimal
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
FROZEN = Path(__file__).parents[1] / "audit" / "frozen" / "format-1-restated.tar.xz"


@pytest.fixture
def printed(visit, tmp_path):
    """The text of each page."""

    def pages(path, paper="Letter"):
        visit(path).pdf(path=tmp_path / "printed.pdf", format=paper)
        command = ["pdftotext", tmp_path / "printed.pdf", "-"]
        text = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
        return [" ".join(page.split()) for page in text.split("\f")[:-1]]

    return pages


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_crowded_summary_still_takes_two_pages(paper, busy, edit, draw, printed, tmp_path):
    shutil.copy(busy.folder / "warehouse.duckdb", tmp_path)
    edit(
        tmp_path,
        """
        UPDATE store.runs SET name = repeat('Wide Machines ', 30);
        UPDATE store.totals SET open_claims = 1, recoverable = 1;
        INSERT INTO store.notes SELECT run_id, 100 + n, 'warning', repeat('A long warning. ', 90)
        FROM store.runs, range(9) r(n);
        INSERT INTO store.estimate_changes BY NAME
        SELECT run_id, 'p' AS product, 'c' AS component, 'cause ' || n AS cause, n AS amount
        FROM store.runs, range(1, 15) r(n)
        """,
    )
    first, second = printed(draw(tmp_path).summary, paper)
    for words in ("Wide Machines", "Why it moved", "Other causes", "What needs a decision"):
        assert words in first
    for words in ("Ratios", "How past forecasts turned out", "Sep 2026", "Recoverable"):
        assert words in second


def test_the_summarys_parts_add_up_to_its_headline(busy, visit, layout_faults):
    page = visit(busy.summary, 320)

    def amounts(selector):
        texts = page.locator(selector).all_inner_texts()
        return [Decimal(text.replace(",", "").replace("−", "-")) for text in texts]

    assert [sum(amounts("#make-up .part td"))] == amounts("#provision")
    assert [sum(amounts("#why td:last-child"))] == amounts("#change")
    assert page.locator("script, img, [onerror], a").count() == 0
    assert layout_faults(page) == page.troubles == []


def test_a_segment_takes_one_page_without_what_was_set_aside(real, printed):
    drawn = real["valve-seats"]
    assert "Set aside" in drawn.report.read_text(encoding="utf-8")
    *_, last = pages = printed(drawn.report)
    assert "The models, segment by segment" in last and "Probability plot" in last
    assert not any("Set aside" in page or "not rejected" in page for page in pages)
    assert len(printed(drawn.summary)) == 2


def test_a_run_of_the_first_release_is_drawn_without_the_pictures_that_it_lacks(
    draw, printed, tmp_path
):
    with tarfile.open(FROZEN) as archive:
        archive.extractall(tmp_path, filter="data")
    drawn = draw(tmp_path)
    report = drawn.report.read_text(encoding="utf-8")
    assert "Probability plot" in report and "Curves by vintage" not in report
    assert "reached the log against a forecast" in printed(drawn.summary)[1]

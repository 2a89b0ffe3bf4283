"""Parts of the report that only some runs have. Expected values are counted by hand."""

import re

from garansi.simulated import write_fleet


def rows_under(drawn, heading):
    """The text of each row of the first table after a heading."""
    after = drawn.report.read_text(encoding="utf-8").split(f">{heading}</h", 1)[1]
    rows = re.findall(r"<tr.*?</tr>", after.split("</table>")[0], re.DOTALL)
    return [" ".join(re.sub(r"<[^>]+>", " ", row).split()) for row in rows[1:]]


def test_only_a_simulated_projects_report_has_the_badge(tmp_path, run_plain, draw, real):
    write_fleet(tmp_path, "wear-out", units=40)
    run_plain(tmp_path, "2025-12-31")
    badge = '<span class="badge">Simulated data</span>'
    assert badge in draw(tmp_path).report.read_text(encoding="utf-8")
    assert badge not in real["valve-seats"].report.read_text(encoding="utf-8")


def test_trials_on_the_first_gaps_have_a_table_of_their_own(real):
    drawn, remark = real["valve-seats"], "a trial of the family"
    assert any(remark in row for row in rows_under(drawn, "Families tried on the first gaps"))
    assert not any(remark in row for row in rows_under(drawn, "Candidates, best first"))


def test_a_plant_with_a_third_of_the_failures_shows_three_times_the_life(project, run_plain, draw):
    units = "unit,age,Plant\n" + "".join(f"u{n},100,{'AB'[n >= 40]}\n" for n in range(80))
    repairs = "unit,age\n" + "".join(f"u{n},{10 + n}\n" for n in [*range(30), *range(40, 50)])
    model = 'process = "renewal"\nfamily = "exponential"\ncovariates = ["plant"]'
    folder = project(repairs, units, model=model)
    run_plain(folder)
    (row,) = rows_under(draw(folder), "Effects of covariates")
    # The bounds are 3 × exp(±1.645 × √(1/30 + 1/10)).
    assert re.search(r"B against A Multiplies the life 3(\.00)? 1\.65 to 5\.47$", row)


def test_components_that_fail_together_show_their_count_and_share(project, run_plain, draw):
    rows = [f"u{n},{part},{20 + 31 * n}\n" for n in range(12) for part in ("pump", "seal")]
    rows += [f"u{n},pump,500\n" for n in (20, 21, 22)]
    units = "unit,age\n" + "".join(f"u{n},600\n" for n in range(50))
    folder = project("unit,component,age\n" + "".join(rows), units)
    run_plain(folder)
    (row,) = rows_under(draw(folder), "Components that fail together")
    assert "pump seal 12 80%" in row


def test_adoption_rates_and_extensions_show_only_where_they_are_used(
    project, run_plain, draw, real
):
    folder = project(
        "unit,date,cost,currency\na,2026-03-01,100,GBP\nb,2026-05-01,80,USD\n",
        "unit,sold\na,2026-01-01\nb,2026-02-01\n",
        top="extensions = [{ date = 2026-10-01, months = 36 }]",
        rates='files = "rates.csv"',
        opening="date = 2026-09-30\nbalance = 500",
    )
    rates = "".join(f"GBP,2026-{month:02},1.25\n" for month in range(1, 11))
    (folder / "rates.csv").write_text(f"currency,month,rate\n{rates}")
    run_plain(folder)
    used, plain = (
        d.report.read_text(encoding="utf-8") for d in (draw(folder), real["valve-seats"])
    )
    for words in ("Sep 2026 ledger balance", "GBP at 1.25", "extended on 1 October 2026 to 36"):
        assert words in used
    assert not re.search("ledger balance|Exchange|extended|Open claims|suppliers|Campaign", plain)

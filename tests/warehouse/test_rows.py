"""What becomes of each row. Expected values are worked out by hand from the small tables here."""

from datetime import date
from decimal import Decimal

import pytest

from garansi.schemas.errors import CheckFailedError, InputError

UNITS = "unit,sold\nA,2024-01-01\nB,2024-01-01\n0071,2024-02-01\n"
ANY_SHARE = "max_rejected = 1"


def test_each_bad_row_is_rejected_with_its_line_and_reason(project, run_plain, sql):
    folder = project(
        "unit,date,age,count\nA,2024-03-01,,1\n,2024-03-01,,1\nZ,2024-03-01,,1\nB,2023-12-31,,1\n"
        "B,2024-03-01,-4,1\nB,2024-02-30,,1\n71,2024-03-01,,1\nB,2024-03-02,,-1\n",
        UNITS,
        log=ANY_SHARE,
    )
    summary = run_plain(folder)
    assert summary["rows"] == {"read": 8, "accepted": 1, "duplicate": 0, "rejected": 7}
    rejected = sql(folder, "SELECT line, reason, raw, file FROM rejected_rows ORDER BY line")
    expected = {
        3: "no unit",
        4: "unknown unit",
        5: "before the sale",
        6: "negative age",
        7: "date",
        8: "leading zeros",
        9: "negative count",
    }
    assert [line for line, *_ in rejected] == list(expected)
    assert all(expected[line] in reason for line, reason, *_ in rejected)
    assert rejected[1][2:] == ("Z,2024-03-01,,1", "repairs.csv")
    assert "7 of 8 rows" in summary["warnings"][0]


def test_a_bad_optional_value_keeps_its_repair(project, run_plain, sql):
    folder = project(
        "unit,date,cost,usage\nA,2024-03-01,10,500\nA,2024-04-01,lots,700\nA,2024-05-01,30,600\n"
        "B,2024-03-01,10,99999\nB,2024-04-01,10,200\nB,2024-05-01,10,300\n",
        UNITS,
    )
    assert run_plain(folder)["segments"][0]["claims"] == 6
    assert sql(folder, 'SELECT line, "column" FROM problems ORDER BY line') == [
        (3, "cost"),
        (4, "usage"),
        (5, "usage"),
    ]
    usage = sql(folder, "SELECT usage FROM gaps WHERE NOT censored ORDER BY unit, gap_order")
    assert [value for (value,) in usage] == [500, 200, None, None, None, 100]


@pytest.mark.parametrize(("bad", "stops"), [(5, False), (6, True)])
def test_more_than_five_percent_of_rejects_publish_nothing(project, run_plain, sql, bad, stops):
    rows = [f"{'Z' if n < bad else 'A'},{n + 1}\n" for n in range(100)]
    folder = project("unit,age\n" + "".join(rows), "unit,age\nA,400\n")
    if stops:
        with pytest.raises(CheckFailedError, match=r"repairs.csv, lines 2, 3.*unknown unit"):
            run_plain(folder)
    else:
        run_plain(folder)
    assert sql(folder, "SELECT status, reserve IS NULL FROM runs") == [
        ("failed" if stops else "succeeded", stops)
    ]
    assert sql(folder, "SELECT count(*) FROM rejected_rows") == [(bad,)]
    assert sql(folder, "SELECT count(*) FROM reserves") == [(0 if stops else 1,)]


def test_loading_again_changes_nothing(example, run_plain, sql):
    folder = example("valve-seats")
    first = run_plain(folder)
    (folder / "repairs-copy.csv").write_bytes((folder / "repairs.csv").read_bytes())
    second = run_plain(folder)
    assert (second["rows"], second["segments"]) == (first["rows"], first["segments"])
    assert sql(folder, "SELECT count(*) FROM store.repairs") == [(48,)]
    assert sql(folder, "SELECT count(DISTINCT file_hash), min(line), max(line) FROM repairs") == [
        (1, 2, 49)
    ]


def test_equal_rows_are_repairs_in_one_file_and_repeats_across_files(project, run_plain):
    folder = project("unit,date\nA,2024-03-01\nA,2024-03-01\nB,2024-04-01\n", UNITS)
    (folder / "repairs-2.csv").write_text("unit,date\n" + "A,2024-03-01\n" * 3 + "B,2024-05-01\n")
    summary = run_plain(folder)
    assert summary["rows"] == {"read": 7, "accepted": 5, "duplicate": 2, "rejected": 0}
    assert summary["segments"][0]["claims"] == 5


def test_the_file_that_arrives_later_corrects_a_claim_whatever_its_name(project, run_plain, sql):
    head = "claim,unit,date,cost\n"
    folder = project(head, UNITS)
    (folder / "repairs-nov.csv").write_text(head + "c1,A,2024-03-01,100\nc2,B,2024-03-05,50\n")
    run_plain(folder)
    (folder / "repairs-dec.csv").write_text(head + "c1,A,2024-03-01,130\n")
    summary = run_plain(folder)
    assert summary["rows"] == {"read": 3, "accepted": 2, "duplicate": 1, "rejected": 0}
    assert summary["segments"][0]["claim_cost"] == 90


def test_a_correction_is_not_seen_before_it_was_reported(project, run_plain):
    head = "claim,unit,date,reported,cost\n"
    folder = project(head + "c1,A,2024-03-01,2024-03-02,100\n", UNITS)
    (folder / "repairs-2.csv").write_text(head + "c1,A,2024-03-01,2024-06-02,130\n")
    costs = [
        run_plain(folder, day)["rollforward"][0]["payments"] for day in ("2024-05-31", "2024-06-30")
    ]
    assert costs == [-100, -130]


def test_dropped_rows_have_their_own_count_and_can_cancel_a_claim(project, run_plain):
    head = "claim,unit,date,state\n"
    folder = project(
        head + "c1,A,2024-03-01,paid\nc2,B,2024-03-05,paid\n",
        UNITS,
        log='drop = { state = ["refused"] }',
    )
    (folder / "repairs-2.csv").write_text(head + "c1,A,2024-03-01,refused\n")
    rows = run_plain(folder)["rows"]
    assert rows == {"read": 3, "accepted": 1, "duplicate": 1, "rejected": 0, "dropped": 1}


def test_a_unit_listed_twice_with_different_values_is_rejected(project, run_plain, sql):
    units = UNITS + "B,2024-05-01\nA,2024-01-01\n"
    folder = project("unit,date\nA,2024-06-01\nB,2024-06-01\n", units, log=ANY_SHARE)
    assert run_plain(folder)["segments"][0]["units"] == 2
    assert sql(folder, "SELECT file, line FROM rejected_rows ORDER BY ALL") == [
        ("repairs.csv", 3),
        ("units.csv", 3),
        ("units.csv", 5),
    ]


def test_spellings_and_merged_names_are_one_component(project, run_plain):
    folder = project(
        "unit,age,component\nA,1,Feed Roller\nA,2,feed  roller\nA,3,Feed Roller\nA,4,FEEDROLLER\n"
        "A,5,web\nA,6,Cloth\n",
        "unit,age\nA,100\n",
        log='merge = { "cleaning web" = ["Web", "cloth"] }',
    )
    claims = {row["component"]: row["claims"] for row in run_plain(folder)["segments"]}
    assert claims == {"Feed Roller": 4, "cleaning web": 2}


def test_a_claim_after_cover_is_shown_but_changes_no_figure(project, run_plain, sql):
    log = "unit,date,cost\nA,2024-03-01,10\nB,2025-01-01,30\n"
    units = UNITS + "C,2026-06-01\n"
    plain = run_plain(project(log, units, name="plain", warranty="months = 12"))
    folder = project(log + "A,2025-01-02,9000\n", units, warranty="months = 12")
    late = run_plain(folder)
    assert (late["segments"], late["rollforward"]) == (plain["segments"], plain["rollforward"])
    assert late["rows"]["accepted"] == 3
    # 2024 is a leap year, so twelve months are 366 days, and the last of them is covered.
    assert sql(folder, "SELECT age, covered, scope FROM repairs WHERE line > 2 ORDER BY line") == [
        (366, True, "observed"),
        (367, False, "after cover"),
    ]
    assert any("9,000.00 USD" in note for note in late["notes"])


def test_a_credit_lowers_the_cost_and_is_no_failure(project, run_plain):
    folder = project("unit,age,cost\nA,10,100\nA,20,0\nA,30,-40\n", "unit,age\nA,100\n")
    (segment,) = run_plain(folder)["segments"]
    assert (segment["claims"], segment["claim_cost"]) == (2, 30)


def test_a_log_that_falls_silent_is_flagged_unless_its_end_is_set(project, run_plain):
    log = "unit,date\n" + "".join(f"A,2024-03-{day:02}\n" for day in range(1, 31))
    stale = run_plain(project(log, UNITS), "2024-08-31")
    assert "last claim is from 2024-03-30" in stale["warnings"][0]
    told = run_plain(project(log, UNITS, "told", log="complete_through = 2024-03-31"), "2024-08-31")
    assert told["warnings"] == []
    assert told["reserve"] == run_plain(project(log, UNITS, "then"), "2024-03-31")["reserve"]


def test_terms_for_a_name_that_is_not_in_the_data_are_flagged(project, run_plain):
    folder = project(
        "unit,age,component\nA,10,pump\n",
        "unit,age\nA,100\n",
        warranty="days = 730\n[warranty.components.pmup]\ndays = 90",
    )
    assert "Did you mean 'pump'?" in run_plain(folder)["warnings"][0]


def test_the_most_specific_terms_apply(project, run_plain, sql):
    folder = project(
        "unit,age,component\nA,1,x\nA,1,y\nA,1,z\nB,1,x\nB,1,y\nB,1,z\n",
        "unit,age,product\nA,5,p\nB,5,q\n",
        warranty="days = 10\ncomponents.X.days = 20\ncomponents.y.days = 25\n"
        "products.p.days = 30\nproducts.p.components.y.days = 40",
    )
    run_plain(folder)
    covers = sql(folder, "SELECT cover FROM reserves ORDER BY product, component")
    assert [cover for (cover,) in covers] == [20, 40, 30, 20, 25, 10]


def test_amounts_in_another_currency_stop_the_run(project, run_plain):
    folder = project("unit,age,cost\nA,10,€5.50\n", "unit,age\nA,100\n")
    with pytest.raises(InputError, match=r"repairs.csv has amounts in (€|EUR)"):
        run_plain(folder)
    folder = project("unit,age,cost\nA,10,€5.50\n", "unit,age\nA,100\n", top='currency = "EUR"')
    assert run_plain(folder)["rollforward"][0]["payments"] == -5.5


def test_check_gives_the_documented_json_and_writes_nothing(project, cli):
    folder = project(
        "unit,date,component,cost\nA,2024-03-01,pump,10.25\nB,2024-04-01,fan,x\n"
        "A,2024-05-01,pump,5\nZ,2024-06-01,fan,1\n",
        UNITS,
    )
    before = sorted(folder.iterdir())
    outcome = cli("check", folder, "--json")
    found = outcome.json
    assert (outcome.status, sorted(folder.iterdir())) == (1, before)
    assert found["rows"] == {"read": 4, "accepted": 3, "duplicate": 0, "rejected": 1}
    assert (found["units"], found["total_cost"]) == (2, Decimal("15.25"))
    assert (found["first_date"], found["last_date"]) == (str(date(2024, 3, 1)), "2024-05-01")
    assert found["components"] == {"fan": 1, "pump": 2}
    assert [(p["file"], p["line"], p["column"], p["value"]) for p in found["problems"]] == [
        ("repairs.csv", 3, "cost", "x"),
        ("repairs.csv", 5, "unit", "Z"),
    ]
    assert "line 5 (unit 'Z'): unknown unit" in cli("check", folder).out
    alone = cli("check", folder / "repairs.csv", "--json")
    assert (alone.status, alone.json["rows"]["accepted"]) == (0, 4)

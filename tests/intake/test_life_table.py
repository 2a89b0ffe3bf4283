"""Expected values are those written into each test's own file."""

import re
from math import inf
from pathlib import Path

import pytest

from garansi.intake.shapes.life_table import read_life_table
from garansi.schemas.errors import InputError

CASES = Path(__file__).parent / "cases" / "life"


@pytest.fixture
def life(tmp_path):
    def life(text, **options):
        (tmp_path / "life.csv").write_text(text)
        table = read_life_table(tmp_path / "life.csv", **options)
        life.layout = table.layout
        return list(zip(table.lower, table.upper, table.entry, table.count, strict=True))

    return life


@pytest.mark.parametrize(
    "text",
    [
        "time,censored\n5,0\n9,1\n",
        "time,censored\n5,FALSE\n9,TRUE\n",
        "time,censored\n5,F\n9,T\n",
        "time,status\n5,1\n9,0\n",
        "Hours;Event\n5,0;1,0\n9,0;0,0\n",
        "time,failed\n5,yes\n9,no\n",
        "time,state\n5,F\n9,S\n",
        "lower,upper\n5,5\n9,\n",
        "lower,upper\n5,5\n9,Inf\n",
        "wear,censored\n5,0\n9,1\n",
    ],
)
def test_spellings_of_one_failure_and_one_survivor(life, text):
    assert life(text) == [(5, 5, 0, 1), (9, inf, 0, 1)]


@pytest.mark.parametrize("text", ["5\n9.5\n", "time\n5\n9,5\n", "Bulbs\n5\n\n9.5"])
def test_a_single_column_of_times_loses_none(life, text):
    assert life(text) == [(5, 5, 0, 1), (9.5, 9.5, 0, 1)]


def test_counts_entry_and_intervals(life):
    assert life("time,censored,count,entry\n12,0,3,10\n90,1,0,\n") == [
        (12, 12, 10, 3),
        (90, inf, 0, 0),
    ]
    assert life("time,status\n4,left\n") == life("lower,upper\n,4\n") == [(0, 4, 0, 1)]


def test_failed_and_keep_choose_a_mode_and_a_group(life):
    text = "km,mode,site\n1,wear,a\n2,crack,a\n3,wear,b\n"
    options = {"columns": {"status": "mode"}, "keep": {"site": ["a"]}}
    assert life(text, failed=["Wear"], **options) == [(1, 1, 0, 1), (2, inf, 0, 1)]
    with pytest.raises(InputError, match='no row has "waer"'):
        life(text, failed=["waer"], **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n5\n-3\n", 'line 3: "-3" under "time": negative'),
        ("time,censored\n5,0\nNaN,0\n", "line 3: .*no time"),
        ("time,censored\n5,0\n9+,0\n", "line 3: .*not a number"),
        ("time,status\n5,1\n6,2\n", 'line 3: "2" under "status"'),
        ("time,censored\n5,0\n6,-1\n", 'line 3: "-1" under "censored"'),
        ("time,count\n5,1\n6,1.5\n", "line 3: .*not a whole number"),
        ("time,entry\n5,6\n", "line 2: .*later than"),
        ("lower,upper\n5,4\n", "line 2: .*below the lower"),
        ("time,status\n5,interval\n", "line 2: .*no upper bound"),
        ("time,arrest\n5,1\n6,0\n", '"arrest" may tell failures from survivors'),
        ("time,censored\n", "no rows"),
        ("time,failures,at risk\n5,2,90\n6,1,80\n", '"at risk" .* survivors would be left out'),
        ("time,failures,suspensions\n5,1,9\n6,0,some\n7,1,3\n", 'line 3: "some" under "susp'),
        ("time,unit\n5,days\n6,hours\n", "several units"),
        ("start,end\n*,*\n5,9\n", "line 2: .*no time"),
        ("5,1\n6,0\n", "no time or lower column"),
    ],
)
def test_a_bad_row_stops_with_its_line(life, text, message):
    with pytest.raises(InputError, match=message):
        life(text)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_life_table(tmp_path / "none.csv")


@pytest.mark.parametrize(
    ("name", "scale", "shape"),
    [
        ("counts.csv", 51.519, 1.539),
        ("result.csv", 826.17, 1.6768),
        ("open-bounds.csv", 603.76, 1.7816),
        ("durations.xlsx", 826.17, 1.6768),
    ],
)
def test_simulated_exports_give_scipys_weibull(cli, name, scale, shape):
    found = cli("fit", CASES / name, "--family", "weibull", "--json").json
    estimates = list(found["fits"][0]["parameters"].values())
    assert estimates == pytest.approx([scale, shape], rel=3e-4)
    assert found["warnings"] == []


@pytest.mark.parametrize(
    "text",
    [
        "months,failures,suspensions\n5,2,0\n9,0,3\n",
        "Time (hr),No. Failed,No. Censored\n5,2,\n9,-,3\n",
        "Cycles,Qty Failed,Qty Passed\n5,2,0\n9,0,3\n",
        "Number in State,State F or S,State End Time (hr),Subset ID 1\n2,F,5,\n3,S,9,\n",
        "Number in State,Last Inspected (hr),State F or S,State End Time (hr)\n2,5,F,5\n3,0,S,9\n",
        "time,failed,n\n5,1,2\n9,0,3\n",
        "Time,Censor,Freq\n5,0,2\n9,1,3\n",
        "Time Left,Time Right,Freq\n5,5,2\n9,.,3\n",
        "Start,End,Freq\n5,5,2\n9,*,3\n",
        "From (h),To (h),Pcs\n5,5,2\n9,-1,3\n",
        "hours,Verdict,How many\n5,Fail,2\n9,Pass,3\n",
        "hours,Outcome,No. of bearings\n5,NG,2\n9,OK,3\n",
        "hours,Failure Mode,# Units\n5,Crack,2\n9,,3\n",
        "hours,Failure Cause,qty\n5,C,2\n9,None,3\n",
        "Test Hours,Result,n\n5:00:00,Fractured,2\n9:00:00,Run-out,3\n",
    ],
)
def test_layouts_of_two_failures_and_three_survivors(life, text):
    assert life(text) == [(5, 5, 0, 2), (9, inf, 0, 3)]
    assert life.layout.warnings == ()


def test_counts_of_intervals_and_of_units_still_working(life):
    assert life("start,end,failed,withdrawn\n0,5,2,1\n5,9,1,7\n") == [
        (0, 5, 0, 2),
        (5, inf, 0, 1),
        (5, 9, 0, 1),
        (9, inf, 0, 7),
    ]
    assert life("time,failures,survivors\n1,2,98\n2,3,95\n3,1,94\n") == [
        *[(time, time, 0, count) for time, count in ((1, 2), (2, 3), (3, 1))],
        (3, inf, 0, 94),
    ]
    assert life("time,failures\n1,2\n2,0\n3,4\n") == [(1, 1, 0, 2), (3, 3, 0, 4)]


def test_a_censor_code_is_read_as_jmp_means_it_and_says_how_to_turn_it(life):
    text = "Time,Censor\n5,0\n9,1\n"
    assert life(text) == [(5, 5, 0, 1), (9, inf, 0, 1)]
    assert "--failed 1" in life.layout.notes[0]
    assert life(text, failed=["1"]) == [(5, inf, 0, 1), (9, 9, 0, 1)]


def test_lists_of_times_and_spans_of_watching(life):
    assert life("Failures,Suspensions\n5,9\n6.5,\n") == [
        (5, 5, 0, 1),
        (9, inf, 0, 1),
        (6.5, 6.5, 0, 1),
    ]
    assert life("failures\n5\n7\n") == [(5, 5, 0, 1), (7, 7, 0, 1)]
    assert life("start,stop,event\n2,5,1\n3,9,0\n") == [(5, 5, 2, 1), (9, inf, 3, 1)]


@pytest.mark.parametrize(
    ("text", "warning", "meaning"),
    [
        ("time,Bulbs\n5,4\n9,20\n", '"Bulbs" .* line 2.* 24 units of 2 rows', "count"),
        ("time,Remark\n5,\n9,taken off\n", '"Remark" .* failures from survivors', "status"),
        ("time,Ergebnis\n5,hin\n7,hin\n9,heil\n", '"Ergebnis"', "status"),
        ("time,status,Result\n5,F,Failed\n9,F,Passed\n", '"Result"', "status"),
        ("time,Initial hours\n5,1.5\n9,2\n", '"Initial hours" .* observed', "entry"),
        ("time,failures,Lasted\n5,2,7\n9,3,40\n", '"Lasted" .* survivors', "suspensions"),
    ],
)
def test_a_column_that_could_change_the_fit_is_named_until_an_option_decides(
    life, text, warning, meaning
):
    life(text)
    (said,) = life.layout.warnings
    assert re.search(f"{warning}.*--column {meaning}=", said)
    life(text, columns={meaning: "status" if ",status," in text else ""})
    assert life.layout.warnings == ()


def test_ids_groups_and_modes_beside_a_status_raise_no_doubt(life):
    life("Unit,km,status,Plant,Mode,Temp,Operator\n7,5,F,1,wear,80,Al\n4,9,S,2,,120,Bo\n")
    assert life.layout.warnings == ()

"""Expected values are those written into each test's own file."""

from math import inf

import pytest

from garansi.intake.shapes.life_table import read_life_table
from garansi.schemas.errors import InputError


@pytest.fixture
def life(tmp_path):
    def life(text, **options):
        (tmp_path / "life.csv").write_text(text)
        table = read_life_table(tmp_path / "life.csv", **options)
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
        ("5,1\n6,0\n", "no time or lower column"),
    ],
)
def test_a_bad_row_stops_with_its_line(life, text, message):
    with pytest.raises(InputError, match=message):
        life(text)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_life_table(tmp_path / "none.csv")

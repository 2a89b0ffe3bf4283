"""Expected values are those written into each test's own file."""

import gzip
from datetime import date

import pytest

from garansi.intake import limits
from garansi.schemas.errors import InputError

CLEAN = "unit,age,component\nA,1,pump\nB,2,Kühler\n"
ROWS = [("A", 1, "pump"), ("B", 2, "Kühler")]
AWKWARD = (
    'Repairs, 2024\n\nunit,age,component\nA,1,"two\n\nlines"\n\n,,\nB,2,6" pipe\n'
    'C,3\nD,4,"a ""b"", c"\nE,5,x,y\nF,6,last'
)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("blocks", ["one", "many"])
def test_lines_are_physical_after_quoted_newlines_and_blanks(read, request, ending, blocks):
    if blocks == "many":
        request.getfixturevalue("small_blocks")
    result = read(AWKWARD.replace("\n", ending))
    assert result("line", "unit", "component", "fault") == [
        (4, "A", "two\n\nlines", None),
        (9, "B", '6" pipe', None),
        (10, "C", None, "the row has fewer fields than the header"),
        (11, "D", 'a "b", c', None),
        (12, "E", "x", "the row has more fields than the header"),
        (13, "F", "last", None),
    ]
    assert result("raw")[0] == 'A,1,"two\n\nlines"'
    assert result.layout.format == "CSV, UTF-8, commas, header on line 3"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN + "\x1a",
        "sep=^\n" + CLEAN.replace(",", "^"),
        CLEAN.replace("\n", ",\n"),
        "unit,age,component\nA,1,pump,\nB,2,Kühler,\n",
        "unit,age,component,\nA,1,pump\nB,2,Kühler\n",
        'unit, age, component\nA, 1, "pump"\n="B", 2, "Kühler"\n',
        "unit,age,component\nA,1,pump\nunit,age,component\nB,2,Kühler\n",
        CLEAN + "Total,3,\nPrinted by the depot\n",
        CLEAN + "Grand total",
        CLEAN.replace("\n", "\n,(days),-\n", 1),
        CLEAN + "\n(2 rows affected)",
        "Product:,pumps\nUnit:,all\n" + CLEAN,
    ],
)
def test_forms_give_the_clean_rows(read, content):
    assert read(content)("unit", "age", "component") == ROWS


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("cp1251", ["топливный насос", "ремень вентилятора", "седло клапана"]),
        ("cp1250", ["łożysko koła", "pompa oleju", "wąż chłodnicy"]),
        ("cp932", ["燃料ポンプ", "ファンベルト", "バルブシート"]),
    ],
)
def test_other_code_pages_are_read_and_the_guess_is_noted(read, page, words):
    content = ("unit,age,component\n" + "".join(f"A,1,{word}\n" for word in words)).encode(page)
    guessed = read(content)
    assert guessed("component") == words
    assert "`encoding`" in guessed.layout.notes[0]
    assert read(content, encoding=page).layout.notes == ()


def test_a_surplus_field_is_not_excused_by_a_blank_last_column(read):
    result = read("unit,age,cost,note\nA,1,5.5,\nB,2,1,234.50,\nC,3,7,\n")
    assert result("fault")[1] == "the row has more fields than the header"


def test_a_last_row_that_only_resembles_a_total_is_data(read):
    assert read("unit,date\nA,2024-01-01\nTotal,2024-02-01\n")("unit") == ["A", "Total"]


def test_only_the_last_rows_can_be_totals_whatever_the_batches(read, small_blocks):
    for count in range(1, 12):
        result = read("unit,age\n" + "Total,7\nunit-1,1\n" * count + "Total,99\n")
        assert result("age") == [7, 1] * count


def test_an_unlabelled_row_of_sums_is_passed_over_only_if_it_adds_up(read):
    log = "unit,date,cost\nA,2024-01-01,1.5\nB,2024-01-02,2\n"
    assert read(log + ",,3.5\n")("unit") == ["A", "B"]
    assert read(log + ",,9\n")("fault") == [None, None, "no date"]


def test_a_header_alone_is_an_empty_table(read):
    result = read("unit,date,cost")
    assert result.repairs == []
    assert [column.meaning for column in result.layout.columns] == ["unit", "date", "cost"]


def test_settings_name_the_delimiter_and_the_header(read):
    result = read(
        "unit~date\na~b\nA~2024-05-06\n",
        delimiter="~",
        header_line=2,
        columns={"unit": "a", "date": "b"},
    )
    assert result("line", "unit", "date") == [(3, "A", date(2024, 5, 6))]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("\n,,\n", "it is empty"),
        ("unit,age,component\nA,1,pump\nB,2", "line 3: the file ends in the middle of a row"),
        ('unit,age,component\nA,1,"pump\nB,2,fan\n', "line 2: a quotation mark is never closed"),
        ('unit,age,part\nA,1,"pump\nB,2,fan\nC,3,"belt"\n', "line 2: .* swallow .* line 4"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        (CLEAN.encode() + b"\0\0", "line 4: zero bytes"),
        ("unit,age,part\nA,1,Kühler Öl Füße\n".encode() + b"B,2,\xff\n", "line 3: .* `encoding`"),
        (bytes(range(256)) * 8, "no table"),
        (b"%PDF-1.7\n", "PDF"),
        ("<!DOCTYPE html><html>Please sign in</html>", "web page"),
        ('[{"unit": "A"}]', "JSON array"),
        ("Dear team,\nthe log follows next week.\n", "no unit column"),
        ("unit,age\nA,1\n" + "x" * (limits.FIELD_LENGTH + 1) + ",2\n", "line 3: .* limit"),
        ("x" * (3 * limits.LINE_BYTES), "line 1: .* limit"),
        ("unit,age" + ",c" * limits.COLUMNS + "\n", "2,002 columns"),
    ],
    ids=lambda value: ascii(value[:25]),
)
def test_what_is_no_whole_table_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        read(content)


def test_clean_rows_are_never_parsed_one_by_one(read, monkeypatch):
    from garansi.intake.formats.delimited import _Parser

    slow, original = [], _Parser._odd_records

    def counting(self, lines, first, starts):
        slow.extend(starts)
        return original(self, lines, first, starts)

    monkeypatch.setattr(_Parser, "_odd_records", counting)
    result = read("unit,age,part\n" + 'A,1,"seal, ""big"""\nB,2,fan\n' * 500 + "C,3\n")
    assert len(result.repairs) == 1001
    assert len(slow) == 1


def test_a_wide_quoted_table_is_read(read):
    others = "".join(f',"c{index}"' for index in range(1500))
    assert read(f'"unit","age"{others}\n"A","1"{others}\n')("unit", "age") == [("A", 1)]

"""A random table is written in a random mix of forms, and must be read back equal."""

import csv
import gzip
import io
import json
import random
from datetime import date, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from garansi.schemas.errors import InputError

HEADERS = {
    "unit": ["unit", "Serial No", "VIN", " ASSET_ID "],
    "date": ["date", "Repair Date", "failure_date"],
    "component": ["component", "Part", "PART NAME"],
    "cost": ["cost", "Total Cost", "amount"],
    "usage": ["usage", "Odometer (km)", "copies"],
}
IDS = ["0071", "71", "12E3", "NA", "1.000", "A-7", "null", "45000"]
PARTS = ["pump", "Kühler", '6" pipe', "seal, outer; left|top", "two\nlines", "tab\there", None]
DATES = [
    ("%Y-%m-%d", None),
    ("%d/%m/%Y", "day-first"),
    ("%m/%d/%Y", "month-first"),
    ("%d.%m.%y", "day-first"),
    ("%m/%d/%y", "month-first"),
    ("%y-%m-%d", "year-first"),
    ("%d-%b-%y", None),
    ("%B %d, %Y", None),
    ("%Y%m%d", None),
    ("%Y-%m-%dT23:30:00-08:00", None),
    ("%d/%m/%Y 00:10", "day-first"),
    ("serial", None),
]


def random_rows(rng):
    return [
        {
            "unit": rng.choice(IDS),
            "date": date(2019, 1, 1) + timedelta(rng.randrange(2500)),
            "component": rng.choice(PARTS),
            "cost": rng.choice([None, *[Decimal(rng.randrange(-(10**5), 10**7)) / 100] * 4]),
            "usage": Decimal(rng.randrange(10 ** rng.randrange(2, 8))),
        }
        for _ in range(rng.choice([1, 2, 3, 8, 30]))
    ]


def spell(rng, rows):
    """The cells as text, and the settings that say how they are written."""
    pattern, order = rng.choice(DATES)
    decimal = rng.choice(".,")
    group = rng.choice(["", "\u00a0", "'", "," if decimal == "." else "."])
    sign = rng.choice(["{}", "${}", "{} €", "USD {}"])
    negative = rng.choice(["-{}", "({})", "{}-"])

    def number(value, places):
        return f"{abs(value):,.{places}f}".translate({44: group, 46: decimal})

    def cost(value):
        return (negative if value < 0 else "{}").format(sign.format(number(value, 2)))

    def day(value):
        serial = (value - date(1899, 12, 30)).days
        return str(serial) if pattern == "serial" else value.strftime(pattern)

    writers = {"date": day, "cost": cost, "usage": lambda value: number(value, 0)}
    cells = [
        {key: "" if v is None else writers.get(key, str)(v) for key, v in row.items()}
        for row in rows
    ]
    return cells, {"date_order": order, "decimal": decimal}


def laid_out(rng, names, cells):
    """Rows of a sheet, and which of them hold the data."""
    margin = [""] * rng.randrange(2)
    sheet = rng.choice([[], [["Repair log"], []], [[], ["Depot:", "north"], ["Run of 2024-01-01"]]])
    sheet, data = [*sheet, margin + list(names.values()) + margin], []
    for row in cells:
        sheet += [[]] * (rng.random() < 0.1)
        data.append(len(sheet))
        sheet.append(margin + [row[key] for key in names] + margin)
    if rng.random() < 0.3:
        sheet.append([*margin, "Total", "", "", "", "12", *margin])
    return sheet, data


def as_csv(rng, names, cells):
    sheet, data = laid_out(rng, names, cells)
    mark, quoting = rng.choice(",;\t|"), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    text, starts = rng.choice(["", "", f"sep={mark}\n"]), []
    for row in sheet:
        starts.append(text.count("\n") + 1)
        csv.writer(out := io.StringIO(), delimiter=mark, quoting=quoting).writerow(row)
        text += out.getvalue().replace("\r\n", "\n")
    text = text.removesuffix(rng.choice(["", "\n"])).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    return rng.choice([bytes, gzip.compress])(text.encode(encoding)), [starts[i] for i in data]


def as_xlsx(rng, names, cells):
    sheet, data = laid_out(rng, names, cells)
    with xlsxwriter.Workbook(out := io.BytesIO(), {"in_memory": True}) as book:
        page = book.add_worksheet()
        for index, row in enumerate(sheet):
            page.write_row(index, 0, row)
    return out.getvalue(), [index + 1 for index in data]


def as_json_lines(rng, names, cells):
    lines = [json.dumps({name: row[key] for key, name in names.items()}) for row in cells]
    return "\n".join(lines).encode(rng.choice(["utf-8", "utf-16"])), range(1, len(cells) + 1)


def as_parquet(rng, names, cells):
    table = pa.table({name: [row[key] for row in cells] for key, name in names.items()})
    pq.write_table(table, out := io.BytesIO())
    return out.getvalue(), range(1, len(cells) + 1)


@pytest.mark.parametrize("seed", range(200))
def test_a_table_is_read_back_equal_or_asks_for_the_setting_that_settles_it(
    read, monkeypatch, seed
):
    rng = random.Random(seed)
    monkeypatch.setattr("garansi.intake.formats.text.BLOCK_BYTES", rng.choice([301, 2**20]))
    rows = random_rows(rng)
    names = {key: rng.choice(HEADERS[key]) for key in rng.sample(list(HEADERS), len(HEADERS))}
    cells, settings = spell(rng, rows)
    write = rng.choice([as_csv] * 5 + [as_xlsx, as_json_lines, as_parquet])
    content, lines = write(rng, names, cells)
    try:
        result = read(content)
    except InputError as error:
        assert "no other" in str(error)
        if "date_order" in str(error):
            two_digit_years = all(len(row["date"]) == 8 for row in cells)
            assert all(row["date"].day <= 12 for row in rows) or (
                two_digit_years and len(rows) < 30
            )
        else:  # one thousands mark could be a decimal mark; two could not
            assert 1000 <= max(row["usage"] for row in rows) < 10**6
        result = read(content, **settings)
    assert result(*HEADERS) == [tuple(row.values()) for row in rows]
    assert result("line", "fault") == [(line, None) for line in lines]
    assert result.problems == []

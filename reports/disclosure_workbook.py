"""The warranty note as a workbook, with the journals that it is the sum of."""

import io
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path

import xlsxwriter

from ..schemas.errors import GaransiError
from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from .disclosure import Disclosure, Statement
from .files import write_whole
from .movement import LINES, meaning
from .ratios import RATIOS
from .sheets import DATE, MONEY, Column, Sheets, Sum, Table, Tie
from .wording import sentence

_PRODUCT = Column("product", "Product", width=24)
_LINES = [Column(key, title, MONEY, 18, summed=True) for key, title in LINES.items()]
_JOURNALS = (
    Column("date", "Date", DATE, 12),
    Column("run_id", "Run", width=15),
    Column("account", "Account", width=28),
    Column("product", "Product", width=18),
    Column("description", "Description", width=30),
    Column("debit", "Debit", MONEY, 15, summed=True),
    Column("credit", "Credit", MONEY, 15, summed=True),
    Column("provision", "Rise in the provision", MONEY, 15, summed=True),
)


def write_disclosure(note: Disclosure, project: Path, first: date, last: date) -> Path:
    path = project / "reports" / f"note-{first:%Y-%m}-to-{last:%Y-%m}.xlsx"
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        _fill(Sheets(book), note)
    try:
        write_whole(path, content.getvalue())
    except OSError as error:
        raise GaransiError(f"{path} cannot be written: {error.strerror}") from None
    return path


def _fill(sheets: Sheets, note: Disclosure) -> None:
    period = note.period
    about = f"{note.heading}, {period.title}, in {note.currency}."
    columns = [Column(str(n), one.title, MONEY, 26) for n, one in enumerate(note.periods)]
    columns.insert(0, Column("line", "", width=58))
    statements, ties = note.tables(), []
    for name, own in (("ASC 460", statements[:1]), ("IAS 37", statements[1:2])):
        rows = list(_statement(note, [*own, *statements[2:]]))
        words = " ".join([about, note.uncertainty(), *note.remarks])
        sheet = sheets.add(name, words, columns, rows, statement=True)
        ties.append((f"{name}: the lines lead to the closing balance", sheet, len(own[0].rows)))
    products = sheets.add("By product", about, [_PRODUCT, *_LINES], period.products)
    months = [
        {"month": run.as_of, "run_id": run.run_id, **movement.total}
        for run, movement in zip(period.runs, period.movements, strict=True)
    ]
    balances = ("opening", "closing")
    moves = [Column(c.key, c.title, MONEY, 18, c.key not in balances) for c in _LINES]
    sheets.add(
        "By month", about, [Column("month", "Close", DATE, 12), _JOURNALS[1], *moves], months
    )
    sheets.add(
        "Changes in estimate",
        f"{about} The sum of each close's causes.",
        (
            Column("cause", "Cause", width=32),
            Column("meaning", "What happened", width=70),
            Column("amount", "Amount", MONEY, 18, summed=True),
        ),
        (
            {"cause": sentence(cause), "meaning": sentence(meaning(cause, x)), "amount": x}
            for cause, x in period.causes.items()
            if x
        ),
    )
    journals = sheets.add("Journals", f"{about} Every entry to post.", _JOURNALS, _journals(note))
    sheets.ties(
        about,
        [
            *((text, sheet.cell(row, "0"), products.total("closing")) for text, sheet, row in ties),
            ("The journals balance", journals.total("debit"), journals.total("credit")),
            _journals_tie(journals, products),
        ],
    )


def _journals_tie(journals: Table, products: Table) -> Tie:
    moved = products.total("closing") - products.total("opening")
    return "The journals add up to the move in the provision", journals.total("provision"), moved


def _statement(note: Disclosure, tables: list[Statement]) -> Iterator[Row]:
    keys, place = [str(n) for n in range(len(note.periods))], 0
    for table in tables:
        yield {"line": table.title, **dict.fromkeys(keys), "bold": True}
        for number, (line, amounts) in enumerate(table.rows, start=1):
            if table.rolls and number == len(table.rows):
                total = Sum(range(place + 1, place + number))
                yield {"line": line, **dict.fromkeys(keys, total), "bold": True}
            else:
                yield {"line": line, **dict(zip(keys, amounts, strict=True))}
        yield dict.fromkeys(["line", *keys])
        place += len(table.rows) + 2
    for name, (title, form) in RATIOS.items():
        values = [getattr(period.ratios, name) for period in note.periods]
        if values[0] is not None:
            shown = "0.00%" if form.endswith("%") else "#,##0.0"
            yield {"line": title, **dict(zip(keys, values, strict=True)), "form": shown}


def _journals(note: Disclosure) -> Iterator[Row]:
    warehouse = note.period.runs[0].warehouse
    accounts = {
        close["run_id"]: StoredRun(warehouse, close["run_id"]).settings.accounting.provision_account
        for close in note.closes
    }
    for line in note.journals():
        rise = (line["credit"] or Decimal(0)) - (line["debit"] or Decimal(0))
        yield {**line, "provision": rise if line["account"] == accounts[line["run_id"]] else None}

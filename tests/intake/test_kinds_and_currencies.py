from datetime import date
from decimal import Decimal

import pytest

from garansi.schemas.errors import InputError

MARKED = (
    "unit,age,cost,Status,Type\nA,1,5,Paid,Claim\nB,1,0, IN REVIEW,Claim\n"
    "C,1,7,In review,field action\nD,1,-3,In review,Chargeback\nE,1,0,Waits,Claim\nF,1,0,Paid,\n"
)


def test_a_recovery_wins_over_a_campaign_and_either_can_be_open(read):
    result = read(
        MARKED,
        open={"status": ["In review", "waits"]},
        campaigns={"Type": ["Field Action"], "unit": ["D"]},
        recoveries={"Type": ["chargeback"]},
    )
    assert result("kind", "campaign", "cost") == [
        (None, None, 5),
        ("open", None, None),
        ("open campaign", "Field Action", 7),
        ("open recovery", None, -3),
        ("open", None, None),
        (None, None, 0),
    ]


def test_a_mark_needs_its_column(read):
    with pytest.raises(InputError, match='line 1: `campaigns` names the column "Kind"'):
        read(MARKED, campaigns={"Kind": ["Recall"]})


@pytest.mark.parametrize(
    ("header", "cells", "currencies"),
    [
        (
            "cost,currency",
            ["5,usd", "5,eur", "5,", "5,£", "5,UYU"],
            [None, "EUR", None, "GBP", "UYU"],
        ),
        ("cost", ["$5", "5 €", "C$5", "5", "chf 5"], [None, "EUR", "CAD", None, "CHF"]),
        ("cost,currency", ["$5,CAD", "5 kr,SEK"], ["CAD", "SEK"]),
        ("Cost (EUR)", ["5", "€5"], ["EUR", "EUR"]),
    ],
)
def test_with_rates_each_cost_keeps_its_currency(read, small_blocks, header, cells, currencies):
    result = read(f"unit,age,{header}\n" + "".join(f"A,1,{c}\n" for c in cells), into="USD")
    assert result("cost", "currency") == [(5, currency) for currency in currencies]
    assert result.layout.currency is None


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("cost\nA,1,5\nB,1,5 kr", 'line 3: "kr" could be any of DKK, ISK, NOK, SEK'),
        ("cost,currency\nA,1,£5,EUR", "line 2: the cost is marked both EUR and £"),
        ("Cost (USD),currency\nA,1,5,EUR", "line 2: the cost is marked both EUR and USD"),
        ("cost,currency,claim\nA,1,5,EUR,7\nB,1,5,,8\nA,1,5,,7", "line 4: this cost has no curr"),
        ("cost,currency\nA,1,5,Euros", 'line 2: "Euros" is not a currency'),
    ],
)
def test_a_currency_in_doubt_stops_the_reading(read, rows, cause):
    with pytest.raises(InputError, match=f"log.csv, {cause}"):
        read(f"unit,age,{rows}\n", into="USD")


def test_prices_are_never_converted(read):
    rows = "unit,age,failed,cost,price,currency\nA,1,1,5,90,USD\nB,1,1,5,90,EUR\n"
    with pytest.raises(InputError, match=r"line 3: .*prices are read in USD only"):
        read(rows, into="USD", shape="unit-rows")
    with pytest.raises(InputError, match=r"mixes currencies.*prices in one currency"):
        read("unit,age,price\nA,1,$5\nB,1,€5\n", "units")
    assert len(read("unit,age,currency\nA,1,USD\nB,1,EUR\n", "units").units) == 2


def test_rates_are_read_by_month_to_eight_decimals(read):
    result = read(
        "Ccy;Period;Exchange Rate;Kind\neur;31.01.2026;1,0852;avg\nIDR;2026-02;0,00006123;avg\n"
        "€;2026-01;1,0852;avg\nEUR;2026-01;-1;closing\n",
        "rates",
        keep={"Kind": ["avg"]},
    )
    assert result("line", "currency", "month", "rate", of="rates") == [
        (2, "EUR", date(2026, 1, 1), Decimal("1.0852")),
        (3, "IDR", date(2026, 2, 1), Decimal("0.00006123")),
        (4, "EUR", date(2026, 1, 1), Decimal("1.0852")),
    ]


def test_a_last_month_that_equals_the_others_is_no_totals_row(read):
    result = read("month,quantity\n2027-01,100\n2027-02-15,100\n", "plan")
    assert result("month", "quantity", of="plan") == [(date(2027, m, 1), 100) for m in (1, 2)]


@pytest.mark.parametrize(
    ("role", "row", "cause"),
    [
        ("rates", "EUR,2026-02,0", "a rate must be above zero"),
        ("rates", "EUR,2026-02,0.000000001", "too small"),
        ("rates", "EUR,2026-02,1e12", "too large"),
        ("rates", "EUR,2026-02,n/a", r'not a number \("n/a" under "rate"\)'),
        ("rates", "EUR,2026-02,", "no rate"),
        ("rates", "EUR,soon,1.1", "not a date"),
        ("rates", "$,2026-02,1.1", "not a currency's code"),
        ("rates", ",2026-02,1.1", "not a currency's code"),
        ("rates", "EUR,2026-02,1.1,7", ".*fields"),
        ("rates", "EUR,2026-01-20,1.2", "a second rate for EUR in 2026-01: 1.2, where line 2 has"),
        ("plan", "2027-02,-5,", "negative quantity"),
        ("plan", "2027-02,2.5,", "not a whole number"),
        ("plan", "2027-02,,", "no quantity"),
        ("plan", ",7,", "no month"),
        ("plan", "2027-02,5,dear", "not a number"),
    ],
)
def test_a_bad_rate_or_planned_sale_stops_the_reading(read, role, row, cause):
    start = {"rates": "currency,month,rate\nEUR,2026-01,1.1", "plan": "month,qty,price\n2027-01,5,"}
    with pytest.raises(InputError, match=f"log.csv, line 3: {cause}"):
        read(f"{start[role]}\n{row}\n", role)

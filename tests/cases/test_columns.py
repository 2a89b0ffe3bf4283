"""Columns that have no meaning in the settings. Those that could change the figure are flagged."""

from datetime import timedelta

import pytest

from garansi.schemas.errors import InputError


def flagged(seen, expected):
    """Each warning names its own column, with a line, the money and a setting."""
    assert len(seen.warnings) == len(expected), seen.warnings
    for header, words in expected.items():
        (text,) = [text for text in seen.warnings if f'"{header}"' in text and words in text]
        assert all(word in text for word in (", line ", " USD", " = ")), text


# A header, what it holds on most rows, and what it holds on every eighth.
OUTCOMES = [
    ("Outcome", "Paid", "Not covered"),
    ("Decision", "Approved", "Withdrawn by dealer"),
    ("ClaimStatus", "Closed", "Sent back"),
    ("Stat Cd", "40", "90"),
    ("Flag", "Paid", "Time-barred"),
    ("Under Warranty", "Y", "N"),
    ("Voided", "false", "true"),
    ("Entscheidung", "genehmigt", "zurückgezogen"),
    ("Order Type", "ZW01", "Field action"),
    ("Recall No", "", "R-2025-17"),
    ("Remark", "Leaks", "Rejected: misuse"),
    ("Trans Type", "Claim", "Supplier chargeback"),
    ("Ind", "D", "C"),
    ("Payment Status", "Paid", "In review"),
]


def test_outcomes_that_may_be_no_paid_claim_are_flagged(exports):
    def line(claim):
        return [",".join([str(claim.cost), *(o[1 if claim.n % 8 else 2] for o in OUTCOMES)])]

    seen = exports.see(exports.log(",".join(["Cost", *(o[0] for o in OUTCOMES)]), line))
    flagged(seen, {header: f'"{odd}"' for header, _, odd in OUTCOMES})


def test_dropping_one_outcome_does_not_hide_another(exports):
    log = exports.log("Cost,Outcome", lambda c: [f"{c.cost},Paid"])
    log += "X,S0001,2025-05-05,70,Rejected\nY,S0002,2025-05-05,80,Lapsed\n"
    seen = exports.see(log, log='drop = { Outcome = ["Rejected"] }')
    seen.warning('"Lapsed" under "Outcome" (1 row, 80.00 USD, as in claims.csv, line 99)')
    exports.are_right(log, log='keep = { Outcome = ["Paid"] }')


def test_counts_currencies_dates_and_amounts_of_repairs_are_flagged(exports):
    columns = {
        "Pcs Returned": (lambda c: 1 + c.n % 3, 'count = "Pcs Returned"'),
        "WAERS": (lambda c: "EUR" if c.n % 4 == 0 else "USD", "24 rows another currency"),
        "Exch Rate": (lambda c: 1.1 if c.n % 4 == 0 else 1, "24 rows another currency"),
        "Submit Dt": (lambda c: f"{c.date + timedelta(20):%m/%d/%Y}", 'reported = "Submit Dt"'),
        "Warranty End": (lambda c: exports.sold[c.unit] + timedelta(1826), "end the cover"),
        "Freight": (lambda c: 35, 'cost = ["Cost", "Freight"]'),
        "Approved Amount": (lambda c: c.cost - 30, 'cost = "Approved Amount"'),
        "Outstanding": (lambda c: 90 * (c.n > 80), "still to be paid"),
    }

    def line(claim):
        return [",".join(map(str, [claim.cost, *(cell(claim) for cell, _ in columns.values())]))]

    seen = exports.see(exports.log(",".join(["Cost", *columns]), line))
    flagged(seen, {header: words for header, (_, words) in columns.items()})


def test_dates_terms_and_states_of_units_are_flagged(exports):
    columns = {
        "Commissioned on": (lambda u: u.sold + timedelta(60), 'sold = "Commissioned on"'),
        "Wty Exp": (lambda u: f"{u.sold + timedelta(1826):%d.%m.%Y}", 'cover_end = "Wty Exp"'),
        "Warranty Months": (lambda u: (24, 60)[u.n % 2], "these 150 units"),
        "Extended Warranty": (lambda u: "NY"[u.n % 3 == 0], "these 100 units"),
        "Return Date": (
            lambda u: u.sold + timedelta(9) if u.n < 30 else "",
            'ended = "Return Date"',
        ),
        "Unit Status": (lambda u: "Scrapped" if u.n < 30 else "Active", "30 units"),
        "Pcs": (lambda u: 1 + u.n % 5, 'quantity = "Pcs"'),
    }
    units = exports.fleet(
        ",".join(columns), lambda u: ",".join(str(c(u)) for c, _ in columns.values())
    )
    flagged(exports.see(None, units), {header: words for header, (_, words) in columns.items()})


def test_the_other_columns_of_a_sound_export_draw_no_warning(exports):
    of_claims = {
        "Claim Status": lambda c: ("Paid", "Partially approved", "Closed - Paid")[c.n % 3],
        "Claim Type": lambda c: ("Warranty", "Standard warranty")[c.n % 2],
        "Repair Type": lambda c: ("Replace", "Reflash")[c.n % 2],
        "Failure Mode": lambda c: ("Open", "Short")[c.n % 2],
        "Dealer Status": lambda c: ("Gold", "Silver")[c.n % 2],
        "State": lambda c: ("TX", "OK", "IN")[c.n % 3],
        "Dealer No": lambda c: 45000 + c.n,
        "Complaint": lambda c: f"Noise {c.n}; customer declined a loaner",
        "Labour Cost": lambda c: 60,
        "Parts Cost": lambda c: c.cost - 60,
        "Customer Pay": lambda c: f"{c.n % 7}.50",
        "Labour Hours": lambda c: 1.5,
        "Parts Qty": lambda c: 1 + c.n % 4,
        "Doc Currency": lambda c: "USD",
        "Approved By": lambda c: ("AB", "CD")[c.n % 2],
        "Paid Date": lambda c: c.date + timedelta(30),
        "Created": lambda c: "2026-07-02",
        "Void": lambda c: "N",
        "Days to Repair": lambda c: c.n % 9,
        "Model": lambda c: "Mower P1",
        "Sale Date": lambda c: exports.sold[c.unit],
    }
    of_units = {
        "Ship Date": lambda u: u.sold - timedelta(45),
        "Registration Date": lambda u: u.sold + timedelta(3),
        "Warranty End": lambda u: u.sold + timedelta(729),
        "Warranty Term": lambda u: "24 months",
        "Payment Terms": lambda u: (30, 60)[u.n % 2],
        "Status": lambda u: ("Active", "Expired")[u.n % 2],
        "Sold To": lambda u: 40000 + u.n,
        "Last Service": lambda u: u.sold + timedelta(200),
    }

    def cells(columns, row):
        return ",".join(str(cell(row)) for cell in columns.values())

    exports.are_right(
        exports.log(",".join(["Cost", *of_claims]), lambda c: [f"{c.cost},{cells(of_claims, c)}"]),
        exports.fleet(",".join(of_units), lambda u: cells(of_units, u)),
    )


def test_zeros_that_crowd_the_newest_claims_are_flagged_without_a_status(exports):
    exports.see(exports.log(lines=lambda c: [c.cost * (c.n < 80)])).warning("16 of the newest")
    assert exports.see(exports.log(lines=lambda c: [c.cost * (c.n % 4 > 0)])).warnings == []


def test_a_column_of_several_currencies_stops_the_run_by_its_name(exports):
    log = exports.log("Cost,Ccy", lambda c: [f"{c.cost},{('USD', 'EUR')[c.n % 2]}"])
    with pytest.raises(InputError, match=r'column "Ccy", mixes currencies.*line 3.*`keep`'):
        exports.see(log)


def test_a_file_that_is_checked_alone_is_warned_of_its_outcomes_but_not_its_currency(exports, cli):
    folder = exports.write(exports.log("Cost,WAERS,Result", lambda c: [f"9,EUR,{'AR'[c.n % 2]}"]))
    (warning,) = cli("check", folder / "claims.csv", "--json").json["warnings"]
    assert 'under "Result"' in warning

"""Open claims, campaigns and recoveries as exports write them. Each row is cost, type, status."""

import pytest

MARKS = """open = { Status = ["Open"] }
drop = { Status = ["Rejected"] }
campaigns = { Type = ["Recall"] }
recoveries = { Type = ["Chargeback"] }
"""
ADD, WHOLE = 'later_rows = "add"', 'cost_of = "claim"'
# Files are parted by |. A row may end with another claim id, and then with another day.
CASES = {
    "settled later, without ids": ("120,,Open, | 170,,Paid,", "", {"paid": 170}, ""),
    "settled later, where files add": ("90,,Open | 170,,Paid", ADD, {"paid": 170}, ""),
    "a history in one file": ("90,,Open 170,,Paid", "", {"paid": 170}, "1 open row (90.00 USD)"),
    "a history that ends refused": ("90,,Open 90,,Rejected", "", {}, "1 open row"),
    "refused later": ("90,,Open | 90,,Rejected", "", {}, ""),
    "two open lines": ("90,,Open 10,,Open", "", {"open": 1}, ""),
    "an open credit": ("-100,,Open", "", {}, "1 open row (-100.00 USD)"),
    "an open recovery": ("900,Chargeback,Open", "", {}, ""),
    "an open campaign": ("900,Recall,Open", "", {}, "1 campaign row still open"),
    "a campaign's total on each line": (
        "300,Recall,Paid 300,Recall,Sent",
        WHOLE,
        {"campaigns": 300},
        "",
    ),
    "a reversal in a later file": (
        "-480,Chargeback,Paid,A | 480,Chargeback,Paid,B",
        "",
        {},
        "both signs",
    ),
    "instalments": (
        "60,Chargeback,Paid | 30,Chargeback,Paid,X,21",
        "",
        {"recovered": 90, "on_claims": 90},
        "",
    ),
    "a recovery on a campaign": (
        "900,Recall,Paid 450,Chargeback,Paid",
        "",
        {"campaigns": 900, "recovered": 450},
        "",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_amount_counts_once_and_in_its_place(company, case):
    files, settings, expected, warning = CASES[case]
    company.settle(log=MARKS + settings)
    header = "claim,unit,component,date,cost,Type,Status"
    usual = [f"C{unit},{unit},seal,{day},100,,Paid" for unit, day in company.claims]
    company.write("repairs.csv", header, *usual)
    for number, file in enumerate(files.split("|")):
        rows = []
        for cells in (row.split(",") for row in file.split()):
            claim, day = [*cells[3:], *["X", 20][len(cells) - 3 :]]
            rows.append(",".join([claim, "U2501-5", "seal", f"2025-06-{day}", *cells[:3]]))
        company.write(f"repairs{number}.csv", header, *rows)
    found, warnings = company.books("2025-06-30")
    assert found == expected
    assert warning in warnings and ("open row" in warnings) == ("open row" in warning)

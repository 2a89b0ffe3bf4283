"""A claim on several rows. Every layout holds the same 96 claims at the same total cost."""

from decimal import Decimal

import pytest

SETTLED = {
    "labour and parts": ("Amount,Line Type", lambda c: ["60,Labour", f"{c.cost - 60},Parts"]),
    "equal halves": ("Line Total,Line No", lambda c: [f"{c.cost / 2},{n}" for n in (1, 2)]),
    "rebilled, with no document number": ("Cost", lambda c: [c.cost, -c.cost, c.cost]),
    "rebilled at another price": (
        "Cost,Doc Type",
        lambda c: ["999,Invoice", "-999,Credit memo", f"{c.cost},Invoice"],
    ),
    "text lines": (
        "Cost,Part,Text",
        lambda c: [f"{c.cost},Seal,", ",,Customer reports a leak", "0,Gasket,Free of charge"],
    ),
    "the claim's total on each line, and reversed on each": (
        "Total Claim Amount,Line No",
        lambda c: [
            f"{s * c.cost},{n}" for n, s in enumerate([1, 1, -1, -1, 1, 1][: 2 + c.n % 2 * 4])
        ],
    ),
    "a total that only its pattern gives away": (
        "Total Cost,Part",
        lambda c: [f"{c.cost},{part}" for part in ("Seal", "Nut", "Hose")[: 1 + c.n % 3]],
    ),
    "valuations, newest first, and one after the as-of date": (
        "Cost,Valuation Date,Status",
        lambda c: [
            f"{c.cost + 5},2026-07-31,Paid",
            f"{c.cost},2026-06-30,Paid",
            "0,2026-06-29,Open",
        ],
    ),
    "debit and credit flags": (
        "Amount,Dr/Cr",
        lambda c: [f"{c.cost + 9},D", "9,C"] if c.n % 3 == 0 else [f"{c.cost},D"],
    ),
    "payments in two parts": (
        "Amount,Paid On",
        lambda c: (
            [f"{c.n + 40},2026-06-29", f"{c.cost - c.n - 40},2026-06-30"]
            if c.cost > 140
            else [f"{c.cost},"]
        ),
    ),
    "rebilled, with no claim id": ("Cost", lambda c: [c.cost, -c.cost, c.cost], "Job"),
    "kinds of cost, with no claim id": (
        "Cost,Type",
        lambda c: ["60,Labor", f"{c.cost - 60},Material"],
        "Job",
    ),
    "SAP's flags": ("Amount,SHKZG", lambda c: [f"{c.cost},{f}" for f in "SHS"[: 1 + c.n % 2 * 2]]),
}


@pytest.mark.parametrize("layout", SETTLED)
def test_lines_that_the_data_settle_are_one_failure_at_their_net_cost(exports, layout):
    seen = exports.are_right(exports.log(*SETTLED[layout]))
    assert "each is one failure" in " ".join(seen.notes)


def test_amounts_paid_to_date_count_once_for_each_kind_of_cost(exports):
    def lines(c):
        return ["20,Labour,1", "60,Labour,2", "30,Parts,1", f"{c.cost - 60},Parts,2"]

    log = exports.log("Paid to Date,Kind,Period", lines)
    exports.are_right(log, log='columns = { cost = "Paid to Date" }')


def test_lines_take_the_unit_and_date_of_their_claim_and_a_late_credit_stays_covered(exports):
    log = exports.log(lines=lambda c: [c.cost - 10])
    log += "".join(f"{c.id},,,15\n{c.id},{c.unit},2026-06-30,-5\n" for c in exports.claims)
    log += "C000,S0004,2026-07-15,-50\n"  # not seen yet
    exports.are_right(log)


def test_a_claim_that_is_reversed_in_full_is_no_failure(exports):
    seen = exports.are_right(exports.log() + "X,S0001,2025-05-05,70\nX,S0001,2025-06-06,-70\n")
    assert "Reversed in full, and so no failure: 1." in seen.notes[0]


def test_each_component_with_a_cost_of_its_own_has_failed(exports):
    log = exports.log("Cost,Part", lambda c: ["9,Labour", "20,Hose", f"{c.cost - 29},Pump"])
    seen = exports.see(log)
    assert (seen.figures, seen.components) == ((192, exports.cost, 300), ["Hose", "Pump"])


# Each log, words of its warning, and the setting that settles it.
UNSETTLED = {
    "the same amount on each line": (
        ("Amount,Line No", lambda c: [f"{c.cost},1", f"{c.cost},2"]),
        ('"Amount" is the same on each line', "line 2", "18,891.40 USD", 'cost_of = "claim"'),
        'cost_of = "claim"',
    ),
    "a total on each line of an order": (
        ("Total Cost,Part", lambda c: [f"{c.cost},Seal", f"{c.cost},Nut"], "RO No"),
        ('"Total Cost" is the same on each line',),
        'columns = { claim = "RO No" }',
    ),
    "a header row above its details": (
        ("Amount,Row", lambda c: [f"{c.cost},H", "60,1", f"{c.cost - 60},2"]),
        ("the sum of the others",),
        'cost_of = "claim"',
    ),
    "running totals": (
        ("Amount,Period", lambda c: [f"{c.cost / 4},2026-05", f"{c.cost},2026-06"]),
        ("running total",),
        'columns = { valued = "Period" }',
    ),
    "snapshots, newest first": (
        (
            "Amount,Month End,Status",
            lambda c: [f"{c.cost},06/30/2026,Paid", f"{c.cost - c.n % 2},05/31/2026,Approved"],
        ),
        ("running total",),
        'cost_of = "claim"',
    ),
    "revisions": (
        ("Amount,Rev No", lambda c: [f"{c.cost + 9 - c.n % 19},1", f"{c.cost},2"]),
        ("versions of one claim",),
        'cost_of = "claim"',
    ),
    "payments by valuation": (
        ("Amount,As Of", lambda c: [f"{c.cost - 9},2026-06-29", "9,2026-06-30"]),
        ("often falls between valuations",),
        'cost_of = "line"',
    ),
    "halves that nothing tells apart": (
        ("Cost", lambda c: [c.cost / 2] * 2),
        ("96 rows repeat another", "line 3", '"Cost"'),
        'cost_of = "line"',
    ),
    "text lines with no claim id": (
        ("Cost,Text", lambda c: [f"{c.cost},", ",Leaks"], "Job"),
        ('96 rows have nothing under "Cost"', "line 3", "columns = { claim"),
        'cost_of = "line"',
    ),
    "credit notes without a minus": (
        ("Amount,Doc Type", lambda c: [f"{c.cost + 9},Invoice", "9,Credit note"]),
        ('"Credit note" under "Doc Type"', "864.00 USD", 'sign = "Doc Type"'),
        'columns = { sign = "Doc Type" }',
    ),
    "a column of credits": (
        ("Amount,Credit", lambda c: [f"{c.cost + 40},", ",40"]),
        ('"Credit" are not read (about 3,840 USD', 'credit = "Credit"'),
        'columns = { credit = "Credit" }',
    ),
}


@pytest.mark.parametrize("layout", UNSETTLED)
def test_lines_that_the_data_do_not_settle_are_flagged_until_a_setting_does(exports, layout):
    arguments, words, setting = UNSETTLED[layout]
    exports.see(exports.log(*arguments)).warning(*words)
    exports.are_right(exports.log(*arguments), log=setting)


def in_two_files(exports, layout):
    def log(cost, more="", cells=lambda c: "", step=1):
        lines = lambda c: [f"{cost(c)}{cells(c)}"] * (c.n % step == 0)  # noqa: E731
        return exports.log(f"Cost{more}", lines)

    return {
        "kinds of cost": {
            "-labour": log(lambda c: c.cost / 2),
            "-parts": log(lambda c: c.cost / 2, ",Dealer", lambda c: ",North"),
        },
        "a few credits": {
            "1": log(lambda c: c.cost + 30 * (c.n % 50 == 0)),
            "2": log(lambda c: -30, step=50),
        },
        "instalments": {
            str(n): log(lambda c: c.cost / 2, ",Doc", lambda c, n=n: f",{n}{c.n}") for n in (1, 2)
        },
    }[layout]


@pytest.mark.parametrize("layout", ["kinds of cost", "a few credits", "instalments"])
def test_a_later_file_that_seems_to_add_is_flagged_until_later_rows_is_set(exports, layout):
    files = in_two_files(exports, layout)
    exports.see(files).warning('later_rows = "add"', '"Cost"', "line 2", "USD")
    exports.are_right(files, log='later_rows = "add"')


def test_overlapping_exports_and_slight_corrections_need_no_setting(exports):
    def month(status, cost, step=1):
        return exports.log("Cost,Status", lambda c: [f"{cost(c)},{status}"] * (c.n % step == 0))

    files = {
        "1": month("Open", lambda c: 0),
        "2": month("Approved", lambda c: c.cost + Decimal(5) * (c.n % 9 == 0)),
        "3": month("Paid", lambda c: c.cost + Decimal(5) * (c.n % 9 == 0)),
        "4": month("Paid", lambda c: c.cost, step=9),
    }
    exports.are_right(files)


def test_a_repeated_export_counts_once_where_files_add(exports):
    log = exports.log("Cost,Doc", lambda c: [f"{c.cost},{c.n}"])
    exports.are_right({"1": log[: log.index("C050")], "2": log}, log='later_rows = "add"')

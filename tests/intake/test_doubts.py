"""Exports that read without a fault, but would give a wrong reserve. Each has a sound twin."""

import pytest

UNITS = "unit,sold\n" + "".join(f"U{n},2026-01-01\n" for n in range(12))


@pytest.fixture
def warnings(project, cli):
    def check(repairs, later=None, **settings):
        folder = project(repairs, UNITS, **settings)
        if later:
            (folder / "repairs2.csv").write_text(later)
        return " ".join(cli("check", folder, "--as-of", "2026-07-31", "--json").json["warnings"])

    return check


def in_months(*months):
    return "unit,date\n" + "".join(f"U{n},2026-{m:02}-25\n" for m in months for n in range(12))


def test_a_missing_months_export_is_flagged_but_a_quarterly_log_is_not(warnings):
    assert "no claim in 2026-03 to 2026-04, 2026-06," in warnings(in_months(1, 2, 5, 7))
    assert warnings(in_months(1, 4, 7)) == ""


def test_a_header_that_changed_between_exports_is_flagged(warnings):
    first = "unit,age,Part\nU1,5,fan\n"
    found = warnings(first, "unit,age,Item\nU2,9,fan\n")
    assert 'No component column was found in repairs2.csv, but repairs.csv has "Part"' in found
    assert warnings(first, "unit,age,Component\nU2,9,fan\n") == ""


def test_claim_ids_that_start_again_are_flagged_but_a_correction_is_not(warnings):
    first, renumbered = "claim,unit,age\n1,U1,5\n2,U2,6\n", "claim,unit,age\n1,U7,9\n"
    assert "claim id of 1 of the repair rows on another unit" in warnings(first, renumbered)
    assert warnings(first, renumbered, log='columns = { claim = "" }') == ""
    assert warnings(first, "claim,unit,age\n1,U1,9\n") == ""


def test_payments_written_with_a_minus_are_flagged_but_a_credit_is_not(warnings):
    assert "Most costs are negative (2)" in warnings("unit,age,cost\nU1,5,-9\nU2,6,-9\nU3,7,4\n")
    assert warnings("unit,age,cost\nU1,5,9\nU1,6,-9\n") == ""


@pytest.mark.parametrize(
    ("header", "scaled"),
    [("Cost (kUSD)", True), ("Cost ('000)", True), ("Cost [cents]", True), ("Cost (USD)", False)],
)
def test_a_cost_in_thousands_or_cents_is_flagged(warnings, header, scaled):
    assert ("scaled" in warnings(f"unit,age,{header}\nU1,5,2\n")) == scaled


def test_an_assumed_cost_does_not_quietly_stand_in_for_labour_and_parts(warnings):
    repairs = "unit,age,Labour USD,Parts Cost,Labour (hours)\nU1,5,500,900,2\n"
    assert 'cost = ["Labour USD", "Parts Cost"]' in warnings(repairs)
    assert warnings(repairs, log='columns = { cost = "" }') == ""


def test_maintenance_orders_are_flagged_but_a_part_of_that_name_is_not(warnings):
    assert '["Wartung"]' in warnings("unit,age,Auftragsart\nU1,5,Störung\nU2,6,Wartung\n")
    assert warnings("unit,age,Part\nU1,5,fan\nU2,6,inspection\n") == ""

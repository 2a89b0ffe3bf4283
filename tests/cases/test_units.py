"""Sales, serials and ends of cover, and whether the files make sense as a whole."""

from collections import Counter
from datetime import date, timedelta

import pytest

from garansi.schemas.errors import InputError

TOTALS = 'shape = "sales-totals"'


def totals(exports, quantities=lambda n: [n]):
    months = Counter(f"{unit.sold:%Y-%m}" for unit in exports.units)
    rows = [f"{month},{quantity}\n" for month, n in months.items() for quantity in quantities(n)]
    return "Month,Qty\n" + "".join(rows)


def dated_log(exports):
    return exports.log("Cost,Sale Date", lambda c: [f"{c.cost},{exports.sold[c.unit]}"])


def test_totals_of_one_month_from_two_files_are_flagged_until_they_add_up(exports):
    files = {"-north": totals(exports, lambda n: [n - 4]), "-south": totals(exports, lambda n: [4])}
    seen = exports.see(dated_log(exports), files, fleet=TOTALS, log="max_rejected = 1")
    assert 'units-south.csv, line 2 replaces the "Qty"' in seen.warnings[-1]
    exports.are_right(dated_log(exports), files, fleet=f'{TOTALS}\nlater_rows = "add"')


def test_a_restated_export_of_totals_needs_no_setting(exports):
    whole = totals(exports)
    earlier = whole[: whole.index("2026-01")] + "2026-01,2\n"
    exports.are_right(dated_log(exports), {"1": earlier, "2": whole}, fleet=TOTALS)


@pytest.mark.parametrize("apart", [False, True])
def test_negative_totals_are_returns_in_their_own_file_too(exports, apart):
    files = totals(exports, lambda n: [n + 3, -3])
    if apart:
        files = {
            "-sales": totals(exports, lambda n: [n + 3]),
            "-back": totals(exports, lambda n: [-3]),
        }
    exports.are_right(dated_log(exports), files, fleet=TOTALS)


def test_a_returned_unit_leaves_service_unless_it_is_sold_again(exports, run_plain, sql):
    units = exports.fleet("Qty", lambda u: 1) + (
        "BACK,2026-01-01,1\nBACK,2026-01-11,-1\n"
        "AGAIN,2025-01-01,1\nAGAIN,2025-02-01,-1\nAGAIN,2026-06-10,1\n"
        "LOT,2026-06-25,50\nLOT,2026-06-28,-8\nSTRAY,2026-06-01,-1\n"
    )
    folder = exports.write(None, units)
    run_plain(folder, "2026-06-30")
    watched = "SELECT unit, age, quantity FROM gaps WHERE unit NOT LIKE 'S0%' ORDER BY unit"
    assert sql(folder, watched) == [("AGAIN", 20, 1), ("BACK", 10, 1), ("LOT", 5, 42)]
    assert sql(folder, "SELECT line, value FROM rejected_rows") == [(309, "-1")]


@pytest.mark.parametrize("serial", ["UNKNOWN", "99999"])
def test_a_placeholder_serial_is_booked_against_its_months_sales(exports, serial):
    log = dated_log(exports)
    for claim in exports.claims[::3]:
        log = log.replace(f"{claim.id},{claim.unit}", f"{claim.id},{serial}")
    exports.are_right(log, totals(exports), fleet=TOTALS)


def test_serials_that_stand_for_no_unit_or_several_are_named(exports):
    log = exports.log() + 'X,N/A,2026-05-05,70\nY,"S0001, S0002",2026-05-05,80\n'
    seen = exports.see(
        log + "".join(f"Z{n},0,2026-0{1 + n % 6}-{n + 10},9\n" for n in range(16)),
        exports.fleet() + '0,2025-01-01,P1\n"T1; T2",2026-01-01,P1\n',
    )
    rejected, placeholder, several = seen.warnings
    assert all(w in rejected for w in ("line 98", "placeholder", "150.00 USD"))
    assert '"0" under "Serial No" in units.csv, line 302 seems to be a placeholder' in placeholder
    assert '"T1; T2" under "Serial No" in units.csv, line 303 seems to be several' in several


@pytest.mark.parametrize("zero", ["1970-01-01", "1900-01-01"])
def test_a_programs_day_zero_is_no_date(exports, zero):
    """The sale is then estimated from the production date, and no unit has left service."""
    rows = [
        f"{u.id},{zero if u.n % 5 == 0 else u.sold},{u.sold - timedelta(30)},{zero}\n"
        for u in exports.units
    ]
    seen = exports.are_right(None, "Serial No,Sale Date,Build Date,Retired\n" + "".join(rows))
    assert "60 sale dates: estimated" in seen.notes[0]


def test_a_default_date_of_the_users_own_system_is_flagged(exports):
    units = exports.fleet() + "".join(f"T{n},2000-01-01,P1\n" for n in range(40))
    seen = exports.see(None, units, log="complete_from = 2024-07-01")
    seen.warning('40 units have 2000-01-01 under "Sale Date"', "line 302", "blanks")


def test_a_claim_is_covered_through_its_units_own_last_day(project, run_plain, sql):
    units = (
        "unit,sold,Warranty End\nA,2024-01-01,2024-03-01\nB,2024-01-01,2027-01-01\nC,2024-01-01,\n"
    )
    days = {"A": ("2024-03-01", "2024-03-02"), "B": ("2026-06-01",), "C": ("2026-06-01",)}
    folder = project("unit,date\n" + "".join(f"{u},{d}\n" for u in days for d in days[u]), units)
    (segment,) = run_plain(folder, "2026-06-30")["segments"]
    assert sql(folder, "SELECT covered FROM repairs ORDER BY line") == [(c,) for c in (1, 0, 1, 0)]
    # Two claims in 60 + 911 + 730 days at risk, and B has 185 days to go.
    assert segment["future_claims"] == pytest.approx(185 * 2 / 1701, rel=1e-4)


def test_an_end_of_cover_that_overrides_a_components_term_is_flagged(exports):
    units = exports.fleet("Expiry Date", lambda u: u.sold + timedelta(1000))
    log = exports.log("Cost,Part", lambda c: [f"{c.cost},Pump"])
    terms = "months = 24\n[warranty.components.Pump]\nmonths = 60"
    exports.see(log, units, terms=terms).warning('"Expiry Date" also ends the cover of Pump')


def test_a_covariate_keeps_its_header_when_that_gains_a_meaning(project, cli):
    units = "unit,sold,Expiry\nA,2026-01-01,short\nB,2026-01-01,long\n"
    folder = project("unit,date\nA,2026-03-01\n", units, model='covariates = ["Expiry"]')
    found = cli("check", folder, "--as-of", "2026-06-30", "--json").json
    assert (found["stops"], found["passed"]) == (None, True)


def test_under_a_usage_limit_a_shorter_cover_counts_and_so_does_a_longer_one(project, run_plain):
    def run(end):
        units = f"unit,sold,Warranty End\nA,2026-01-01,{end}\nB,2026-01-01,{end}\n"
        terms = "days = 730\nusage = 1000000"
        folder = project("unit,date,usage\nA,2026-04-11,1000\n", units, end, warranty=terms)
        return run_plain(folder, "2026-06-30")["segments"][0]

    segment = run("2026-07-31")  # two units have 31 days left, and never reach the limit
    assert segment["future_claims"] == pytest.approx(62 * segment["parameters"]["rate"], rel=1e-3)
    segment = run("2029-06-30")
    assert segment["future_claims"] == pytest.approx(2192 * segment["parameters"]["rate"], rel=1e-3)


def test_an_end_of_cover_that_is_no_date_is_flagged(exports):
    units = exports.fleet("Warranty End", lambda u: "9999-12-31" if u.n % 3 else "")
    exports.see(None, units).warning("lines 3, 4, 6", "192 more", '"Warranty End"', "`blanks`")


def test_sales_that_stop_are_flagged_until_the_settings_say_that_they_ended(exports):
    seen = exports.see(as_of="2026-08-31", log="complete_through = 2026-06-30")
    last = max(exports.sold.values())
    seen.warning(f"Sales stop on {last}", '"Sale Date"', "line 301", f"last_sale = {last}")
    exports.are_right(
        as_of="2026-08-31", log="complete_through = 2026-06-30", fleet=f"last_sale = {last}"
    )


def test_a_term_that_does_not_fit_the_claims_is_flagged(exports):
    young = exports.log(lines=lambda c: [c.cost] * ((c.date - exports.sold[c.unit]).days <= 365))
    exports.see(young).warning("stop at an age of 3", "short of the term of 730", "[warranty]")
    exports.see(terms="months = 3").warning("fall outside cover", "line", "USD", 'covers = "all"')
    seen = exports.see(as_of="2029-06-30")
    seen.warning("No unit is still in cover on 2029-06-30", '"Sale Date"')


def test_products_and_sale_dates_that_only_the_log_has_are_flagged(exports):
    def line(c):
        return [f"{c.cost},{'AB'[c.n % 2]},{exports.sold[c.unit] - timedelta(90)}"]

    products, dates = exports.see(exports.log("Cost,Model,In Service", line)).warnings
    assert 'under "Model" that no unit has: "A", "B"' in products
    assert '"In Service" in the log differs from "Sale Date" of the units on 96 rows' in dates


def test_free_text_is_pooled_and_too_many_segments_are_refused(exports, monkeypatch):
    log = exports.log("Cost,Part", lambda c: [f"{c.cost},{'Pump' if c.n < 9 else f'leak {c.n}'}"])
    units = exports.fleet() + "".join(f"T{n},{date(2026, 6, 1)},M{n}\n" for n in range(100))
    seen = exports.see(log, units)
    seen.warning('"Part" seems to hold free text: 87 names', "columns = { component")
    assert Counter(seen.components) == {"Pump": 101, "other": 101}
    monkeypatch.setattr("garansi.warehouse.naming.MOST_SEGMENTS_WITHOUT_CLAIMS", 199)
    with pytest.raises(InputError, match=r"100 products with few claims.*2 components.*200 segm"):
        exports.see(log, units)

"""Values as people write them, in covariates and in the terms that are priced."""

import re

import pytest


def lives(tmp_path, *loads):
    path = tmp_path / "lives.csv"
    rows = "".join(f"{100 + 37 * n};{loads[n % len(loads)]}\n" for n in range(12))
    path.write_text("hours;load\n" + rows, encoding="utf-8")
    return "fit", path, "--family", "exponential", "--covariate", "load", "--json"


@pytest.mark.parametrize("load", ["1.200", "1,200", "1 200"])
def test_a_covariate_with_a_thousands_mark_is_refused_with_its_line(tmp_path, cli, load):
    outcome = cli(*lives(tmp_path, "850", load))
    assert outcome.status == 2
    assert f'line 3: "{load}" under "load"' in outcome.err
    assert outcome.err.count("lives.csv") == 1


def test_three_decimals_are_read_as_such_among_their_like(tmp_path, cli):
    found = cli(*lives(tmp_path, "1.100", "1.200", "2")).json
    assert found["covariates"]["reference"] == {"load": 1.2}


def test_an_accent_makes_one_level_however_it_is_encoded(tmp_path, cli):
    one, two = (cli(*lives(tmp_path, "Köln", "Lyon", own)).json for own in ("Köln", "Ko\u0308ln"))
    assert two["fits"][0]["log_likelihood"] == pytest.approx(one["fits"][0]["log_likelihood"])


def test_a_warranty_in_months_is_priced_in_months(project, cli):
    """Twenty claims in 240 months of service, at 100 each."""
    repairs = "unit,age\n" + "".join(f"U{n},{10 + 17 * n}\n" for n in range(20))
    units = "unit,age\n" + "".join(f"U{n},365.25\n" for n in range(20))
    printed = cli("price", project(repairs, units, warranty="months = 24")).out
    assert "Term (months)" in printed
    assert re.search(r"\n +6 +0\.5000 +50\.00", printed)

"""`garansi fit`, against Meeker, Escobar and Pascual's printed fits and values from SciPy."""

import json
import sys

import pytest
from pytest import approx

from garansi.cli import main

LIVES = "Hours,Status,Count\n12,Failed,1\n30,Failed,1\n45,Failed,1\n70,Failed,1\n90,Censored,3\n"


@pytest.fixture
def garansi_fit(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["garansi", "fit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def lives(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text(LIVES)
    return path


def test_json_ranks_by_aic_and_accounts_for_every_core_family(garansi_fit, lives):
    status, out, _ = garansi_fit(lives, "--json")
    result = json.loads(out)
    assert (status, result["units"], result["failures"], result["censored"]) == (0, 7, 4, 3)
    fits = {found["family"]: found for found in result["fits"]}
    assert fits["weibull"]["parameters"] == approx({"scale": 98.928996, "shape": 1.237119})
    assert fits["exponential"]["parameters"] == approx({"rate": 4 / 427})
    criteria = [found["aic"] for found in result["fits"]]
    assert criteria == sorted(criteria)
    assert len(fits) + len(result["not_fitted"]) == 8


def test_text_shows_the_columns_the_fits_and_why_a_family_failed(garansi_fit, lives):
    _, out, err = garansi_fit(lives)
    for expected in ("Hours", "scale 98.929 ±", "Mann's test", "beta: no finite estimate"):
        assert expected in out
    assert err == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--family", "weibul"], "Did you mean 'weibull'"),
        (["--column", "Hours"], "time=Hours"),
        (["--column", "time=Days"], "Days"),
        (["--keep", "Status=Censored"], "nothing failed"),
        (["--keep", "Hours=12", "--family", "weibull"], "no finite estimate"),
    ],
)
def test_bad_input_gets_one_message_and_status_two(garansi_fit, lives, arguments, message):
    status, out, err = garansi_fit(lives, *arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("BearingCage", [], (11792.18, 2.035319)),
        ("Fan", [], (26296.84, 1.058446)),
        ("ShockAbsorber", [], (27718.72, 3.16047)),
        ("ShockAbsorber", ["--column=status=Failure Mode", "--failed=Mode1"], (31205.8, 3.383946)),
        ("ShockAbsorber", ["--column=status=Failure Mode", "--failed=Mode2"], (40865.86, 2.822211)),
        ("HeatExchanger", [], (23.61992, 1.345515)),
        ("field_data", ["--column=time=dis"], (2492.539, 1.83253)),
    ],
)
def test_field_tables_give_their_reference_weibulls(garansi_fit, field, name, options, expected):
    _, out, _ = garansi_fit(field / f"{name}.csv", "--family=weibull", "--json", *options)
    (found,) = json.loads(out)["fits"]
    assert tuple(found["parameters"].values()) == approx(expected, rel=3e-6)
    if name == "HeatExchanger":
        assert found["log_likelihood"] == approx(-54.4147, abs=5e-5)


def test_left_and_right_censored_device_gives_the_printed_lognormal(garansi_fit, field):
    _, out, _ = garansi_fit(field / "DeviceN.csv", "--family=lognormal", "--json")
    (found,) = json.loads(out)["fits"]
    assert found["parameters"] == approx({"log_mean": 3.7393, "log_sd": 0.7639}, abs=5e-5)

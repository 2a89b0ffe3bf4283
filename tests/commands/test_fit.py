"""`garansi fit`, against Meeker, Escobar and Pascual's printed fits and values from SciPy."""

import json
import sys
from xml.etree import ElementTree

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
    for expected in ("Hours", "98.929", "B10 life", "Mann's test", "beta: no finite estimate"):
        assert expected in out
    assert err == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--family", "weibul"], "Did you mean 'weibull'"),
        (["--family", "mixture(weibull)"], "takes 2"),
        (["--solver", "moments"], "no censoring"),
        (["--level", "95"], "between 0 and 1"),
        (["--plot", "plot.png"], ".svg"),
        (["--prior-shape", "2"], "standard deviation"),
        (["--covariate", "Plant"], "Plant"),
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


def test_device_a_gives_the_reference_arrhenius_weibull(garansi_fit, field):
    options = ["--covariate=DegreesC=arrhenius", "--use=DegreesC=10", "--family=weibull", "--json"]
    (found,) = json.loads(garansi_fit(field / "DeviceA.csv", *options)[1])["fits"]
    assert found["effects"] == approx({"DegreesC": 0.633798}, abs=1e-6)
    assert found["parameters"]["shape"] == approx(1.41446, abs=1e-5)
    assert found["log_likelihood"] == approx(-323.6187, abs=5e-5)
    assert found["bounds"]["b10"][0] < found["b10"] < found["bounds"]["b10"][1]


@pytest.mark.parametrize(
    ("cell", "message"), [("hot", 'line 4: "hot" under "C"'), ("", 'line 4: no value under "C"')]
)
def test_a_bad_covariate_is_named_with_its_line(garansi_fit, lives, cell, message):
    lives.write_text(f"Hours,C\n12,40\n30,60\n45,{cell}\n70,80\n")
    status, _, err = garansi_fit(lives, "--covariate=C")
    assert status == 2
    assert message in err


def test_the_cleaning_webs_posterior_is_the_reference_one(garansi_fit, lives, examples):
    rows = [
        line.split(",") for line in (examples / "photocopier/repairs.csv").read_text().split("\n")
    ]
    ages = [int(row[rows[0].index("age")]) for row in rows if "cleaning web" in row]
    lives.write_text("\n".join(str(b - a) for a, b in zip([0, *ages], ages, strict=False)))
    bayes = json.loads(garansi_fit(lives, "--family=weibull", "--at=60", "--json")[1])["bayes"]
    found = bayes["shape"], bayes["reliability"][0]["reliability"], bayes["service_interval"]
    assert found == approx((1.534771, 0.715197, 80.232), rel=1e-5)


def test_the_plot_has_every_failure_and_keeps_a_header_as_text(garansi_fit, lives, tmp_path):
    lives.write_text(LIVES.replace("Hours", "<b>&h"))
    garansi_fit(lives, "--family=weibull", "--column=time=<b>&h", "--plot", tmp_path / "plot.svg")
    drawing = ElementTree.parse(tmp_path / "plot.svg").getroot()
    assert "<b>&h (log scale)" in drawing.itertext()
    assert drawing.find(".//{*}path[@class='seen']").get("d").count("M") == 4


def test_many_families_show_progress_apart_from_the_json(garansi_fit, lives):
    named = [f"--family=weibull(shape={shape})" for shape in range(1, 10)]
    _, out, err = garansi_fit(lives, *named, "--json")
    assert "Fitting weibull(shape=9) (9 of 9)" in err
    assert [bool(found["bounds"]) for found in json.loads(out)["fits"]] == [True] * 8 + [False]

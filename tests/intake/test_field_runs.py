"""Published and public logs through `garansi check` and a whole run, with settings alone.

The expected values were computed independently from the files, or are printed in their sources.
"""

import json

import pytest

QUICK = '[model]\nprocess = "renewal"\nfamily = "exponential"'


@pytest.fixture
def settle(field, tmp_path):
    """A project whose files stay where they are."""

    def settle(name, text):
        files = json.dumps(str(field / name))
        text = text.replace('"./', files[:-1].rpartition("/")[0] + "/")
        head = f'[costs]\nper_repair = 100\n[repairs]\nfiles = {files}\ncovers = "all"\n'
        (tmp_path / "warranty.toml").write_text(head + text)
        return tmp_path

    return settle


def observed(sql, folder, age):
    """The mean cumulative claims at an age, as the report draws them."""
    query = f"SELECT observed FROM renewal_curves WHERE abs(age - {age}) < 1e-6"
    return sql(folder, query)[0][0]


def test_the_excavators_run_with_the_model_chosen_freely(settle, cli, run_plain):
    folder = settle("excavators.csv", 'columns = {date = "BscStartDate"}\n[warranty]\nmonths = 120')
    found = cli("check", folder, "--json").json
    assert (found["rows"]["accepted"], found["total_cost"]) == (5485, 17_506_162.76)
    summary = run_plain(folder, "2012-12-31")
    assert summary["rows"] == {"read": 5485, "accepted": 5485, "duplicate": 0, "rejected": 0}
    assert 0 < summary["low"] < summary["reserve"] < summary["high"]
    assert summary["warnings"][0].startswith("NO UNITS TABLE")


def test_cincinnati_needs_no_settings(field, cli):
    found = cli("check", field / "cincinnati-work-orders.csv", "--json").json
    assert (found["rows"]["accepted"], found["units"]) == (24_925, 640)
    assert (found["first_date"], found["last_date"]) == ("2008-01-01", "2023-08-09")
    assert found["total_cost"] == 420_564.278


def test_the_madison_buses_by_miles_give_nelsons_mean(settle, run_plain, sql):
    text = f"""
age_unit = "miles"
columns = {{ age = "odometer", date = "" }}
[units]
files = "./units.csv"
[units.columns]
age = "last_odometer"
sold = ""
product = ""
usage_date = ""
[warranty]
age = 200000
{QUICK}
"""
    folder = settle("madison-buses/repairs.csv", text)
    (segment,) = run_plain(folder)["segments"]
    assert segment["units"] == 162
    assert observed(sql, folder, 200_000) == pytest.approx(0.290665, abs=1e-6)


def test_the_madison_buses_run_by_month_with_their_readings(settle, run_plain):
    text = '[units]\nfiles = "./units.csv"\n[readings]\nfiles = "./odometer.csv"\n'
    folder = settle("madison-buses/repairs.csv", f"{text}[warranty]\nmonths = 120\n{QUICK}")
    summary = run_plain(folder, "1985-05-31")
    assert sum(segment["units"] for segment in summary["segments"]) == 162
    assert summary["rows"] == {"read": 124, "accepted": 124, "duplicate": 0, "rejected": 0}


def test_field_data_gives_the_reference_weibull(settle, run_plain):
    text = 'shape = "unit-rows"\ncolumns = {product = "", reported = ""}\n[warranty]\nmonths = 36\n'
    folder = settle("field_data.csv", text + '[model]\nfamily = "weibull"')
    (segment,) = run_plain(folder)["segments"]
    assert (segment["units"], segment["claims"]) == (10_684, 684)
    assert segment["parameters"] == pytest.approx({"scale": 2492.539, "shape": 1.83253}, rel=1e-5)


@pytest.mark.parametrize(("age", "mean"), [(377, 0.659), (653, 1.543)])
def test_valve_seat_histories_give_nelsons_mean(settle, run_plain, sql, age, mean):
    folder = settle("ValveSeat.csv", f'shape = "histories"\n[warranty]\ndays = {age}\n{QUICK}')
    run_plain(folder)
    assert observed(sql, folder, age) == pytest.approx(mean, abs=5e-4)


def test_halfbeak_gives_the_reference_power_law(settle, run_plain):
    text = 'shape = "histories"\nage_unit = "thousand hours"\n[warranty]\nage = 30\n'
    folder = settle("halfbeak.csv", text + '[model]\nprocess = "power-law"')
    (segment,) = run_plain(folder)["segments"]
    assert segment["parameters"] == pytest.approx({"scale": 5.447256, "shape": 2.76031}, rel=1e-5)

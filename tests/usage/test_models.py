"""The choice between the two models of usage, and each one's reserve against a known truth."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from garansi.models import reserving
from garansi.models.exposure.segment import Method

WEIBULL = '[model]\nprocess = "renewal"\nfamily = "weibull"\n'


def test_usage_alone_gives_the_fit_of_a_log_kept_in_copies(webs, project, table, estimates):
    folder = webs("usage = 1300000", WEIBULL)
    with (folder / "repairs.csv").open() as file:
        rows = [(row["unit"], row["component"], row["usage"]) for row in csv.DictReader(file)]
    in_copies = project(
        table("unit,component,age", *zip(*rows, strict=True)),
        "unit,age\ncopier-1,1099369\n",
        log='covers = "all"\nage_unit = "copies"',
        warranty="age = 1300000",
        model=WEIBULL.removeprefix("[model]\n"),
    )
    for own, plain in zip(estimates(folder).forecasts, estimates(in_copies).forecasts, strict=True):
        assert {name: own.parameters[name] for name in plain.parameters} == pytest.approx(
            plain.parameters, rel=1e-6
        )
        assert (own.reserve, own.claims_per_unit) == pytest.approx(
            (plain.reserve, plain.claims_per_unit), rel=1e-5
        )
        assert own.reason.startswith("Life is measured in usage")


def test_the_photocopier_is_bivariate_and_its_reserve_matches_simulation(
    webs, estimates, draw_pairs
):
    folder = webs("days = 2200\nusage = 1400000")
    web = estimates(folder).forecasts[0]
    assert (web.family, "one machine has every reading" in web.reason) == (
        "bivariate-weibull",
        True,
    )
    with (folder / "repairs.csv").open() as file:
        last = [row for row in csv.DictReader(file) if row["component"] == "cleaning web"][-1]
    start, fit = np.array([float(last["age"]), float(last["usage"])]), web.parameters
    law = [(fit[f"{axis}_scale"], fit[f"{axis}_shape"]) for axis in ("age", "usage")]
    rng, part = np.random.default_rng(2), np.array([1650, 1_099_369]) - start

    def draw(size):
        return np.column_stack(draw_pairs(size, rng, *law, 1 - fit["kendall_tau"]))

    # The present web is one of those that outlast its age, at nearly its rate so far.
    first = draw(3_000_000)
    rate = first[:, 1] / first[:, 0] / (part[1] / part[0])
    at = start + first[(first[:, 0] > part[0]) & (abs(rate - 1) < 0.03)]
    claims = np.zeros(len(at))
    while (covered := (at <= [2200, 1_400_000]).all(axis=1)).any():
        claims += covered
        at += draw(len(at))
    assert web.future_claims == pytest.approx(
        claims.mean(), abs=4 * claims.std() / claims.size**0.5
    )
    assert web.spread.chance == pytest.approx(100 * claims.std(), rel=0.03)
    assert web.spread.parameters > 0


@pytest.mark.parametrize(("own_rates", "family"), [(0.0, "bivariate-weibull"), (0.6, "weibull")])
def test_the_gaps_show_whether_units_keep_their_rates(
    project, table, estimates, draw_pairs, own_rates, family
):
    rng = np.random.default_rng(3)
    ages, usages = (np.cumsum(x.reshape(30, 40), axis=1) for x in draw_pairs(1200, rng))
    usages = np.round(usages * rng.lognormal(0, own_rates, (30, 1)))
    now = [round(np.interp(800, *pair)) for pair in zip(ages, usages, strict=True)]
    seen = ages < 800
    folder = project(
        table("unit,age,usage", np.nonzero(seen)[0], ages[seen].round(2), usages[seen]),
        table("unit,age,usage", np.arange(30), 800, now),
        log='covers = "all"',
        warranty="days = 1500\nusage = 900000",
        model='family = "weibull"\nprocess = "renewal"',
    )
    found = estimates(folder).forecasts[0]
    assert found.family == family
    assert "of the variance in the gaps' usage rates" in found.reason
    test = next(row for row in found.evidence if row.test == "usage-rate")
    assert (test.decision == "rejected") == bool(own_rates)
    truth = 100 * np.sum(~seen & (ages <= 1500) & (usages <= 900_000))
    spread = found.spread
    assert abs(found.reserve - truth) < 3 * np.hypot(spread.chance, spread.parameters)


def test_rates_are_corrected_for_the_claimants_being_the_heavier_users(calibration):
    """Rates are lognormal about 50 a day, and life is in usage alone."""
    failures = calibration["Failures"](0.8, 2.0, acceleration=1.0)
    sales = replace(calibration["KINDS"]["usage"][0][1], units=12_000, usage_rate=50.0)
    units, claims = calibration["draw"](failures, sales, np.random.default_rng(4))
    segment = calibration["segment_of"](units, claims[claims["known"]])
    method = Method(process="renewal", family="weibull")
    found = reserving.forecast(segment, reserving.select_model(segment, method))
    mean, error = 50 * np.exp(0.5**2 / 2), found.standard_errors["rate_mean"]
    assert np.nanmean(segment.fleet.mean_rates) > mean + 3 * error
    assert abs(found.parameters["rate_mean"] - mean) < 3 * error
    assert abs(found.parameters["acceleration"] - 1) < 3 * found.standard_errors["acceleration"]


def test_simulated_fleets_meet_the_bias_and_coverage_targets(calibration):
    """The small version of `make calibrate`. With 32 fleets the mean has an error of about 2.5%,
    and a true 90% interval holds fewer than 25 of them once in a hundred times."""
    fleets = [calibration["fleet"]("usage", 2026, number) for number in range(32)]
    truth = np.array([cost for *_, cost in fleets])
    booked, low, high = np.array([calibration["reserve"](one, Method()) for one, *_ in fleets]).T
    assert booked.sum() / truth.sum() == pytest.approx(1, abs=0.05)
    assert np.sum((low <= truth) & (truth <= high)) >= 25


def test_the_calibration_sees_a_fleet_as_a_run_does(calibration, project, table, estimates):
    failures, sales = calibration["KINDS"]["usage-late-reports"][0]
    units, claims = calibration["draw"](
        failures, replace(sales, units=1500), np.random.default_rng(5)
    )
    log, today = claims[claims["known"]], calibration["AS_OF"]
    days = today + log["day"].to_numpy(), today + (log["day"] + log["lag"]).to_numpy()
    folder = project(
        table("unit,date,reported,cost,usage", log["unit"], *days, log["cost"], log["usage"]),
        table("unit,sold", np.arange(1500), today - units["age"].to_numpy()),
        warranty="months = 36\nusage = 60000",
        model="",
    )
    found = estimates(folder, str(today)).forecasts[0]
    expected = calibration["reserve"](calibration["segment_of"](units, log), Method())
    assert (found.reserve, found.spread.low, found.spread.high) == pytest.approx(expected, rel=1e-3)


@pytest.fixture
def two_components(calibration, project, table):
    """A common fault brings most of the readings; a rare one has few of its own."""

    def write(units_text=""):
        rng = np.random.default_rng(6)
        sales = replace(calibration["KINDS"]["usage"][0][1], units=4000, cover=1095)
        age, rates = (
            -calibration["draw_sales"](sales, rng),
            calibration["draw_rates"](sales, 4000, rng),
        )
        columns, truths = [], []
        for name, rate in (("common", 1.0), ("rare", 0.1)):
            failures = calibration["Failures"](rate, 1.5, acceleration=1.0, cost_spread=0.0)
            drawn = calibration["draw_claims"](failures, sales, 4000, rng, rates)
            seen = drawn.age <= age[drawn.unit]
            columns.append(
                [drawn.unit[seen], [name] * seen.sum(), drawn.age[seen], drawn.usage[seen]]
            )
            truths.append(100.0 * np.sum(~seen))
        repairs = table(
            "unit,component,age,usage", *map(np.concatenate, zip(*columns, strict=True))
        )
        units = table("unit,product,age", np.arange(4000), "car", age) + units_text
        warranty, model = "days = 1095\nusage = 60000", 'process = "renewal"\nfamily = "weibull"'
        return project(repairs, units, warranty=warranty, model=model), truths

    return write


def test_components_share_readings_and_a_new_product_borrows_the_rates(two_components, estimates):
    folder, truths = two_components("new-1,van,10\nnew-2,van,20\n")
    common, rare, *vans = estimates(folder).forecasts
    for found, truth in zip((common, rare), truths, strict=True):
        assert abs(found.reserve - truth) < 3 * np.hypot(
            found.spread.chance, found.spread.parameters
        )
    assert rare.parameters["rate_mean"] == pytest.approx(common.parameters["rate_mean"], rel=1e-3)
    assert any("usage rates are taken from car" in text for text in vans[0].warnings)
    assert vans[0].reserve == pytest.approx(2 * 100 * common.claims_per_unit, rel=0.25)


def test_cover_until_both_limits_pays_at_first_as_a_wide_rectangle_does(webs, estimates):
    folder = webs("days = 1825", WEIBULL)
    settings = folder / "warranty.toml"
    text, monthly = settings.read_text(), []
    for terms in (
        'days = 1000\nusage = 1500000\nregion = "either"',
        "days = 4000\nusage = 1500000",
    ):
        settings.write_text(text.replace("days = 1825", terms))
        monthly.append(np.cumsum(estimates(folder).forecasts[0].monthly_claims))
    either, rectangle = monthly
    assert either[[2, 11, -1]] == pytest.approx(rectangle[[2, 11, -1]], rel=0.03)

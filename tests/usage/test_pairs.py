"""Every pair of features changes the figure, or is turned down by name. Fleets are simulated."""

from datetime import date, timedelta
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from garansi.models.reserving import at_flat_rate
from garansi.schemas.errors import InputError

AS_OF = date(2026, 10, 31)
# Each feature's table, its settings, and a word by which a refusal names it.
FEATURES = {
    "usage limit": ("warranty", "usage = 30000", "usage"),
    "refunds": ("warranty", 'policy = "pro-rata"\nprice = 400', "refund"),
    "dated terms": ("warranty", "changes = [{ sold_from = 2026-05-01, days = 900 }]", "changes"),
    "extension": ("[extensions]", "date = 2026-10-01\ndays = 1000", "extension"),
    "late reports": ("model", "report_lag_days = 30", "lag"),
    "covariates": ("model", 'covariates = ["plant"]', "covariates"),
    "prior": ("model", 'priors = [{ product = "new", claims_per_unit = 3 }]', "prior"),
    "bivariate": ("model", 'usage_model = "bivariate"', "bivariate"),
    "repair process": ("model", 'process = "kijima-i"', "process"),
    "no family": ("model", 'process = "mean-cumulative"', "process"),
    "effects": ("model", "effects = true", "effects"),
    "published": ("model", 'selection = "published"', "published"),
}
# The first of each needs the second, so it is tried with it throughout.
NEEDS = {"bivariate": "usage limit"}
PAIRS = [
    pair
    for pair in combinations(FEATURES, 2)
    if pair not in (("repair process", "no family"), ("usage limit", "bivariate"))
]


def fleet(table, size, rate, product, rng, oldest=700):
    """Parts wear out by usage, and twice as fast from plant B. Every unit is read today."""
    names = np.char.add(product, np.arange(size).astype(str))
    age, rate = rng.integers(1, oldest, size), rate * rng.lognormal(0, 0.3, size)
    plant = rng.choice(["A", "B"], size)
    used = (
        np.cumsum(rng.weibull(1.5, (size, 30)), axis=1) * np.where(plant == "A", 2e4, 1e4)[:, None]
    )
    unit, order = np.nonzero(used < (rate * age)[:, None])
    when = np.ceil(used[unit, order] / rate[unit])
    sold = [AS_OF - timedelta(int(days)) for days in age]
    return (
        table("unit,age,usage", names[unit], when, np.round(when * rate[unit])),
        table("unit,product,sold,usage,plant", names, product, sold, np.round(rate * age), plant),
    )


def joined(*fleets):
    return [
        texts[0] + "".join(x.partition("\n")[2] for x in texts[1:])
        for texts in zip(*fleets, strict=True)
    ]


@pytest.fixture(scope="module")
def outcome(tmp_path_factory, table, estimates):
    rng = np.random.default_rng(0)
    repairs, units = joined(fleet(table, 70, 50, "old", rng), fleet(table, 9, 50, "new", rng, 9))

    @cache
    def of(*features):
        """The reserve with all that is said about it; or None with the refusal."""
        folder = tmp_path_factory.mktemp("pair")
        (folder / "repairs.csv").write_text(repairs)
        (folder / "units.csv").write_text(units)
        tables = {"warranty": "days = 730", "model": "detailed_segments = 0"}
        for feature in features:
            name, text, _ = FEATURES[feature]
            tables[name] = f"{tables.get(name, '')}\n{text}"
        tables["model"] += "" if "effects" in features else "\neffects = false"
        (folder / "warranty.toml").write_text(
            '[repairs]\nfiles = "repairs.csv"\n[units]\nfiles = "units.csv"\n'
            "[costs]\nper_repair = 100\n" + "".join(f"[{k}]\n{v}\n" for k, v in tables.items())
        )
        try:
            forecasts = estimates(folder).forecasts
        except InputError as refusal:
            return None, str(refusal)
        return sum(x.reserve for x in forecasts), " ".join(w for x in forecasts for w in x.warnings)

    return lambda *own: of(*sorted({*own, *(NEEDS[name] for name in own if name in NEEDS)}))


@pytest.mark.parametrize("pair", PAIRS, ids=" with ".join)
def test_neither_of_two_features_is_dropped_in_silence(outcome, pair):
    both, words = outcome(*pair)
    for feature, other in (pair, pair[::-1]):
        if both is None:
            assert FEATURES[feature][2] in words
        elif both == approx(outcome(other)[0], rel=1e-6):
            assert FEATURES[feature][2] in words.replace(outcome(other)[1], "")


@pytest.mark.parametrize("terms", ["usage limit", "refunds"])
def test_covariates_are_estimated_under_usage_limits_and_refunds(project, table, estimates, terms):
    files = fleet(table, 900, 50, "old", np.random.default_rng(1))
    model = 'family = "weibull"\nprocess = "renewal"\ncovariates = ["plant"]'
    folder = project(*files, warranty=f"days = 730\n{FEATURES[terms][1]}", model=model)
    (found,) = estimates(folder).forecasts
    (name,) = (name for name in found.parameters if name.startswith("effect"))
    truth = np.log(2) if name.endswith("=A") else -np.log(2)
    assert found.parameters[name] == approx(truth, abs=3 * found.standard_errors[name])
    ran = {test.test for test in found.evidence if test.p_value is not None}
    assert ran >= {"mann", "kolmogorov-smirnov"}


@pytest.mark.parametrize("limit", ["usage = 30000", "usage = 150000"])
def test_a_product_that_is_used_five_times_as_hard_borrows_by_its_own_usage(
    project, table, estimates, limit
):
    rng = np.random.default_rng(2)
    files = joined(fleet(table, 1500, 50, "van", rng), fleet(table, 200, 250, "truck", rng, 3))
    folder = project(*files, warranty=f"days = 730\n{limit}", model="", log='covers = "all"')
    trucks = estimates(folder).forecasts[0]
    # A simulation of new trucks, whose cover the limit ends unless 730 days do.
    reach = np.minimum(730 * 250 * rng.lognormal(0, 0.3, 20_000), int(limit.split()[-1]))
    used = np.cumsum(rng.weibull(1.5, (20_000, 60)), axis=1) * rng.choice([2e4, 1e4], (20_000, 1))
    assert trucks.borrowed > 0.5
    assert trucks.future_claims == approx(200 * (used < reach[:, None]).sum() / 20_000, rel=0.25)


@pytest.mark.parametrize("limit", [1_300_000, 10**8])
def test_a_usage_limit_that_nobody_reaches_moves_nothing(example, estimates, limit):
    folder = example("photocopier")
    plain, settings = estimates(folder).forecasts, folder / "warranty.toml"
    settings.write_text(
        settings.read_text().replace("days = 1825", f"days = 1825\nusage = {limit}")
    )
    assert [x.reserve for x in estimates(folder).forecasts] == approx([x.reserve for x in plain])


def test_the_bivariate_model_has_the_tests_and_an_error_of_its_own(project, table, estimates):
    files, model = fleet(table, 70, 50, "old", np.random.default_rng(0)), FEATURES["bivariate"][1]
    (found,) = estimates(
        project(*files, warranty="days = 730\nusage = 30000", model=model)
    ).forecasts
    assert (found.family, found.spread.model > 0) == ("bivariate-weibull", True)
    ran = {test.test for test in found.evidence if test.p_value is not None}
    assert ran >= {"mann", "kolmogorov-smirnov"}


def test_early_warning_and_the_flat_rate_count_only_units_within_their_usage(
    project, table, estimates
):
    """Units of odd months reach the limit after 100 days. Each month has 0.1 claims in 100 days."""
    month, number = np.divmod(np.arange(2400), 400)
    sold = np.array([date(2025, 1 + m, 1) for m in month])
    age, rate = np.array([(AS_OF - day).days for day in sold]), np.where(month % 2, 300, 30)
    unit, when = (
        np.repeat(np.arange(2400), 7),
        np.tile(np.arange(7) * 100, 2400) + np.repeat(number // 4 + 1, 7),
    )
    kept = (number[unit] % 10 == when // 100) & (when <= np.minimum(age, 30_000 / rate)[unit])
    folder = project(
        table("unit,age,usage", unit[kept], when[kept], (when * rate[unit])[kept]),
        table("unit,sold,usage", np.arange(2400), sold, age * rate),
        warranty="days = 730\nusage = 30000",
        model='process = "renewal"\nfamily = "exponential"\nacceleration = 0',
    )
    found = estimates(folder)
    assert min(one.p_value for one in found.forecasts[0].explanation.comparisons) > 0.05
    flat = at_flat_rate(found.models[0], found.portfolio.segments[0], 12)
    left = np.sum((730 - age)[rate == 30])
    assert flat == approx(kept.sum() / np.minimum(age, 30_000 / rate).sum() * left)

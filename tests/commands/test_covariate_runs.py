"""Covariates, catalogue families and the Bayesian rows from the files to the warehouse."""

import pytest
from pytest import approx

from garansi.schemas.errors import InputError

# Thirty failures among 40 units of plant A, and ten among 40 of B, each unit watched for 100 days.
UNITS = "unit,age,Plant\n" + "".join(f"u{n},100,{'AB'[n >= 40]}\n" for n in range(80))
REPAIRS = "unit,age\n" + "".join(f"u{n},{10 + 7 * n % 83}\n" for n in [*range(30), *range(40, 50)])
PINNED = 'process = "renewal"\nfamily = "exponential"\n'


def test_each_plant_reserves_at_its_own_rate_and_the_run_verifies(project, run_plain, sql, cli):
    units = UNITS + "".join(f"new{n},0,b\n" for n in range(20))
    folder = project(REPAIRS, units, model=PINNED + 'covariates = ["plant"]')
    expected = 40 * 630 * 30 / 4000 + (40 * 630 + 20 * 730) * 10 / 4000
    assert float(run_plain(folder)["reserve"]) == approx(100 * expected, rel=1e-5)
    (row,) = sql(folder, "SELECT level, reference, ratio, standard_error FROM covariate_effects")
    assert row == ("B", "A", approx(3.0), approx((1 / 30 + 1 / 10) ** 0.5, rel=1e-4))
    assert cli("verify", folder, "latest").status == 0
    assert cli("report", folder).status == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('covariates = ["climate"]', 'covariate "climate".*Plant'),
        ('covariates = ["plant"]\nlinks = {plant = "power"}', 'units.csv, line 2: "A" under'),
        ('covariates = ["plant"]\nprocess = "mean-cumulative"', "takes no covariates"),
        ('family = "log-weibull"', "below age zero"),
        ('candidates = ["inverse-weibul"]', "Did you mean 'inverse-weibull'"),
    ],
)
def test_a_setting_that_cannot_work_says_why(project, run_plain, settings, message):
    with pytest.raises(InputError, match=message):
        run_plain(project(REPAIRS, UNITS, model=settings))


def test_a_held_shape_verifies_and_the_posterior_has_its_closed_form(project, run_plain, sql, cli):
    model = 'process = "renewal"\nfamily = "weibull( shape=1.0 )"'
    prior = "threshold = 0.9\nprior_shape = 1\nprior_shape_sd = 0.0001"
    folder = project(REPAIRS, UNITS, model=model, reliability=prior)
    (segment,) = run_plain(folder)["segments"]
    assert segment["family"] == "weibull(shape=1)"
    assert segment["future_claims"] == approx(80 * 630 * 40 / 8000, rel=1e-5)
    (row,) = sql(folder, "SELECT reliability, service_interval FROM reliability")
    assert row == approx(((8000 / 8730) ** 40, 8000 * (0.9 ** (-1 / 40) - 1)), rel=1e-4)
    assert cli("verify", folder, "latest").status == 0


def test_a_pinned_family_that_batches_rule_out_is_named_in_a_warning(project, run_plain):
    units = "unit,age,quantity,plant\na,100,40,A\nb,100,40,B\n"
    repairs = "unit,age\n" + "".join(f"{'ab'[n >= 30]},{10 + 7 * n % 83}\n" for n in range(40))
    folder = project(repairs, units, model='family = "lognormal"\ncovariates = ["plant"]')
    (segment,) = run_plain(folder)["segments"]
    assert segment["process"] == "power-law"
    assert any('"lognormal", but it cannot' in warning for warning in segment["warnings"])

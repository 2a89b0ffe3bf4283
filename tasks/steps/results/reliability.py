"""A segment's Bayesian Weibull as a row of the `reliability` view."""

from ....models.forecast.part_lives import PartLives
from ....models.lifetimes import NoEstimateError
from ....models.lifetimes.bayes import WeibullPrior, posterior
from ....schemas.settings import Settings
from ....warehouse.connection import Row


def reliability_rows(component: str, lives: PartLives | None, settings: Settings) -> list[Row]:
    """With no failure and no prior there is no row."""
    if lives is None:
        return []
    belief = settings.reliability.belief(component)
    prior = WeibullPrior(
        belief.max_shape,
        belief.prior_shape,
        belief.prior_shape_sd,
        belief.prior_scale,
        belief.prior_weight,
    )
    try:
        found = posterior(lives.data, prior)
    except NoEstimateError:
        return []
    low, high = found.reliability_bounds(lives.cover, 0.9)
    return [
        {
            "shape": found.shape,
            "shape_sd": found.shape_sd,
            "age": lives.cover,
            "reliability": float(found.reliability(lives.cover)),
            "low": float(low),
            "high": float(high),
            "threshold": belief.threshold,
            "service_interval": found.service_interval(belief.threshold),
        }
    ]

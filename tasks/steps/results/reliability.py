"""A segment's Bayesian Weibull as a row of the `reliability` view."""

from ....models.exposure.exposure import Exposure
from ....models.exposure.lag import LagLaw
from ....models.exposure.segment import Segment
from ....models.lifetimes import NoEstimateError
from ....models.lifetimes.bayes import WeibullPrior, posterior
from ....models.processes.gap_samples import gap_sample, thinned
from ....schemas.settings import Settings
from ....warehouse.connection import Row


def reliability_rows(segment: Segment, lag: LagLaw, settings: Settings) -> list[Row]:
    """All gaps are taken as lives of one part. With no failure and no prior there is no row."""
    belief = settings.reliability.belief(segment.component)
    prior = WeibullPrior(
        belief.max_shape,
        belief.prior_shape,
        belief.prior_shape_sd,
        belief.prior_scale,
        belief.prior_weight,
    )
    exposure = Exposure(segment.histories, lag, segment.resolution)
    try:
        found = posterior(thinned(gap_sample(exposure, segment.histories.gaps.order > 0)), prior)
    except NoEstimateError:
        return []
    low, high = found.reliability_bounds(segment.cover, 0.9)
    return [
        {
            "shape": found.shape,
            "shape_sd": found.shape_sd,
            "age": segment.cover,
            "reliability": float(found.reliability(segment.cover)),
            "low": float(low),
            "high": float(high),
            "threshold": belief.threshold,
            "service_interval": found.service_interval(belief.threshold),
        }
    ]

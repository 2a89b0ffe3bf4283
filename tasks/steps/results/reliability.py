"""A segment's Bayesian Weibull as a row of the `reliability` view."""

from ....models.exposure.exposure import Exposure
from ....models.exposure.segment import Segment
from ....models.lifetimes import NoEstimateError
from ....models.lifetimes.bayes import WeibullPrior, posterior
from ....models.processes.gap_samples import gap_sample, thinned
from ....models.reserving import SegmentModel
from ....schemas.settings import Settings
from ....warehouse.connection import Row


def reliability_rows(segment: Segment, model: SegmentModel, settings: Settings) -> list[Row]:
    """All gaps are taken as lives of one part. With no failure and no prior there is no row.

    Where a limit on usage cuts the records short, ages are those at a typical usage rate. So there
    is no row either where the meter itself is the clock.
    """
    exposure = Exposure(segment.histories, model.lag, segment.resolution, segment.cover)
    if not segment.fleet.whole_log and (model.usage.clock.is_used or segment.fleet.has_refunds):
        if model.usage.clock.is_meter:
            return []
        exposure = model.exposures(segment)[0].evidence
    belief = settings.reliability.belief(segment.component)
    prior = WeibullPrior(
        belief.max_shape,
        belief.prior_shape,
        belief.prior_shape_sd,
        belief.prior_scale,
        belief.prior_weight,
    )
    try:
        found = posterior(thinned(gap_sample(exposure, exposure.histories.gaps.order > 0)), prior)
    except NoEstimateError:
        return []
    low, high = found.reliability_bounds(exposure.cover, 0.9)
    return [
        {
            "shape": found.shape,
            "shape_sd": found.shape_sd,
            "age": exposure.cover,
            "reliability": float(found.reliability(exposure.cover)),
            "low": float(low),
            "high": float(high),
            "threshold": belief.threshold,
            "service_interval": found.service_interval(belief.threshold),
        }
    ]

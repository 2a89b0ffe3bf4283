"""Every segment's model and forecast, computed in this process."""

from dataclasses import dataclass

from ....models import reserving
from ....models.exposure.segment import Method, Segment
from ....models.reserving import Forecast
from ..prepare.segmenting import Portfolio


@dataclass(frozen=True)
class Estimates:
    portfolio: Portfolio
    models: list[reserving.SegmentModel]
    forecasts: list[Forecast]


def select_models(segments: list[Segment], method: Method) -> list[reserving.SegmentModel]:
    own = [reserving.select_model(segment, method) for segment in segments]
    return reserving.share_evidence(segments, own, method)


def estimate(portfolio: Portfolio, method: Method) -> Estimates:
    models = select_models(portfolio.segments, method)
    forecasts = list(map(reserving.forecast, portfolio.segments, models))
    return Estimates(portfolio, models, forecasts)

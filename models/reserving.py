"""From segments to forecasts: the way into the models that a run uses.

The order is `compare_components`, `select_model`, `share_evidence`, `forecast` and `combine`. The
second and the fourth take one segment each, and the others take them all.
"""

from .arrays import Floats
from .effects.product import compare_components
from .exposure.segment import Segment
from .forecast.fitting import select_model
from .forecast.flat_rate import at_flat_rate
from .forecast.forecasts import Forecast, forecast
from .forecast.model import SegmentModel
from .forecast.open_claims import open_cost, with_open_claims
from .forecast.projection import by_month, project
from .forecast.sharing import share_evidence
from .forecast.storage import MODEL_FORMAT, Json, load_model, store_model
from .forecast.totals import add_up, combine
from .forecast.updating import refit_model, with_effects_of

__all__ = [
    "MODEL_FORMAT",
    "Forecast",
    "SegmentModel",
    "add_up",
    "at_flat_rate",
    "combine",
    "compare_components",
    "forecast",
    "load_model",
    "open_cost",
    "outstanding_claims",
    "outstanding_cost",
    "refit_model",
    "select_model",
    "share_evidence",
    "store_model",
    "with_effects_of",
    "with_open_claims",
]


def outstanding_claims(stored: Json, segment: Segment) -> float:
    """The claims that these histories' log lacks, under a stored model of any format."""
    return sum(float(one.counted.sum()) for one in project(load_model(stored), segment))


def outstanding_cost(model: SegmentModel, segment: Segment) -> Floats:
    """Their cost at today's prices, by the month in which they will reach the log."""
    return by_month(project(model, segment))[1]

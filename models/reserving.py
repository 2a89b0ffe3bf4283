"""From segments to forecasts: the only way into the models that the rest of the project uses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from . import storage
from .arrays import Floats
from .costing.claim_cost import severity
from .costing.projection import expected_by_month, expected_claims, project
from .costing.totals import add_up
from .names import check_method
from .processes.exposure import Exposure
from .processes.gap_fits import GapFits
from .processes.lag import lag_law
from .results import Forecast, Totals
from .segment import Method, Segment
from .selection.as_published import choose_as_published
from .selection.borrowing import borrow_claims, borrow_costs
from .selection.choice import choose
from .selection.fallback import fall_back
from .selection.gap_tests import with_tests
from .selection.no_family import unless_rejected
from .selection.selected import Selection

__all__ = [
    "Selection",
    "combine",
    "forecast",
    "outstanding_by_month",
    "outstanding_claims",
    "refit_model",
    "select_model",
    "share_evidence",
    "store_model",
]


def select_model(segment: Segment, method: Method) -> Selection:
    """Fit the candidates and choose. Poor data get a flagged fallback, never an error."""
    check_method(method)
    exposure = _exposure(segment, method)
    if exposure.event_count < 2 or exposure.watched == 0:
        selection = fall_back(segment, exposure)
    elif method.selection == "published":
        selection = choose_as_published(segment, exposure, method)
    else:
        fits = GapFits(exposure, exact=bool(method.process or method.family))
        selection = unless_rejected(choose(segment, fits, method), segment, fits, method)
        selection = with_tests(selection, segment, fits, method)
    return replace(selection, lag=exposure.lag, severity=severity(segment.costs))


def share_evidence(
    segments: Sequence[Segment], selections: Sequence[Selection], method: Method
) -> list[Selection]:
    """Let thin segments borrow claims, and those without a cost borrow one."""
    return borrow_costs(segments, borrow_claims(segments, selections, method))


def forecast(segment: Segment, selection: Selection) -> Forecast:
    """The reserve with its interval. A segment without a cost needs `share_evidence` first."""
    return project(segment, selection)


def combine(
    segments: Sequence[Segment], selections: Sequence[Selection], forecasts: Sequence[Forecast]
) -> Totals:
    """The intervals of each product and of the whole."""
    return add_up(segments, selections, forecasts)


def store_model(selection: Selection) -> dict[str, Any]:
    """The booked models, their weights and the reporting lag, as JSON."""
    return storage.to_json(selection.members, selection.lag)


def outstanding_claims(stored: dict[str, Any], segment: Segment) -> float:
    """The claims that these histories' log lacks, under a stored model and with no refit."""
    members, lag = storage.from_json(stored)
    return expected_claims(members, Exposure(segment.histories, lag, segment.resolution))


def outstanding_by_month(stored: dict[str, Any], segment: Segment) -> Floats:
    """`outstanding_claims`, by the month in which they will reach the log."""
    members, lag = storage.from_json(stored)
    return expected_by_month(segment, members, Exposure(segment.histories, lag, segment.resolution))


def refit_model(stored: dict[str, Any], segment: Segment, method: Method) -> dict[str, Any]:
    """The stored model's forms and weights, with parameters and lag fitted to this segment."""
    exposure = _exposure(segment, method)
    members = storage.refitted(storage.from_json(stored)[0], segment, exposure, method)
    return storage.to_json(members, exposure.lag)


def _exposure(segment: Segment, method: Method) -> Exposure:
    return Exposure(segment.histories, lag_law(segment.lags, method.mean_lag), segment.resolution)

"""From segments to forecasts: the only way into the models that the rest of the project uses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from .arrays import Floats
from .exposure.exposure import Exposure
from .exposure.lag import lag_law
from .exposure.segment import Method, Segment
from .forecast import storage
from .forecast.claim_cost import severity
from .forecast.projection import expected_by_month, expected_claims, project
from .forecast.totals import add_up
from .names import check_method
from .processes.gap_fits import GapFits
from .results import Forecast, Totals
from .selection.as_published import choose_as_published
from .selection.borrowing import borrow_costs
from .selection.choice import choose
from .selection.covariates import select_with_covariates
from .selection.fallback import fall_back
from .selection.gap_tests import with_tests
from .selection.no_family import unless_rejected
from .selection.selected import Selection
from .usage import storage as cover_storage
from .usage.grid import with_limits
from .usage.outstanding import by_month, streams
from .usage.projection import project_cover
from .usage.selected import CoverSelection
from .usage.selecting import borrow_on_clocks, select_for_cover

MODEL_FORMAT = storage.MODEL_FORMAT

__all__ = [
    "MODEL_FORMAT",
    "Selection",
    "as_watched",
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
    if segment.fleet is not None and not segment.fleet.is_plain:
        return select_for_cover(segment, method, _select)
    return _select(segment, method)


def _select(segment: Segment, method: Method) -> Selection:
    exposure = _exposure(segment, method)
    if method.covariates:
        plain = partial(_select, segment, replace(method, covariates=()))
        selection = select_with_covariates(segment, exposure, method, plain)
    elif exposure.event_count < 2 or exposure.watched == 0:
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
    return borrow_costs(segments, borrow_on_clocks(segments, selections, method))


def forecast(segment: Segment, selection: Selection) -> Forecast:
    """The reserve with its interval. A segment without a cost needs `share_evidence` first."""
    if isinstance(selection, CoverSelection):
        return project_cover(segment, selection)
    result = project(segment, selection)
    return replace(result, usage_costs=with_limits(segment, selection, result))


def as_watched(segment: Segment, selection: Selection) -> Segment | None:
    """The segment with each record ending where its claims stop reaching the log, in age.

    With a limit on usage that is the age at a typical rate. None where no such histories exist.
    """
    fleet = segment.fleet
    if not isinstance(selection, CoverSelection) or fleet is None or fleet.whole_log:
        return segment
    return None if selection.fit.clock.is_meter else selection.stand_in


def combine(
    segments: Sequence[Segment], selections: Sequence[Selection], forecasts: Sequence[Forecast]
) -> Totals:
    """The intervals of each product and of the whole."""
    return add_up(segments, selections, forecasts)


def store_model(selection: Selection) -> dict[str, Any]:
    """The booked models, their weights and the reporting lag, as JSON."""
    if isinstance(selection, CoverSelection):
        return cover_storage.to_json(selection)
    return storage.to_json(selection.members, selection.lag)


def outstanding_claims(stored: dict[str, Any], segment: Segment) -> float:
    """The claims that these histories' log lacks, under a stored model and with no refit."""
    if not _is_plain(stored, segment):
        return float(outstanding_by_month(stored, segment).sum())
    members, lag = storage.from_json(stored)
    return expected_claims(members, Exposure(segment.histories, lag, segment.resolution))


def outstanding_by_month(stored: dict[str, Any], segment: Segment) -> Floats:
    """`outstanding_claims`, by the month in which they will reach the log."""
    if not _is_plain(stored, segment):
        selection = cover_storage.from_json(stored, segment)
        return by_month(selection, streams(segment, selection))
    members, lag = storage.from_json(stored)
    return expected_by_month(segment, members, Exposure(segment.histories, lag, segment.resolution))


def refit_model(stored: dict[str, Any], segment: Segment, method: Method) -> dict[str, Any]:
    """The stored model's forms and weights, with parameters and lag fitted to this segment."""
    if not _is_plain(stored, segment):
        return cover_storage.refitted(stored, segment, method)
    exposure = _exposure(segment, method)
    members = storage.refitted(storage.from_json(stored)[0], segment, exposure, method)
    return storage.to_json(members, exposure.lag)


def _is_plain(stored: dict[str, Any], segment: Segment) -> bool:
    """Whether the model and the segment both know only free repairs up to an age."""
    return "cover" not in stored and (segment.fleet is None or segment.fleet.is_plain)


def _exposure(segment: Segment, method: Method) -> Exposure:
    return Exposure(segment.histories, lag_law(segment.lags, method.mean_lag), segment.resolution)

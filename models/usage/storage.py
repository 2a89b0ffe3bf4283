"""The booked models of a segment with a limit on usage or with refunds, as plain JSON."""

from contextlib import suppress
from dataclasses import asdict, replace

import numpy as np

from ..exposure.exposure import Exposure
from ..exposure.lag import lag_law
from ..exposure.segment import Method, Segment
from ..exposure.usage.clock import CALENDAR, Clock
from ..exposure.usage.clock_fit import ClockFit, fit_clock
from ..exposure.usage.rates import RateLaw
from ..exposure.usage.wear import Wear
from ..forecast import storage
from ..forecast.claim_cost import severity
from ..forecast.storage import Json
from ..joint import joint_distribution
from ..lifetimes import NoEstimateError
from ..processes.bivariate import FAMILY
from ..selection.selected import Selection
from ..selection.usage_model import Choice
from .outstanding import worth
from .selected import CoverSelection
from .selecting import method_for, select_bivariate
from .stand_in import OnClock, fleet_of


def to_json(selection: CoverSelection) -> Json:
    clock, other = selection.fit.clock, selection.other
    law = {
        **asdict(clock.law),
        "rates": clock.law.rates.tolist(),
        "shares": clock.law.shares.tolist(),
    }
    cover = {
        "clock": {**asdict(clock), "law": law},
        "joint": selection.joint and selection.joint.parameters,
        "of_refunds": selection.of_refunds,
        "other": other and storage.to_json(other.members, other.lag),
        "worth": list(worth(selection)),
    }
    return {**storage.to_json(selection.members, selection.lag), "cover": cover}


def _wear(entry: Json | None) -> Wear | None:
    return None if entry is None else Wear(**entry)


def from_json(stored: Json, segment: Segment) -> CoverSelection:
    """The stored model, ready for this segment, whose terms may since have changed."""
    members, lag = storage.from_json(stored)
    fleet, cover = fleet_of(segment), stored.get("cover")
    selection = CoverSelection(members, "", lag=lag)
    if cover is None:
        repair = severity(segment.costs)
        cost = repair.mean if repair else fleet.new_price if fleet.new.refunds else 1.0
        selection = replace(selection, worth=(cost, cost))
    else:
        clock, law = cover["clock"], cover["clock"]["law"]
        rates, shares = np.array(law["rates"]), np.array(law["shares"])
        law = RateLaw(rates, shares, law["source"], _wear(law["first_claim"]))
        other = cover["other"] and Selection(storage.from_json(cover["other"])[0], "", lag=lag)
        selection = replace(
            selection,
            fit=ClockFit(Clock(**{**clock, "law": law, "repeats": _wear(clock["repeats"])})),
            joint=cover["joint"] and joint_distribution(FAMILY, **cover["joint"]),
            of_refunds=cover["of_refunds"],
            other=other,
            worth=(cover["worth"][0], cover["worth"][1]),
        )
    if (
        any(fleet.periods[period].refunds for period in np.unique(fleet.period))
        or not fleet.has_rates
    ):
        selection = replace(selection, joint=None)  # its age margin serves
    if fleet.limits_usage and selection.joint is None and not selection.fit.clock.is_used:
        # A model of age alone meets a new limit on usage, and needs the rates but no other clock.
        fit = fit_clock(replace(fleet, acceleration=0.0), segment.day, lag.mean, segment.resolution)
        selection = replace(selection, fit=fit)
    return selection


def refitted(stored: Json, segment: Segment, method: Method) -> Json:
    """The same forms and weights, on a clock and with parameters fitted to this segment."""
    old, fleet = from_json(stored, segment), fleet_of(segment)
    lag = lag_law(segment.lags, method.mean_lag)
    if old.leader.name.family == FAMILY:
        with suppress(NoEstimateError):
            if old.joint is not None:
                exposure = Exposure(fleet.histories, lag, segment.resolution)
                new = select_bivariate(fleet, exposure, Choice(True, ""))
                return to_json(replace(new, worth=old.worth))
        return stored
    clock = old.fit.clock
    if clock.is_used and fleet.has_rates:
        fixed = clock.is_meter or clock.acceleration == 0
        held = replace(fleet, acceleration=clock.acceleration) if fixed else fleet
        fit = fit_clock(held, segment.day, lag.mean, segment.resolution)
        # A borrowed curve cannot be refitted to a clock in another unit.
        clock = fit.clock if fit.clock.is_meter == clock.is_meter else clock
    on_clock = OnClock(segment, clock if clock.is_used else CALENDAR, lag.mean)

    def refit(part: Selection, refunds: bool) -> Selection:
        stand_in = on_clock.for_fitting(refunds)
        exposure = Exposure(stand_in.histories, lag, stand_in.resolution)
        members = storage.refitted(part.members, stand_in, exposure, method_for(method, refunds))
        return Selection(members, "", lag=lag)

    other = old.other and refit(old.other, not old.of_refunds)
    members = refit(old, old.of_refunds).members
    return to_json(replace(old, members=members, lag=lag, fit=ClockFit(clock), other=other))

"""Nelson's mean cumulative function, with the Lawless–Nadeau variance."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, places
from ..exposure.exposure import Exposure

_FEWEST_UNITS = 10
_MANY_HISTORIES = 500


@dataclass(frozen=True)
class Steps:
    """At each age with an event: the mean amount per unit at risk, and the units at risk."""

    age: Floats
    rise: Floats
    at_risk: Floats

    def total(self, values: Floats, ages: Floats, before: bool = False) -> Floats:
        """Add up one value for each step, through each age or up to just before it."""
        index = places(self.age, ages, side="left" if before else "right")
        return np.asarray(np.append(0.0, np.cumsum(values))[index])


def steps(exposure: Exposure, amounts: Floats | None = None) -> Steps:
    """`amounts` has one value for each event, such as its cost; by default its claims."""
    events = exposure.events
    amounts = events.claims if amounts is None else amounts
    age, which = np.unique(events.age, return_inverse=True)
    # A claim can arrive sooner than the lag law allows for; its own unit was at risk all the same.
    at_risk = np.maximum(exposure.at_risk(age), min(1.0, events.weight.min(initial=1.0)))
    return Steps(age, np.bincount(which, events.weight * amounts, age.size) / at_risk, at_risk)


def mean_cumulative(
    exposure: Exposure, ages: Floats, amounts: Floats | None = None
) -> tuple[Floats, Floats]:
    """The mean amount per unit by each of the ascending ages, and its standard error.

    M(t) = Σ_{s ≤ t} d(s) / Y(s), and Var M(t) = Σ_units (Σ_{s ≤ t} (dᵢ(s) − Yᵢ(s) dM(s)) / Y(s))²,
    which holds however a unit's repairs depend on each other.
    """
    events, windows, count = exposure.events, exposure.windows, exposure.histories.count
    amounts = events.claims if amounts is None else amounts
    curve = steps(exposure, amounts)
    own = amounts / curve.at_risk[places(curve.age, events.age)]
    due = curve.rise / curve.at_risk
    at_entry, at_end = curve.total(due, windows.entry, before=True), curve.total(due, windows.end)
    variance = np.empty(ages.size)
    for index, (age, level) in enumerate(zip(ages, curve.total(due, ages), strict=True)):
        expected = np.clip(level, at_entry, at_end) - at_entry
        residual = exposure.per_history(own * (events.age <= age)) - exposure.over_windows(expected)
        variance[index] = count @ residual**2
    return curve.total(curve.rise, ages), np.sqrt(variance)


def observed_curve(exposure: Exposure, ages: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Claims per unit by age, the two sides of its 95% band, and the units at risk.

    The band is normal in the logarithm, so it stays above zero. Where units leave at their first
    failure the curve is Kaplan–Meier's. Past the oldest age seen the first three are NaN.
    """
    units, curve = exposure.histories, steps(exposure)
    mean = curve.total(curve.rise, ages)
    error = np.sqrt(exposure.clustering * curve.total(curve.rise / curve.at_risk, ages))
    # Each age takes a pass over the histories. Among many, the ratio to Poisson's error is smooth.
    stride = min(1 + units.count.size // _MANY_HISTORIES, 10)
    some = np.flatnonzero(error > 0)[::-stride][::-1]
    if some.size:
        ratio = mean_cumulative(exposure, ages[some])[1] / error[some]
        if units.count.sum() < _FEWEST_UNITS or units.anonymous:
            # Too few units, or none that can be told apart, to see how they differ.
            ratio = np.maximum(ratio, 1.0)
        error = error * np.interp(ages, ages[some], ratio)
    factor = np.exp(1.959964 * error / np.where(mean > 0, mean, 1.0))
    if units.first_only:
        mean = curve.total(-np.log1p(-np.minimum(curve.rise, 1 - 1e-15)), ages)
    lines = np.array([mean, mean / factor, mean * factor])
    if units.first_only:
        lines = -np.expm1(-lines)
    lines[:, ages > exposure.oldest] = np.nan
    return lines[0], lines[1], lines[2], exposure.at_risk(ages)

"""Maximum likelihood for any family, with censoring, truncation and counts."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from .data import LifeData
from .errors import NoEstimateError
from .families import Weibull
from .family import Family, Guide, Support
from .fitted import Fit
from .likelihood import Likelihood
from .optimiser import BoundaryError, Maximum, maximise
from .parameters import AGE, ByName, Coordinates, Values
from .registry import family_named
from .weibull_profile import profile_weibull

_SCAN_POINTS = 20


def fit_life(family: str, data: LifeData, start: Fit | Mapping[str, float] | None = None) -> Fit:
    """Fit a family by name. `start`, an earlier fit or its parameters, is tried first."""
    formulas = family_named(family)
    data = prepared(formulas, data)
    with np.errstate(all="ignore"):
        if formulas.name in ("weibull", "exponential") and not data.spans.any():
            best = profile_weibull(data) if formulas.name == "weibull" else _exponential(data)
            return fitted(Coordinates(formulas, {}), best, data)
        _require_spread(formulas, data)
        return _Search(formulas, data, start.parameters if isinstance(start, Fit) else start).run()


def prepared(family: Family, data: LifeData) -> LifeData:
    """The data as the family reads them, if it can."""
    require_failures(data, family.defaults.get("shape") if isinstance(family, Weibull) else None)
    if family.support is Support.WHOLE:
        ages = data.lower[data.exact]
        if (broken := ages[ages != np.floor(ages)]).size:
            raise NoEstimateError(f"no estimate: it takes whole ages, and one is {broken[0]:.10g}")
    return data.opened() if family.support is Support.LINE else data


def require_failures(data: LifeData, shape: float | None = None) -> None:
    """Without failures, give the bound that a constant rate has, or a Weibull of known shape."""
    if data.count.size == 0:
        raise NoEstimateError("no estimate: there is no failure and no time in service")
    if data.failures > 0:
        return
    if data.entry.min() < 0:
        raise NoEstimateError("no estimate: nothing failed")
    bound = f"A constant failure rate is below {-math.log(0.05) / data.exposure:.5g}"
    if shape is not None:
        top = data.oldest
        total = data.count @ ((data.lower / top) ** shape - (data.entry / top) ** shape)
        scale = top * (total / -math.log(0.05)) ** (1 / shape)
        bound = f"With a shape of {shape:g} the scale is above {scale:.5g}"
    raise NoEstimateError(
        f"no estimate: nothing failed in a total time of {data.exposure:g}. "
        f"{bound} with 95% confidence"
    )


def _require_spread(family: Family, data: LifeData) -> None:
    """Where one age fits every row, any family that can close in on it has no maximum."""
    latest, earliest = data.lower.max(), data.upper.min()
    if family.size > 1 and latest <= earliest:
        raise NoEstimateError(
            f"no finite estimate: every failure could be at the one age {earliest:g}, and no unit "
            "is known to have outlived it. Try the exponential"
        )


def _exponential(data: LifeData) -> Maximum:
    if data.exposure == 0:
        raise NoEstimateError("no estimate: the units were observed for no time at all")
    failures = data.failures
    log_rate = math.log(failures / data.exposure)
    return Maximum(np.array([log_rate]), failures * (log_rate - 1), np.array([[1 / failures]]))


def fitted(
    coordinates: Coordinates[Family], best: Maximum, data: LifeData, solver: str = "newton"
) -> Fit:
    if np.abs(best.point).max(initial=0.0) > 700 and coordinates.family.name == "weibull":
        raise NoEstimateError("no finite estimate: the scale is beyond any number")
    best.point.flags.writeable = best.covariance.flags.writeable = False
    size, steps = coordinates.family.size, best.iterations
    return Fit(coordinates, best.point, best.covariance, best.value, size, steps, data, solver)


class _Search:
    """Newton's method from each of a family's starts, around whatever has no smooth summit."""

    def __init__(self, family: Family, data: LifeData, warm: Mapping[str, float] | None) -> None:
        self._family, self._data, self._warm = family, data, warm
        self._likelihood = Likelihood(data)

    @cached_property
    def _guide(self) -> Guide:
        return guide_to(self._data, self._family.defaults.get("shape"))

    @cached_property
    def _starts(self) -> list[Values]:
        return self._family.starts(self._guide)

    def run(self) -> Fit:
        family = self._family
        held = [{**edge, **family.defaults} for edge in family.edges(self._data)]
        preferred, *others = [one for index, one in enumerate(held) if one not in held[:index]]
        try:
            return self._scanned(preferred)
        except NoEstimateError:
            found = []
            for one in others:
                with suppress(NoEstimateError):
                    found.append(self._scanned(one))
            if not found:
                raise
        return max(found, key=lambda fit: fit.log_likelihood)

    def _scanned(self, held: dict[str, float]) -> Fit:
        scans = {key: x for key, x in self._family.scans(self._data).items() if key not in held}
        if not scans:
            return self._climbed(held, self._warm)
        for place, (name, ages) in enumerate(scans.items(), start=1):
            if ages.size == 0:
                raise NoEstimateError(f"no estimate: its {name} needs 5 failures on each side")
            held = {**held, name: float(ages[ages.size * place // (len(scans) + 1)])}
        for name in list(scans) * min(len(scans), 2):
            best = self._best_of(name, scans[name], held)
            held = dict(best.coordinates.held)
        if self._family.smooth_between:
            # The summit's own curvature says nothing of the other summits, so it is held again.
            with suppress(NoEstimateError):
                rest = {name: value for name, value in held.items() if name not in scans}
                top = self._climbed(rest, best.parameters).parameters
                closer = self._climbed({name: top[name] for name in held}, top)
                best = max(best, closer, key=lambda fit: fit.log_likelihood)
        return best

    def _best_of(self, name: str, ages: Floats, held: dict[str, float]) -> Fit:
        """Try evenly spaced candidates, and then again among those near the best."""
        tried: dict[int, Fit] = {}
        problem = ""
        low, high, warm = 0, ages.size - 1, None
        while True:
            places = np.unique(np.linspace(low, high, _SCAN_POINTS).round().astype(int)).tolist()
            for place in places:
                try:
                    one = {**held, name: float(ages[place])}
                    tried[place] = tried.get(place) or self._climbed(one, warm)
                    warm = tried[place].parameters
                except NoEstimateError as error:
                    problem = str(error)
            if not tried:
                raise NoEstimateError(problem)
            best = max(tried, key=lambda place: tried[place].log_likelihood)
            if len(places) > high - low:
                return tried[best]
            reach = 2 * (high - low) // (_SCAN_POINTS - 1) + 1
            low, high = max(best - reach, 0), min(best + reach, ages.size - 1)
            warm = tried[best].parameters

    def _climbed(self, held: dict[str, float], warm: Mapping[str, float] | None) -> Fit:
        family = self._family
        signed = AGE in family.parameters.values()
        coordinates = Coordinates(family, held, self._guide.age if signed else 1.0)
        problems: list[str] = []
        at_edge: list[str] = []

        def summits(starts: Sequence[Values | ByName]) -> list[Maximum]:
            found = []
            for values in starts:
                try:
                    found.append(self._summit(coordinates, coordinates.free(values)))
                except BoundaryError as problem:
                    at_edge.append(problem.explained(coordinates.names, family.limit))
                except NoEstimateError as problem:
                    problems.append(str(problem))
            return found

        found = summits([warm] if warm else [])
        found = found or summits(self._starts)
        if not found:
            raise NoEstimateError((at_edge or problems)[-1])
        best = max(found, key=lambda summit: summit.value)
        values = coordinates.values(best.point)
        arranged = family.arrange(values)
        if arranged is not values and held == family.defaults:
            best = (summits([arranged]) or [best])[0]
        return fitted(coordinates, best, self._data)

    def _summit(self, coordinates: Coordinates[Family], start: Floats) -> Maximum:
        if not np.isfinite(start).all():
            raise NoEstimateError("no estimate: the data give it no point to start from")
        family, likelihood = self._family, self._likelihood
        best = maximise(
            lambda points: np.atleast_1d(likelihood.at(family, coordinates.values(points))),
            start,
            vectorised=True,
        )
        try:
            family.check(coordinates.values(best.point))
        except ValueError as error:
            raise NoEstimateError(f"no estimate: {error}") from None
        return best


def guide_to(data: LifeData, shape: float | None = None) -> Guide:
    """A rough Weibull through the data, of the given shape if there is one."""
    origin = 0.0
    if data.entry.min() < 0:
        ages = np.concatenate([data.lower, data.upper])
        low, high = ages[np.isfinite(ages)].min(), ages[np.isfinite(ages)].max()
        origin = float(low - (0.1 * (high - low) or 1.0))
        lower, entry = (np.maximum(x - origin, 0.0) for x in (data.lower, data.entry))
        data = LifeData.intervals(lower, data.upper - origin, entry, data.count)
    guide = replace(_guide(data), origin=origin)
    if shape is None:
        return guide
    # The Weibull's own estimate of the cumulative hazard at `age`, given its shape.
    exposure = data.count @ ((data.middle / guide.age) ** shape - (data.entry / guide.age) ** shape)
    return guide.through(float(data.failures / exposure), shape) if 0 < exposure < np.inf else guide


def _guide(data: LifeData) -> Guide:
    failed = ~data.censored
    age = math.exp(np.average(np.log(data.middle[failed]), weights=data.count[failed]))
    try:
        scale, shape = np.exp(profile_weibull(data).point)
    except NoEstimateError:
        scale, shape = math.inf, 1.0
    if not (1e-30 < scale / age < 1e30 and shape > 0.1):
        scale, shape = data.exposure / data.failures or age, 1.0
    if data.spans.any() and shape > 5:
        # The middles of wide intervals can agree far more closely than the lives did.
        width = np.average(1 - data.lower[failed] / data.upper[failed], weights=data.count[failed])
        gentler = min(shape, max(5.0, 2 / width))
        scale, shape = age * (scale / age) ** (shape / gentler), gentler
    return Guide(scale, shape, age, data.oldest, float(data.upper.min()))

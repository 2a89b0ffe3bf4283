"""Fits every model that a segment's histories and the settings allow."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from ..exposure.segment import Method, ModelName
from ..lifetimes import NoEstimateError
from ..lifetimes.registry import family_named
from ..names import PARAMETRIC, REPAIR_PROCESSES
from ..processes.covariates.fits import SAMPLE, CovariateFits
from ..processes.covariates.lives import INTENSITY
from ..processes.gap_fits import ALL, FIRST, LATER, GapFits
from ..processes.process import Model
from ..processes.repair.in_service import fit_imperfect_repair
from .admission import SIMPLE, Admission
from .weights import penalty

# Replacement parts are few and young, so their law is kept simple.
_LATER_FAMILIES = ("exponential", "weibull", "lognormal")
# The failures that a law needs, by its number of parameters, unless it is pinned.
_NEEDED = {0: 0, 1: 0, 2: 5, 3: 15, 4: 25, 5: 30}
_FRAILTY_UNITS = 5


@dataclass(frozen=True)
class Trial:
    """A fitted model, or why there is none."""

    name: ModelName
    sample: str
    model: Model | None
    problem: str = ""
    skipped: bool = False  # it was not tried, as against tried in vain


def shortage(family: str, failures: float) -> str:
    """Why these are too few failures to choose the family by, if they are."""
    size = family_named(family).size
    needed = _NEEDED.get(size, 6 * size)
    return f"it needs {needed} failures, and there are {failures:g}" if failures < needed else ""


def try_models(
    fits: GapFits, method: Method, admission: Admission, covariates: CovariateFits | None
) -> list[Trial]:
    trials = []
    processes = _allowed_processes(fits, method)
    if covariates:
        method, processes = _with_covariates(fits, method, processes)
    for name, sample, obstacle, fit in _plans(fits, method, admission, processes):
        if covariates:
            sample, fit = SAMPLE, partial(covariates.fit, name, method.covariate_model)
        if obstacle:
            trials.append(Trial(name, sample, None, obstacle, skipped=True))
            continue
        try:
            trials.append(Trial(name, sample, fit()))
        except NoEstimateError as problem:
            trials.append(Trial(name, sample, None, str(problem)))
    return trials


def _allowed_processes(fits: GapFits, method: Method) -> tuple[str, ...]:
    """The processes that have a likelihood here. A pin that the data rule out gets the nearest."""
    units = fits.exposure.histories
    if units.first_only or method.process == "first-failure":
        return ("first-failure",)
    if units.anonymous:
        nearest = {"delayed-renewal": "renewal", "power-law-frailty": "power-law"}
        pinned = nearest.get(method.process or "", method.process)
        return (pinned,) if pinned else ("renewal", "power-law")
    if method.process:
        return (method.process,)
    return ("renewal", "delayed-renewal", "power-law", "power-law-frailty")


def _with_covariates(
    fits: GapFits, method: Method, processes: tuple[str, ...]
) -> tuple[Method, tuple[str, ...]]:
    """A covariate model in the settings suits some processes only, and so do pooled repairs."""
    if processes == ("first-failure",):
        return method, processes
    if fits.exposure.pooled:  # only the counts by age are known
        return replace(method, process="power-law", family="weibull"), ("power-law",)
    if method.covariate_model and not method.process:
        by_intensity = method.covariate_model == INTENSITY
        processes = tuple(x for x in processes if x.startswith("power-law") == by_intensity)
    return method, processes


def _plans(
    fits: GapFits, method: Method, admission: Admission, processes: tuple[str, ...]
) -> Iterator[tuple[ModelName, str, str, Callable[[], Model]]]:
    exposure, units = fits.exposure, fits.exposure.histories
    families = (method.family,) if method.family else (*PARAMETRIC, *method.candidates)
    families = tuple(dict.fromkeys(families))
    failures = exposure.event_count

    def obstacle(name: ModelName, sample: str) -> str:
        if method.family:
            return ""
        why = shortage(name.family, fits.sample(sample).failures)
        return why or ("" if name.family in method.candidates else admission.family(name, sample))

    for process in processes:
        barred = "" if process == processes[0] else admission.process(process)
        if process in REPAIR_PROCESSES:
            fit = partial(fit_imperfect_repair, process, exposure)
            yield ModelName(process, "weibull"), "histories", "", fit
            continue
        if process.startswith("power-law"):
            if "weibull" not in families:
                continue
            frailty = process != "power-law"
            if not method.is_pinned:
                barred = barred or shortage("burr-xii" if frailty else "weibull", failures)
            if frailty and not method.process and units.count.sum() < _FRAILTY_UNITS:
                barred = f"it needs {_FRAILTY_UNITS} units"
            fit = partial(fits.power_law, frailty)
            yield ModelName(process, "weibull"), "histories", barred, fit
            continue
        # One row speaks for a process that stays out.
        for family in (method.family or "weibull",) if barred else families:
            name = ModelName(process, family)
            if process == "first-failure":
                yield name, FIRST, obstacle(name, FIRST), partial(fits.first_failure, family)
            elif process == "renewal" and not exposure.pooled:
                yield name, ALL, obstacle(name, ALL), partial(fits.renewal, family)
            elif process == "renewal" and (
                method.family or family in (*SIMPLE, *method.candidates)
            ):
                yield name, "histories", obstacle(name, ALL), partial(fits.renewal, family)
            elif process == "delayed-renewal":
                why = barred or obstacle(name, FIRST)
                if not method.process:
                    why = why or shortage("weibull", fits.sample(FIRST).failures)
                yield name, "histories", why, partial(_delayed, fits, family, method)


def _delayed(fits: GapFits, family: str, method: Method) -> Model:
    pinned = method.family is not None and method.process is not None
    scores: dict[str, float] = {}
    for later in (family, "exponential") if pinned else _LATER_FAMILIES:
        failures = fits.sample(LATER).failures
        if not pinned and shortage(later, failures):
            continue
        try:
            life = fits.life(later, LATER)
        except NoEstimateError:
            continue
        if pinned:
            return fits.delayed_renewal(family, later)
        scores[later] = penalty(life.size, failures) - 2 * (life.log_likelihood or 0.0)
    if not scores:
        raise NoEstimateError("no replacement part has been observed for any time")
    return fits.delayed_renewal(family, min(scores, key=scores.__getitem__))

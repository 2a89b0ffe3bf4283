"""Greselda's tests on the gaps: each family on the first gaps, later against earlier, and trend."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import Flags
from ..exposure.exposure import Exposure
from ..exposure.segment import Method
from ..lifetimes import CORE_FAMILIES, Fit, LifeData, NoEstimateError, fit_life
from ..names import SMOOTHINGS
from ..processes.covariates.process import WithCovariates
from ..processes.gap_fits import FIRST, GapFits
from ..processes.gap_samples import logged_rows, logged_sample
from ..results import Candidate, Evidence
from .kolmogorov import ks_distance, ks_test
from .mann import mann_test
from .plot_fit import index_of_fit
from .selected import Selection
from .trend import laplace_trend
from .two_sample import log_rank_test
from .wording import family_words

LEVEL = 0.05
_MOST_BOOTSTRAPS = 3
_FEW_FAILURES = 100
_LATEST_ORDER = 3


def with_tests(selection: Selection, fits: GapFits, method: Method) -> Selection:
    """Add the tests on the first gaps to a selection's evidence. They change no figure."""
    if not method.detailed:
        why = "not run: only the largest segments get it; raise detailed_segments in [model]"
        skipped = Evidence("kolmogorov-smirnov", "the families, on the first gaps", None, None, why)
        return replace(selection, evidence=(*selection.evidence, skipped))
    rows, evidence = rank_first_gaps(_alike(fits, selection), method, selection.leader.name.family)
    own = list(selection.candidates)
    trials = {row.family: row for row in rows}
    for index, row in enumerate(own):
        # A first-failure model is itself a fit to the first gaps.
        if row.sample == FIRST and (trial := trials.pop(row.family, None)):
            figures = {key: getattr(trial, key) for key in ("distance", "p_value", "index_of_fit")}
            own[index] = replace(row, **figures)
    return replace(
        selection,
        candidates=(*own, *trials.values()),
        evidence=(*evidence, *selection.evidence),
    )


def _alike(fits: GapFits, selection: Selection) -> GapFits:
    """The gaps as they would have been with no covariates, where the leading model can say.

    Months become overlapping intervals once each unit has its own clock, so their middles serve.
    """
    exposure, process = fits.exposure, selection.leader.process
    units = exposure.histories
    ratios = process.life_ratios(exposure) if isinstance(process, WithCovariates) else None
    if ratios is not None:
        units = units.stretched(1 / ratios)
    if units.pace is not None and units.gaps.width.any():
        units = replace(units, gaps=replace(units.gaps, width=0 * units.gaps.width))
    return fits if units is exposure.histories else GapFits(replace(exposure, histories=units))


def verdict(test: str, subject: str, run: Callable[[], tuple[float, float]]) -> Evidence:
    """Run a test that gives its statistic and p-value, or say why it cannot be run."""
    try:
        statistic, p_value = run()
    except NoEstimateError as problem:
        return Evidence(test, subject, None, None, f"not run: {problem}")
    decision = "rejected" if p_value <= LEVEL else "not rejected"
    return Evidence(test, subject, float(statistic), float(p_value), decision)


def generator(method: Method, *purpose: str) -> np.random.Generator:
    """A random stream that depends on no name, so that renaming a segment changes nothing."""
    key = repr((method.seed, *purpose))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))


def rank_first_gaps(
    fits: GapFits, method: Method, leading: str
) -> tuple[list[Candidate], list[Evidence]]:
    """Every family on the first gaps, by AIC.

    With many failures the bootstrap runs down the list only until one passes.
    """
    data = logged_sample(fits.exposure, fits.exposure.histories.gaps.order == 1)
    found, failed = [], []
    families = dict.fromkeys((*CORE_FAMILIES, *method.candidates))
    for family in (
        [method.family] if method.family and method.family not in SMOOTHINGS else families
    ):
        try:
            found.append(fits.fit(family, FIRST))
        except NoEstimateError as problem:
            failed.append(Candidate("renewal", family, FIRST, "failed", str(problem)))
    rows, evidence, passed = [], [], False
    for rank, fit in enumerate(sorted(found, key=lambda fit: fit.aic)):
        row = _described(fit, data)
        wanted = fit.family == leading or (not passed and rank < _MOST_BOOTSTRAPS)
        if wanted or data.failures <= _FEW_FAILURES:
            test = bootstrap_ks(method, fit, data, FIRST)
            evidence.append(test)
            passed = passed or test.decision != "rejected"
            status = {"rejected": "rejected", "not rejected": "plausible"}.get(test.decision)
            row = replace(row, p_value=test.p_value, status=status or row.status)
        rows.append(row)

    def mann() -> tuple[float, float]:
        result = mann_test(data)
        return result.statistic, result.p_value

    return rows + failed, [*evidence, verdict("mann", "Weibull, on the first gaps", mann)]


def _described(fit: Fit, data: LifeData) -> Candidate:
    straightness = None
    with suppress(NoEstimateError):
        straightness = index_of_fit(fit.family, data, fit).statistic
    return Candidate(
        process="renewal",
        family=fit.family,
        sample=FIRST,
        status="set aside",
        note="a trial of the family; its AIC compares only with others on the first gaps",
        parameters=fit.parameters,
        standard_errors=fit.standard_errors,
        log_likelihood=fit.log_likelihood,
        aic=fit.aic,
        distance=ks_distance(fit.distribution, data),
        index_of_fit=straightness,
    )


def bootstrap_ks(method: Method, fit: Fit, data: LifeData, sample: str) -> Evidence:
    def run() -> tuple[float, float]:
        rng = generator(method, fit.family, sample)
        result = ks_test(fit_life(fit.family, data, fit), data, rng)
        return result.statistic, result.p_value

    return verdict("kolmogorov-smirnov", f"{family_words(fit.family)}, on the {sample}", run)


def compare_gaps(exposure: Exposure) -> list[Evidence]:
    """Each order of gap against the earlier ones, as disjoint censored samples, and the trend."""
    units, order = exposure.histories, exposure.histories.gaps.order
    trend = verdict("trend", "a constant rate of repairs", lambda: laplace_trend(exposure))
    if units.first_only:
        return []
    if units.anonymous:
        why = "not run: repairs booked against batches do not show which were repeats"
        return [Evidence("two-sample", "later gaps against first gaps", None, None, why), trend]

    lower, upper, entry, count = logged_rows(exposure)

    def part(chosen: Flags) -> LifeData:
        # Sorting and merging the rows would take longer than the test.
        return LifeData(lower[chosen], upper[chosen], entry[chosen], count[chosen])

    def after(last: int) -> Evidence:
        def run() -> tuple[float, float]:
            result = log_rank_test(part(order <= last), part(order > last))
            return result.statistic, result.p_value

        earlier = "first gaps" if last == 1 else f"the first {last}"
        return verdict("two-sample", f"later gaps against {earlier}", run)

    deepest = int(order[~units.gaps.censored].max(initial=0))
    return [*(after(last) for last in range(1, max(min(deepest, _LATEST_ORDER + 1), 2))), trend]

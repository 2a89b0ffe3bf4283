"""Greselda's tests of each family on the first gaps."""

import hashlib
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..exposure.segment import Method
from ..lifetimes import CORE_FAMILIES, Fit, LifeData, NoEstimateError, fit_life
from ..names import SMOOTHINGS
from ..processes.covariates.process import WithCovariates
from ..processes.gap_fits import FIRST, GapFits
from ..processes.gap_samples import logged_sample
from ..results import Candidate, Evidence
from .kolmogorov import ks_distance, ks_test
from .mann import mann_test
from .plot_fit import index_of_fit
from .selected import Selection
from .verdicts import verdict
from .wording import family_words

_MOST_BOOTSTRAPS = 3
_FEW_FAILURES = 100


def with_tests(selection: Selection, fits: GapFits, method: Method) -> Selection:
    """Add the tests on the first gaps to a selection's evidence. They change no figure.

    Every segment gets Mann's test and the bootstrap of its leading family, or else of the Weibull.
    A detailed one also gets a trial of every family.
    """
    if not method.tests_fit:
        return selection
    fits, leading = _alike(fits, selection), selection.leader.name.family
    data = logged_sample(fits.exposure, fits.exposure.histories.gaps.order == 1)
    families = _families(method)
    if method.detailed:
        rows, evidence = _rank(fits, families, data, method, leading)
    else:
        family = next(one for one in (leading, "weibull", *families) if one in families)
        rows, evidence = [], [bootstrap_ks(method, fits, family, data, FIRST)]
    evidence.append(_mann(data))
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


def generator(method: Method, *purpose: str) -> np.random.Generator:
    """A random stream that depends on no name, so that renaming a segment changes nothing."""
    key = repr((method.seed, *purpose))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))


def _families(method: Method) -> list[str]:
    if method.family and method.family not in SMOOTHINGS:
        return [method.family]
    return list(dict.fromkeys((*CORE_FAMILIES, *method.candidates)))


def _rank(
    fits: GapFits, families: list[str], data: LifeData, method: Method, leading: str
) -> tuple[list[Candidate], list[Evidence]]:
    """Every family on the first gaps, by AIC.

    With many failures the bootstrap runs down the list only until one passes.
    """
    found, failed = [], []
    for family in families:
        try:
            found.append(fits.fit(family, FIRST))
        except NoEstimateError as problem:
            failed.append(Candidate("renewal", family, FIRST, "failed", str(problem)))
    rows, evidence, passed = [], [], False
    for rank, fit in enumerate(sorted(found, key=lambda fit: fit.aic)):
        row = _described(fit, data)
        wanted = fit.family == leading or (not passed and rank < _MOST_BOOTSTRAPS)
        if wanted or data.failures <= _FEW_FAILURES:
            test = bootstrap_ks(method, fits, fit.family, data, FIRST)
            evidence.append(test)
            passed = passed or test.decision != "rejected"
            status = {"rejected": "rejected", "not rejected": "plausible"}.get(test.decision)
            row = replace(row, p_value=test.p_value, status=status or row.status)
        rows.append(row)
    return rows + failed, evidence


def _mann(data: LifeData) -> Evidence:
    def run() -> tuple[float, float]:
        result = mann_test(data)
        return result.statistic, result.p_value

    return verdict("mann", "Weibull, on the first gaps", run)


def _described(fit: Fit, data: LifeData) -> Candidate:
    straightness = None
    with suppress(NoEstimateError):
        straightness = index_of_fit(fit.family, data, fit)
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


def bootstrap_ks(
    method: Method, fits: GapFits, family: str, data: LifeData, sample: str
) -> Evidence:
    """`data` are the sample's gaps as whole units, to which the family is fitted anew."""

    def run() -> tuple[float, float]:
        fit = fit_life(family, data, fits.fit(family, sample))
        result = ks_test(fit, data, generator(method, family, sample))
        return result.statistic, result.p_value

    return verdict("kolmogorov-smirnov", f"{family_words(family)}, on the {sample}", run)

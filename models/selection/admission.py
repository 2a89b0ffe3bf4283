"""Which models may enter a segment's contest. A richer model needs evidence against a plainer."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..exposure.exposure import mean_over
from ..exposure.segment import ModelName
from ..lifetimes import Distribution, LifeData, NoEstimateError
from ..processes.gap_fits import GapFits
from ..results import Evidence

SIMPLE = ("exponential", "weibull", "gamma", "lognormal", "log-logistic")
_CELLS = 64
_DEGREE = 5
_ROUNDED_STEPS = 3.5
_CRITICAL = 11.07  # the 95% point of χ² on the five degrees of freedom that a simple family leaves
_FEWEST_FAILURES = 5


def lack_of_fit(law: Distribution, data: LifeData, resolution: float) -> float:
    """Neyman's smooth test: about what a freer hazard could gain on this law in 2 ln L.

    It is the score statistic for adding ln t, and a quintic in √t, to the logarithm of the hazard.
    The first few steps of the recorded ages form one cell, as their pattern is only the rounding's.
    """
    first = min(_ROUNDED_STEPS * resolution / data.oldest, 0.25) ** 0.5
    roots = np.append(0.0, np.linspace(first, 1, _CELLS))
    edges, ends, failed = data.oldest * roots**2, data.middle, ~data.censored
    with np.errstate(invalid="ignore"):
        expected = mean_over(edges, data.entry, ends, data.count) * -np.diff(law.log_sf(edges))
    cell = np.clip(np.searchsorted(edges, ends[failed]) - 1, 0, _CELLS - 1)
    seen = np.bincount(cell, data.count[failed], _CELLS)
    size = np.sqrt(np.maximum(np.nan_to_num(expected, posinf=0.0), 1e-9))
    middle = (roots[1:] + roots[:-1]) / 2
    terms = np.column_stack([np.log(middle), np.vander(2 * middle - 1, _DEGREE + 1)])
    axes = np.linalg.qr(terms * size[:, None])[0]
    return float(np.sum(((seen / size - size) @ axes) ** 2))


class Admission:
    """Each method says why a model stays out, or nothing. Last month's model always enters."""

    def __init__(
        self, fits: GapFits, tests: Sequence[Evidence], previous: ModelName | None
    ) -> None:
        self._fits, self._previous = fits, previous
        self._rejected = [test for test in tests if test.decision == "rejected"]
        # The first test sets all later gaps against the first ones.
        self._first_differ = bool(tests) and tests[0] in self._rejected
        self._lacks_fit: dict[str, bool] = {}

    def process(self, process: str) -> str:
        if self._previous is not None and process == self._previous.process:
            return ""
        if process == "delayed-renewal" and not self._first_differ:
            return "no test shows that later gaps differ from the first"
        if process.startswith("power-law") and not self._rejected:
            return "no test shows a trend, or that the gaps differ"
        return ""

    def family(self, name: ModelName, sample: str) -> str:
        if name.family in SIMPLE or name == self._previous:
            return ""
        if sample not in self._lacks_fit:
            self._lacks_fit[sample] = shows_lack_of_fit(self._fits, sample)
        return "" if self._lacks_fit[sample] else "a simpler family fits these gaps"


def shows_lack_of_fit(fits: GapFits, sample: str, families: Sequence[str] = SIMPLE) -> bool:
    """Whether the likeliest of these families leaves a pattern in the gaps unexplained."""
    data, found = fits.sample(sample), []
    if data.failures < _FEWEST_FAILURES:
        return False
    for family in families:
        with suppress(NoEstimateError):
            found.append(fits.fit(family, sample))
    best = max(found, key=lambda fit: fit.log_likelihood, default=None)
    resolution = fits.exposure.resolution
    return best is None or not lack_of_fit(best.distribution, data, resolution) <= _CRITICAL

"""Models' names in words."""

from ..exposure.segment import ModelName
from ..names import BORROWED, FALLBACK

_FAMILIES = {
    "weibull": "Weibull",
    "burr-xii": "Burr XII",
    "pareto": "Pareto",
    "weibull-mixture": "two-Weibull mixture",
    "empirical": "smoothed empirical",
    "rectangular": "rectangular-kernel",
    "triangular": "triangular-kernel",
    "gaussian": "Gaussian-kernel",
}
_PROCESSES = {
    "renewal": "{} renewal model",
    "delayed-renewal": "{} delayed renewal model",
    "first-failure": "{} first-failure model",
    "power-law": "power-law process",
    "power-law-frailty": "power-law process with frailty",
    "kijima-i": "Kijima I process",
    "kijima-ii": "Kijima II process",
    "modulated-power-law": "modulated power-law process",
    "lawless-thiagarajah": "Lawless–Thiagarajah process",
    "alternating-renewal": "alternating renewal model",
    "mean-cumulative": "observed curve",
    FALLBACK: "constant rate",
    BORROWED: "benchmark curve",
}


def family_words(family: str) -> str:
    return _FAMILIES.get(family, family)


def in_words(process: str, family: str) -> str:
    """A model by the names that the warehouse stores."""
    return _PROCESSES[process].format(family_words(family))


def describe(name: ModelName) -> str:
    return in_words(name.process, name.family)

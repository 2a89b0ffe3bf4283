"""The names that the settings may pin. This module imports no numerical library."""

from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .segment import Method

SELECTIONS = ("corrected", "published")
# These need each unit's own history. Where the log lacks it, the process beside each is booked.
REPAIR_PROCESSES = {
    "kijima-i": "power-law",
    "kijima-ii": "power-law",
    "modulated-power-law": "power-law",
    "lawless-thiagarajah": "power-law",
    "alternating-renewal": "renewal",
}
PROCESSES = (
    "renewal",
    "delayed-renewal",
    "power-law",
    "power-law-frailty",
    "first-failure",
    "mean-cumulative",
    *REPAIR_PROCESSES,
)
PARAMETRIC = (
    "exponential",
    "weibull",
    "gamma",
    "lognormal",
    "log-logistic",
    "burr-xii",
    "pareto",
    "beta",
    "weibull-mixture",
    "limited-failure",
)
SMOOTHINGS = ("empirical", "rectangular", "triangular", "gaussian")
FAMILIES = (*PARAMETRIC, *SMOOTHINGS)

# What a forecast can also name, but no setting can ask for.
FALLBACK = "constant-rate"
BORROWED = "borrowed"
NO_FAMILY = "non-parametric"


def check_method(method: "Method") -> None:
    """Raise ValueError for an unknown name, or for pins that do not go together."""
    _known("selection", method.selection, SELECTIONS)
    _known("process", method.process, PROCESSES)
    _known("family", method.family, FAMILIES)
    _known("smoothing", method.smoothing, SMOOTHINGS)
    process, family = method.process, method.family
    if method.mean_lag is not None and not 0 <= method.mean_lag < float("inf"):
        raise ValueError(f"the mean reporting lag must be zero or more, not {method.mean_lag}")
    if method.selection == "published" and (family or process not in (None, "renewal")):
        raise ValueError(
            'selection = "published" chooses its own family for a renewal process: '
            "remove process and family, or remove selection"
        )
    if process == "mean-cumulative" and family:
        raise ValueError('process = "mean-cumulative" assumes no family: remove family')
    weibull_only = ("power-law", "power-law-frailty", *REPAIR_PROCESSES)
    if process in weibull_only and family not in (None, "weibull"):
        raise ValueError(f'process = "{process}" has a Weibull hazard: remove family = "{family}"')


def _known(key: str, name: str | None, names: tuple[str, ...]) -> None:
    if name is not None and name not in names:
        near = get_close_matches(name.lower(), names, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"there is no {key} {name!r}.{hint} Choose from {', '.join(names)}")

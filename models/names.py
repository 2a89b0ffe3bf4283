"""The names that the settings may pin. Importing this module loads no numerical library."""

from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .exposure.segment import Method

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
# The families that every run tries.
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
_NO_COVARIATES = ("mean-cumulative", *REPAIR_PROCESSES, "published", *SMOOTHINGS)

# What a forecast can also name, but no setting can ask for.
FALLBACK = "constant-rate"
BORROWED = "borrowed"
NO_FAMILY = "non-parametric"


def check_method(method: "Method") -> None:
    """Raise ValueError for an unknown name, or for pins that do not go together."""
    _known("selection", method.selection, SELECTIONS)
    _known("process", method.process, PROCESSES)
    for name in filter(None, (method.family, *method.candidates)):
        lifetime_name(name)
    _known("smoothing", method.smoothing, SMOOTHINGS)
    process, family = method.process, method.family
    _check_candidates(method)
    _check_covariates(method)
    if method.mean_lag is not None and not 0 <= method.mean_lag < float("inf"):
        raise ValueError(f"the mean reporting lag must be zero or more, not {method.mean_lag}")
    if method.selection == "published" and (family or process not in (None, "renewal")):
        raise ValueError(
            'selection = "published" chooses its own family for a renewal process: '
            "remove process and family, or remove selection"
        )
    if method.selection == "published" and method.effects:
        raise ValueError('selection = "published" takes no effects: remove one')
    if process == "mean-cumulative" and family:
        raise ValueError('process = "mean-cumulative" assumes no family: remove family')
    weibull_only = ("power-law", "power-law-frailty", *REPAIR_PROCESSES)
    if process in weibull_only and family not in (None, "weibull"):
        raise ValueError(f'process = "{process}" has a Weibull hazard: remove family = "{family}"')


def lifetime_name(name: str) -> str:
    """The one spelling of a family that can give a reserve."""
    if name in (*PARAMETRIC, *SMOOTHINGS):
        return name
    from .lifetimes.family import Support
    from .lifetimes.registry import family_named

    if get_close_matches(name.lower(), SMOOTHINGS, cutoff=0.8):
        _known("family", name, SMOOTHINGS)
    family = family_named(name)
    if family.support is Support.LINE:
        raise ValueError(
            f"{name} reaches below age zero, so it cannot give a reserve. It can be cut off there, "
            f'as in "truncated({family.name}, upper=100000)"'
        )
    return family.name


def _check_candidates(method: "Method") -> None:
    takes_families = (None, "renewal", "delayed-renewal", "first-failure")
    if method.candidates and (
        method.family or method.selection == "published" or method.process not in takes_families
    ):
        raise ValueError(
            "candidates adds families to a choice, but family, process or selection leaves none to "
            "make: remove one or the other"
        )
    for name in set(method.candidates).intersection(SMOOTHINGS):
        raise ValueError(f'"{name}" has no likelihood to compete with: set smoothing = "{name}"')


def _check_covariates(method: "Method") -> None:
    for name, _ in method.links:
        if name not in method.covariates:
            raise ValueError(f'links names "{name}", which is not in covariates')
    model = method.covariate_model
    if not method.covariates:
        if model:
            raise ValueError('covariate_model needs covariates, such as covariates = ["plant"]')
        return
    for key in ("selection", "process", "family"):
        if getattr(method, key) in _NO_COVARIATES:
            raise ValueError(f'{key} = "{getattr(method, key)}" takes no covariates: remove one')
    by_intensity = model == "proportional-intensity"
    if model and method.process and by_intensity != method.process.startswith("power-law"):
        raise ValueError(
            f'covariate_model = "{model}" does not go with process = "{method.process}": '
            "proportional intensity is for the power law, and the others are for lives"
        )
    if by_intensity and (method.family not in (None, "weibull") or method.candidates):
        raise ValueError("proportional intensity has a Weibull hazard: name no other family")


def _known(key: str, name: str | None, names: tuple[str, ...]) -> None:
    if name is not None and name not in names:
        near = get_close_matches(name.lower(), names, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"there is no {key} {name!r}.{hint} Choose from {', '.join(names)}")

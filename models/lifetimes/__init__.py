"""Lifetime distributions and their fits."""

from .data import LifeData
from .distributions import Distribution
from .errors import NoEstimateError
from .fitted import Fit
from .fitting import fit_life
from .likelihood import log_likelihood
from .optimiser import Maximum, maximise
from .product_limit import KaplanMeier, kaplan_meier
from .registry import CORE_FAMILIES, FAMILIES, distribution
from .smoothing import SMOOTHINGS, smooth

__all__ = [
    "CORE_FAMILIES",
    "FAMILIES",
    "SMOOTHINGS",
    "Distribution",
    "Fit",
    "KaplanMeier",
    "LifeData",
    "Maximum",
    "NoEstimateError",
    "distribution",
    "fit_life",
    "kaplan_meier",
    "log_likelihood",
    "maximise",
    "smooth",
]

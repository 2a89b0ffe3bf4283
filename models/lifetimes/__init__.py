"""Lifetime distributions and their fits."""

from .data import LifeData
from .distributions import Distribution
from .errors import NoEstimateError
from .fitted import Fit
from .fitting import fit_life
from .optimiser import Maximum, maximise
from .product_limit import kaplan_meier
from .registry import CORE_FAMILIES, FAMILIES, distribution
from .smoothing import SMOOTHINGS, smooth

__all__ = [
    "CORE_FAMILIES",
    "FAMILIES",
    "SMOOTHINGS",
    "Distribution",
    "Fit",
    "LifeData",
    "Maximum",
    "NoEstimateError",
    "distribution",
    "fit_life",
    "kaplan_meier",
    "maximise",
    "smooth",
]

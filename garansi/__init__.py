"""Monthly warranty reserves from repair logs."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Distribution",
    "Fit",
    "JointDistribution",
    "JointFit",
    "NoEstimateError",
    "Posterior",
    "Regression",
    "RepairFit",
    "RepairProcess",
    "bayesian_weibull",
    "claim_count",
    "distribution",
    "fit",
    "fit_process",
    "fit_regression",
    "ks_test",
    "mann_test",
    "renewal_function",
    "renewal_function_2d",
    "repair_process",
    "warranty_cost",
]

if TYPE_CHECKING:
    from .api import (
        Distribution,
        Fit,
        JointDistribution,
        JointFit,
        NoEstimateError,
        Posterior,
        Regression,
        RepairFit,
        RepairProcess,
        bayesian_weibull,
        claim_count,
        distribution,
        fit,
        fit_process,
        fit_regression,
        ks_test,
        mann_test,
        renewal_function,
        renewal_function_2d,
        repair_process,
        warranty_cost,
    )
else:
    # NumPy and SciPy load on first use, so that the command line starts at once.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(".api", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

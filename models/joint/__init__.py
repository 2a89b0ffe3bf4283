"""Two or more lifetimes together: age and usage, or components that share shocks."""

from .distributions import JointDistribution
from .fitting import JointFit, fit_joint
from .pairs import PairData
from .regions import region
from .registry import JOINT_FAMILIES, JointName, joint_distribution
from .renewal import expected_claims, renewal_function_2d
from .service import in_service

__all__ = [
    "JOINT_FAMILIES",
    "JointDistribution",
    "JointFit",
    "JointName",
    "PairData",
    "expected_claims",
    "fit_joint",
    "in_service",
    "joint_distribution",
    "region",
    "renewal_function_2d",
]

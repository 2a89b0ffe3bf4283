"""The law of a new unit's first failure, which a probability plot holds against the first gaps."""

import numpy as np

from ..arrays import Floats
from .covariates.process import WithCovariates
from .power_law import PowerLaw
from .process import Process
from .renewal import Once, Renewal


def first_failure(process: Process, ages: Floats) -> Floats:
    """The chance of a failure by each age. NaN for a process that gives only the mean count."""
    if isinstance(process, WithCovariates):
        return process.mixed(lambda own: first_failure(own, ages))
    if isinstance(process, Renewal):
        return (process.first or process.life).cdf(ages)
    if isinstance(process, Once):
        return process.per_unit(ages)
    if isinstance(process, PowerLaw):
        hazard, frailty = process.accumulated(ages), process.frailty
        return -np.expm1(-np.log1p(frailty * hazard) / frailty if frailty else -hazard)
    return np.full(ages.shape, np.nan)

"""What the models hand back: the evidence for a choice, curves, prices and intervals."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .arrays import Floats


@dataclass(frozen=True)
class Candidate:
    """One model that was tried."""

    process: str
    family: str
    sample: str  # what it was fitted to: "first gaps", "all gaps", "histories"
    status: str  # "chosen", "plausible", "set aside", "rejected" or "failed"
    note: str = ""  # why it has that status
    parameters: Mapping[str, float] = field(default_factory=dict)
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    log_likelihood: float | None = None
    aic: float | None = None
    distance: float | None = None  # Kolmogorov–Smirnov D
    p_value: float | None = None  # of D
    index_of_fit: float | None = None
    weight: float = 0.0  # its share of the booked forecast
    future_claims: float | None = None  # what it alone expects, where it has a weight


@dataclass(frozen=True)
class Evidence:
    """One statistical test."""

    test: str  # such as "mann", "kolmogorov-smirnov", "two-sample", "trend"
    subject: str  # what was tested, in words
    statistic: float | None
    p_value: float | None
    decision: str  # "rejected", "not rejected" or "not run: <why>"


@dataclass(frozen=True)
class Curve:
    """Cumulative claims per unit by age. The observed values are NaN past the oldest age seen."""

    age: Floats
    expected: Floats
    observed: Floats
    observed_low: Floats  # pointwise 95% band
    observed_high: Floats
    at_risk: Floats
    first_failure: Floats  # its chance by each age, under the leading model; NaN if that has none


@dataclass(frozen=True)
class Spread:
    """A 90% prediction interval, and the standard deviations, in money, of its sources."""

    low: float
    high: float
    chance: float
    parameters: float
    cost: float
    model: float
    drift: float = 0.0  # the allowance for a future unlike the past
    shared: float = 0.0  # what the segments of a total add by moving together


@dataclass(frozen=True)
class Price:
    """What a new unit is expected to claim under one limit on age and one on usage."""

    term: float
    usage: float  # infinite for no limit
    claims: float
    cost: float


@dataclass(frozen=True)
class RunOff:
    """The cost still to come now and after each later month, with its 90% interval."""

    expected: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Totals:
    """Intervals for sums of segments, which are never the sums of their bounds."""

    products: Mapping[str, Spread]
    total: Spread
    run_off: RunOff
    monthly: RunOff  # the cost within each month, in place of that after it

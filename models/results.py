"""What the models hand back: the evidence for a choice, and the forecast that follows from it."""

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
    shared: float = 0.0  # what the segments of a total add by moving together


@dataclass(frozen=True)
class Price:
    """What a new unit is expected to claim under one limit on age and one on usage."""

    term: float
    usage: float  # infinite for no limit
    claims: float
    cost: float


@dataclass(frozen=True)
class Forecast:
    """A segment's reserve. Claims still to come include the unreported ones.

    Under a policy of refunds, `future_claims`, `unreported_claims` and `monthly_claims` count each
    refund as its share of `claim_cost`, so that the reserve is still their product.
    """

    process: str
    family: str
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    reason: str  # one plain sentence on why this model won
    warnings: tuple[str, ...]
    candidates: tuple[Candidate, ...]
    evidence: tuple[Evidence, ...]
    curve: Curve
    claims_per_unit: float  # of a new unit over its whole cover
    term_claims: Floats  # the same for each of the segment's `terms`
    future_claims: float
    unreported_claims: float
    # Claims that reach the log in each later month, adding up to `future_claims`. Late reports can
    # make it longer than the segment's `month_ends`.
    monthly_claims: Floats
    claim_cost: float  # mean cost of one claim
    cost_basis: str  # where that mean comes from, in words
    spread: Spread
    borrowed: float = 0.0  # the share of the estimate that rests on other products or a prior
    extrapolated: float = 0.0  # the share of the reserve past the oldest observed age
    mean_lag: float | None = None  # None where no reporting lag was assumed
    lag_basis: str = ""  # where the lag comes from, or that none was assumed, in words
    lag_error: float = 0.0  # the part of `spread.parameters` that the lag's estimate gives
    term_costs: Floats | None = None  # of `term_claims`, where a claim does not cost `claim_cost`
    usage_costs: tuple[Price, ...] = ()
    units_in_cover: float | None = None  # expected, where age alone does not tell

    @property
    def reserve(self) -> float:
        return self.future_claims * self.claim_cost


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

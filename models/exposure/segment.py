"""All that the models are told about one product × component."""

from dataclasses import dataclass, field
from datetime import date

from ..arrays import Floats, Integers
from .factors import Factors
from .histories import Histories
from .lag import LagLaw, ReportLags, lag_law
from .usage.fleet import Fleet


@dataclass(frozen=True)
class DatedCosts:
    """The claims with a cost, by their month of repair and the months since their unit's sale."""

    month: Integers
    age: Integers
    claims: Floats
    total: Floats


@dataclass(frozen=True)
class ClaimCosts:
    """What the observed claims cost. A credit is no failure: it only lowers the cost."""

    amounts: Floats  # distinct costs of one claim, zero included, ascending
    counts: Floats
    missing: int = 0  # claims without a cost
    credits: int = 0  # rows with a negative cost
    credit_total: float = 0.0  # their sum: zero or less
    assumed: float | None = None  # the settings' cost for a claim without one
    dated: DatedCosts | None = None
    open_repairs: int = 0  # covered claims in the log whose cost is not settled
    open_refunds: float = 0.0  # what the policy pays for the open claims that are refunds


@dataclass(frozen=True)
class ModelName:
    """Enough to find a candidate again."""

    process: str
    family: str


@dataclass(frozen=True)
class Prior:
    """A belief about a segment before its own claims are seen."""

    claims_per_unit: float  # over a new unit's whole cover
    weight: float = 3.0  # how many observed claims the belief is worth


@dataclass(frozen=True)
class Method:
    """The settings that steer the choice of a model."""

    selection: str = "corrected"
    process: str | None = None
    family: str | None = None
    smoothing: str = "empirical"  # or a kernel: "rectangular", "triangular", "gaussian"
    seed: int = 0
    mean_lag: float | None = None  # in the age unit; used where the log has no report dates
    candidates: tuple[str, ...] = ()  # families that join the usual ones
    covariates: tuple[str, ...] = ()
    covariate_model: str | None = None
    links: tuple[tuple[str, str], ...] = ()  # a covariate, and how its values enter
    effects: bool | None = None  # by default, unless the model is pinned or published
    has_inflation: bool = False  # the settings then say how costs will rise
    has_log_end: bool = False  # whether the settings say on which day the export stops
    previous: ModelName | None = None  # the segment's model in the last earlier run
    detailed: bool = True  # whether every family gets a test of fit, and not only the leading one
    tests_fit: bool = True  # whether to run the tests that have no say in the reserve

    @property
    def is_pinned(self) -> bool:
        return bool(self.process or self.family)

    @property
    def has_effects(self) -> bool:
        if self.effects is None:
            return not (self.is_pinned or self.selection == "published")
        return self.effects


@dataclass(frozen=True)
class Segment:
    product: str
    component: str
    fleet: Fleet
    costs: ClaimCosts
    cover: float  # the warranty's length for a new unit
    as_of: date
    terms: tuple[float, ...] = ()  # warranty lengths to price
    age_unit: str = "days"
    day: float = 1.0  # one day in the age unit; 1 where that unit is not one of time
    ages_are_times: bool = True
    resolution: float = 1.0  # the step that ages are recorded in: a failure at 0 lies within it
    lags: ReportLags | None = None
    prior: Prior | None = None
    previous: ModelName | None = None  # as in `Method`
    detailed: bool = True
    # Where the fleet has no meters, as its terms need none: a sample of its units with theirs.
    sample: Fleet | None = None
    # What `compare_components` finds in the product's whole log.
    late: LagLaw | None = None  # a longer lag, where the log's end is thin
    # The product's effects, as far as it leans on them.
    shared: Factors = field(default_factory=Factors)

    @property
    def histories(self) -> Histories:
        return self.fleet.histories

    @property
    def metered(self) -> Fleet | None:
        """Units that show how fast the product is used, if any do."""
        return next((one for one in (self.fleet, self.sample) if one and one.has_rates), None)

    @property
    def has_calendar(self) -> bool:
        return self.ages_are_times and self.fleet.is_dated

    def lag(self, method: Method) -> LagLaw:
        return self.late or lag_law(self.lags, method.mean_lag)

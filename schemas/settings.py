"""warranty.toml as a whole."""

from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from .books import AccountingSettings, Adjustment, Extension, Opening
from .compute import ComputeSettings
from .publish import PublishSettings
from .reliability import ReliabilitySettings
from .schedule import NotificationSettings, ScheduleSettings
from .section import Section, Words
from .sources import RepairsSettings, Role, SourceSettings, UnitsSettings
from .warranty import DAYS_PER_MONTH, WarrantySettings, entry_for

# One day, in each age unit that is a unit of time.
_DAY = {
    "hours": 24.0,
    "days": 1.0,
    "weeks": 1 / 7,
    "months": 1 / DAYS_PER_MONTH,
    "years": 1 / 365.25,
}


class ComponentCosts(Section):
    per_repair: float | None = Field(default=None, ge=0, lt=1e12)


class ProductCosts(ComponentCosts):
    per_unit: float | None = Field(default=None, ge=0, lt=1e12)


class CostSettings(ProductCosts):
    """`[costs]`: a repair where the log has no cost, and supplying one unit."""

    products: dict[str, ProductCosts] = {}
    components: dict[str, ComponentCosts] = {}

    def repair_cost(self, product: str, component: str) -> float | None:
        layers = (entry_for(self.components, component), entry_for(self.products, product), self)
        costs = (layer.per_repair for layer in layers if layer)
        return next((cost for cost in costs if cost is not None), None)

    def unit_cost(self, product: str) -> float | None:
        own = entry_for(self.products, product)
        return own.per_unit if own and own.per_unit is not None else self.per_unit


class PriorSettings(Section):
    """`[[model.priors]]`. A prior without a product or a component applies to all of them."""

    product: str | None = None
    component: str | None = None
    claims_per_unit: float = Field(gt=0)
    weight: float = Field(default=3.0, gt=0)


class ModelSettings(Section):
    """`[model]`."""

    selection: Literal["corrected", "published"] = "corrected"
    process: str | None = None
    family: str | None = None
    smoothing: Literal["empirical", "rectangular", "triangular", "gaussian"] = "empirical"
    effects: bool | None = None  # by default, unless the model is pinned or published
    seed: int = Field(default=0, ge=0, lt=2**63)
    detailed_segments: int = Field(default=20, ge=0)  # those with most claims get every test of fit
    report_lag_days: float | None = Field(default=None, ge=0, le=3650)
    age_per_day: float | None = Field(default=None, gt=0)
    usage_model: Literal["usage-rate", "bivariate"] | None = None
    acceleration: float | None = Field(default=None, ge=-1, le=3)
    priors: list[PriorSettings] = []
    candidates: list[Words] = []
    covariate_model: (
        Literal["accelerated-life", "proportional-hazards", "proportional-intensity"] | None
    ) = None
    links: dict[
        str, Literal["category", "log-linear", "power", "arrhenius", "arrhenius-kelvin"]
    ] = {}
    covariates: list[Words] = []  # columns of the units table


class Settings(Section):
    name: Words | None = None  # by default, the folder's
    currency: Words = "USD"
    repairs: RepairsSettings
    units: UnitsSettings = UnitsSettings()
    readings: SourceSettings = SourceSettings()
    rates: SourceSettings = SourceSettings()
    plan: SourceSettings = SourceSettings()
    warranty: WarrantySettings
    costs: CostSettings = CostSettings()
    model: ModelSettings = ModelSettings()
    reliability: ReliabilitySettings = ReliabilitySettings()
    accounting: AccountingSettings = AccountingSettings()
    opening: Opening | None = None
    adjustments: list[Adjustment] = []
    extensions: list[Extension] = []
    compute: ComputeSettings = ComputeSettings()
    publish: PublishSettings = PublishSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    notifications: NotificationSettings = NotificationSettings()

    @property
    def day(self) -> float | None:
        """One day in the age unit; None where ages are not times and no rate is set."""
        return self.model.age_per_day or _DAY.get(self.repairs.age_unit.lower().rstrip("s") + "s")

    @property
    def leaves(self) -> bool:
        """Whether a unit's record, and its cover, end at its first repair."""
        if self.repairs.after_repair:
            return self.repairs.after_repair == "leaves"
        return self.repairs.shape in ("unit-rows", "nevada")

    @property
    def sale_timing(self) -> str:
        """Where in its month a sale falls that is dated only by month."""
        if self.repairs.shape == "nevada" and "sale_timing" not in self.units.model_fields_set:
            return "end"
        return self.units.sale_timing

    @property
    def campaigns(self) -> list[str]:
        return [name for names in self.repairs.campaigns.values() for name in names]

    def opening_before(self, as_of: date) -> Opening | None:
        """The balance that a run of this date opens from, if no month is closed before it."""
        return self.opening if self.opening and self.opening.date <= as_of else None

    def granted_by(self, day: date) -> list[Extension]:
        return [extension for extension in self.extensions if extension.date <= day]

    def name_in(self, folder: Path) -> str:
        """The name of the project in `folder` that has these settings."""
        return self.name or folder.resolve().name

    def source(self, role: Role) -> SourceSettings:
        if role == "repairs" and self.rates.is_set:
            return self.repairs.converting_to(self.currency)
        source: SourceSettings = getattr(self, role)
        return source

    def roles(self) -> list[Role]:
        """The input tables of a run that these settings name. The plan is none."""
        roles: tuple[Role, ...] = ("repairs", "units", "readings", "rates")
        return [role for role in roles if self.source(role).is_set]

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if not self.repairs.is_set:
            raise ValueError('[repairs] needs files, such as files = "repairs*.csv"')
        if self.units.model_fields_set - {"sale_timing"} and not self.units.is_set:
            raise ValueError('[units] needs files, such as files = "units*.csv"')
        for name, table in (("rates", self.rates), ("plan", self.plan)):
            if table.model_fields_set and not table.is_set:
                raise ValueError(f'[{name}] needs files, such as files = "{name}.csv"')
        if self.day is None and self.warranty.needs_dates():
            raise ValueError(
                f"ages are in {self.repairs.age_unit!r}, which is not one of {', '.join(_DAY)}: "
                "give the warranty's length in that unit as age = …, or set [model] age_per_day"
            )
        if self.extensions and self.day is None:
            raise ValueError("[[extensions]] need ages that are times, or age_per_day in [model]")
        for line in self.adjustments:
            if line.campaign and not line.campaigns(self.campaigns):
                raise ValueError(
                    f"an adjustment names the campaign {line.campaign!r}, which is not listed "
                    "under campaigns in [repairs]"
                )
        for whose, cover in self.warranty.all_covers():
            if fault := cover.late_free_period(self.day or 1.0):
                raise ValueError(f"[warranty]: {f'for {whose}, ' if whose else ''}{fault}")
        if self.model.usage_model == "bivariate" and self.model.acceleration is not None:
            raise ValueError('[model]: acceleration has no effect with usage_model = "bivariate"')
        return self

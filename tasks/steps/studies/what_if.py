"""The reserve under other assumptions, by the steps that a run would take under them."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from ....models.accounting.money import ZERO, cents
from ....schemas.books import Extension
from ....schemas.errors import InputError
from ....schemas.project import Project
from ....warehouse.connection import Row
from ..preparing import ingest
from .figures import trial_figures
from .trial import trial_run


@dataclass(frozen=True)
class Assumptions:
    cost: float = 1.0  # a factor on the cost of each claim
    claims: float = 1.0  # a factor on the number of claims to come
    months: int | None = None  # cover from the as-of date on, for every unit sold that is younger

    def applied(self, amount: Decimal, row: Row) -> Decimal:
        """To a row's reserve, or to an end of its range. The number of open claims is known."""
        unsettled = float(row["open_claims"] or 0)
        return cents(self.cost * (self.claims * max(float(amount) - unsettled, 0) + unsettled))


def what_if(project: Project, as_of: date, assumed: Assumptions) -> dict[str, Any]:
    if assumed.months and project.settings.day is None:
        raise InputError("--months needs ages that are times, or age_per_day in [model]")
    with trial_run(project, as_of) as store:
        files = ingest(store)
        estimates, base = trial_figures(store, files)
        warnings = [note.text for note in estimates.notes if note.level == "warning"]
        changed = base
        if assumed.months:
            extensions = [*store.settings.extensions, Extension(date=as_of, months=assumed.months)]
            settings = store.settings.model_copy(update={"extensions": extensions})
            longer = replace(store, project=replace(project, settings=settings))
            estimates, changed = trial_figures(longer, files)
    segments = []
    for segment, before, row in zip(
        estimates.value.portfolio.segments, base["segments"], changed["segments"], strict=True
    ):
        reserve, units = assumed.applied(row["reserve"], row), segment.histories
        to_come = reserve - cents(assumed.cost * float(row["open_claims"] or 0))
        segments.append(
            {
                **{name: row[name] for name in ("product", "component", "warnings")},
                "base": before["reserve"],
                "reserve": reserve,
                "extrapolated": cents(float(to_come) * row["extrapolated"]),
                "oldest_observed": float(units.end[units.end > units.entry].max(initial=0.0)),
            }
        )
    total, reserve = changed["totals"][-1], sum((row["reserve"] for row in segments), ZERO)
    return {
        "as_of": as_of,
        "currency": project.settings.currency,
        "age_unit": project.settings.repairs.age_unit,
        **vars(assumed),
        "base": base["totals"][-1]["reserve"],
        "reserve": reserve,
        "low": min(assumed.applied(total["low"], total), reserve),
        "high": max(assumed.applied(total["high"], total), reserve),
        "extrapolated": sum((row["extrapolated"] for row in segments), ZERO),
        "segments": segments,
        "warnings": warnings,
    }

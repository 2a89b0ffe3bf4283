"""The cost of a new unit's warranty under a range of terms, by the models that a run would use."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from ...schemas.cover import Cover
from ...schemas.errors import InputError
from ...schemas.project import Project
from ...schemas.settings import Settings
from ...schemas.warranty import Terms
from ...warehouse.connection import Row
from .costing import term_costs
from .estimating import estimate
from .trial import trial_run


def terms_of(
    settings: Settings, months: Sequence[int], days: Sequence[float], ages: Sequence[float]
) -> list[float]:
    """The lengths that the command line asks for, in the age unit."""
    if settings.day is None and (months or days):
        raise InputError(f"ages are in {settings.repairs.age_unit}: give each term with --age")
    lengths = set()
    for name, values in (("months", months), ("days", days), ("age", ages)):
        for value in values:
            try:
                lengths.add(
                    Terms.model_validate({name: value}).over(Cover()).length(settings.day or 1.0)
                )
            except ValidationError as error:
                wanted = error.errors()[0]["msg"].removeprefix("Input ")
                raise InputError(f"--{name} {value:g}: {wanted}") from None
    return sorted(lengths)


def price_terms(project: Project, as_of: date, terms: Sequence[float]) -> dict[str, Any]:
    with trial_run(project, as_of) as run:
        run.validate()
        estimates = estimate(run.derive_gaps(terms), run.method)
    segments = [
        {
            "product": segment.product,
            "component": segment.component,
            "process": forecast.process,
            "family": forecast.family,
            "claim_cost": forecast.claim_cost,
            "terms": term_costs(segment, forecast),
            "warnings": list(forecast.warnings),
        }
        for segment, forecast in zip(estimates.book.segments, estimates.forecasts, strict=True)
    ]
    return {
        "as_of": as_of,
        "currency": project.settings.currency,
        "age_unit": project.settings.repairs.age_unit,
        "segments": segments,
        "products": _by_product(segments, project.settings),
        "warnings": [note.text for note in run.notes if note.level == "warning"],
    }


def _by_product(segments: list[Row], settings: Settings) -> list[Row]:
    """Whole units. The seller's cost is c_s + c·E[N]: supplying the unit, and then its claims."""
    rows: dict[str, dict[float, list[Row]]] = defaultdict(lambda: defaultdict(list))
    components: dict[str, int] = defaultdict(int)
    for segment in segments:
        components[segment["product"]] += 1
        for row in segment["terms"]:
            rows[segment["product"]][row["term"]].append(row)

    def whole(product: str, term: float, parts: list[Row]) -> Row:
        cost, supply = sum(p["cost_per_unit"] for p in parts), settings.costs.unit_cost(product)
        return {
            "term": term,
            "expected_claims": sum(part["expected_claims"] for part in parts),
            "cost_per_unit": cost,
            "seller_cost": None if supply is None else cost + Decimal(str(supply)),
            "extrapolated": any(part["extrapolated"] for part in parts),
        }

    return [
        {
            "product": product,
            # Components with terms of their own are priced at different lengths.
            "terms": [
                whole(product, term, parts)
                for term, parts in sorted(terms.items())
                if len(parts) == components[product]
            ],
        }
        for product, terms in rows.items()
    ]

"""The budget: what planned sales will accrue, and the expense, payments and balance by month."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from ....models import reserving
from ....models.accounting.money import ZERO, allocate, cents
from ....models.accounting.time_value import Schedule, month_ends
from ....models.arrays import Floats
from ....models.exposure.calendar import month_number
from ....models.exposure.planned import with_only_planned
from ....models.exposure.segment import Segment
from ....models.forecast.draws import Draws, bounds
from ....models.forecast.sums import add
from ....schemas.errors import InputError
from ....schemas.project import Project
from ....schemas.settings import Settings
from ....warehouse.connection import Row
from ..prepare.notes import Note
from ..prepare.planned_sales import read_plan
from ..preparing import ingest
from .figures import trial_figures
from .planned_units import Lot, lots_by_product, planned_sales
from .trial import trial_run

# What is paid in each month after the as-of date, by product and by the month of sale among those.
# The units already sold stand under no product, and the month −1.
Payments = Mapping[tuple[str | None, int], Floats]
_LONGER = 1.05


def budget(project: Project, as_of: date) -> dict[str, Any]:
    settings, notes = project.settings, list[Note]()
    rows = read_plan(project, notes)
    if settings.day is None:
        raise InputError("a plan needs ages that are times, or age_per_day in [model]")
    with trial_run(project, as_of) as store:
        estimated, tables = trial_figures(store, ingest(store))
    estimates, seed = estimated.value, settings.model.seed
    lots = lots_by_product(rows, tables["cohorts"], as_of, notes)
    fitted = list(
        zip(estimates.portfolio.segments, estimates.models, estimates.forecasts, strict=True)
    )
    sold = [reserving.with_open_claims(forecast, model, own) for own, model, forecast in fitted]
    segments, forecasts = [], []
    for own, model, _ in (one for one in fitted if one[0].product in lots):
        segments.append(with_only_planned(own, planned_sales(own, lots[own.product], settings)))
        forecasts.append(reserving.forecast(segments[-1], model))
    by_product, planned = reserving.add_up(segments, forecasts, seed)
    whole = add([reserving.add_up(estimates.portfolio.segments, sold, seed)[1], planned], seed)

    first = month_number(month_ends(as_of, 1)[0])
    size = max(whole.expected.size, *(month_number(row.month) - first + 1 for row in rows))
    rates = settings.accounting
    prices = Schedule(as_of, np.ones(size), 1.0, rates.inflation, rates.discount_rate)
    costs: dict[tuple[str | None, int], Floats] = defaultdict(lambda: np.zeros(size))
    for segment, forecast in zip(segments, forecasts, strict=True):
        for month, own_costs in forecast.by_sale.items():
            if month is not None and month >= first:
                costs[segment.product, month - first][: own_costs.size] += own_costs
    payments = {key: _in_cents(own * prices.costs()) for key, own in costs.items()}
    payments[None, -1] = np.zeros(size)
    for row in tables["cash_flows"]:
        payments[None, -1][month_number(row["month"]) - first] += float(row["expected_cost"])

    opening, discounting = tables["totals"][-1]["reserve"], replace(prices, inflation=0.0)
    notes += [Note("warning", text) for text in _left_out(settings, as_of, segments)]
    return {
        "as_of": as_of,
        "currency": settings.currency,
        "opening": opening,
        "adjustments": tables["totals"][-1]["adjustments"],
        "products": [
            _product(name, own, payments, discounting, by_product[name])
            for name, own in sorted(lots.items())
        ],
        "months": list(_months(opening, payments, discounting, planned, whole)),
        "warnings": [note.text for note in (*notes, *estimated.notes) if note.level == "warning"]
        + [
            f"{segment.product} / {segment.component}: {text}"
            for segment, forecast in zip(segments, forecasts, strict=True)
            for text in forecast.warnings
        ],
        "notes": [note.text for note in notes if note.level == "note"],
    }


def _left_out(settings: Settings, as_of: date, segments: Sequence[Segment]) -> Iterator[str]:
    for later in (one for one in settings.extensions if one.date > as_of):
        yield (
            f"The extension of {later.date} is no part of this budget. `garansi what-if --months` "
            "shows what longer cover would cost today."
        )
    longer = set()
    for segment in segments:
        fleet, units = segment.fleet, segment.histories
        terms = settings.warranty.terms(segment.product, segment.component, as_of)
        recent = (fleet.dates.sold > month_number(as_of) - 6) & (units.age > 0)
        if recent.any() and not settings.granted_by(as_of):
            cover = np.average(units.cover[recent], weights=units.count[recent])
            if cover > _LONGER * terms.length(segment.day):
                longer.add(segment.product)
    for product in sorted(longer):
        yield (
            f"Planned units of {product} get the term in [warranty], but the latest sales have "
            "longer cover of their own. If the planned ones will too, the budget is too low."
        )


def _in_cents(costs: Floats) -> Floats:
    return np.array(allocate(cents(costs.sum()), costs), float)


def _worth(costs: Floats, discounting: Schedule, month: int) -> Decimal:
    """At the end of that month."""
    return cents(replace(discounting, claims=costs).present_values(discounting.months[month]).sum())


def _range(name: str, amount: Decimal, draws: Floats, expected: float) -> Row:
    """Around an amount, in the proportions that the draws have to their mean."""
    low, high = np.array(bounds(draws, np.array(expected))) / expected if expected > 0 else (1, 1)
    ends = sorted(cents(float(amount) * share) for share in (low, high))
    return {f"{name}low": ends[0], f"{name}high": ends[1]}


def _product(
    name: str, lots: Sequence[Lot], payments: Payments, discounting: Schedule, draws: Draws
) -> Row:
    own = {month: costs for (product, month), costs in payments.items() if product == name}
    accruals = sum((_worth(costs, discounting, month) for month, costs in own.items()), ZERO)
    units = sum(lot.quantity for lot in lots)
    sales = sum(lot.quantity * (lot.price or np.nan) for lot in lots)
    ends = _range("", accruals, draws.totals, draws.expected.sum())
    return {
        "product": name,
        "units": units,
        "accruals": accruals,
        "accrual_per_unit": round(float(accruals) / units, 4),
        **{end: round(float(amount) / units, 4) for end, amount in ends.items()},
        "accrual_rate": float(accruals) / sales if sales > 0 else None,
    }


def _months(
    opening: Decimal, payments: Payments, discounting: Schedule, planned: Draws, whole: Draws
) -> Iterator[Row]:
    """The expense is the accruals for the month's sales, and the unwinding of the discount."""
    paid, size = whole.paid, discounting.claims.size
    for place, month in enumerate(discounting.months):
        issued = [costs for (_, sold), costs in payments.items() if sold == place]
        owed = np.sum([costs for (_, sold), costs in payments.items() if sold <= place], axis=0)
        due = cents(owed[place])
        closing = _worth(owed * (np.arange(size) > place), discounting, place)
        expense = closing - opening + due
        now, later = slice(place, place + 1), slice(place + 1, None)
        yield {
            "month": month,
            "accruals": sum((_worth(costs, discounting, place) for costs in issued), ZERO),
            "expense": expense,
            "payments": due,
            "closing": closing,
            **_range("expense_", expense, planned.totals, planned.expected.sum()),
            **_range("payments_", due, paid[:, now].sum(axis=1), whole.expected[now].sum()),
            **_range("closing_", closing, paid[:, later].sum(axis=1), whole.expected[later].sum()),
        }
        opening = closing

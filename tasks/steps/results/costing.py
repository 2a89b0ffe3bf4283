"""Forecasts become money, and both become the rows of the result tables."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal

import numpy as np

from ....models import reserving
from ....models.accounting.money import ZERO, allocate, cents
from ....models.accounting.time_value import Schedule
from ....models.exposure.calendar import first_day
from ....models.exposure.segment import Segment
from ....models.reserving import Forecast
from ....models.results import Spread, Totals
from ....schemas.settings import Settings
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger
from ..prepare.covariates import effect_rows
from .beside import add_recoveries, adjustment_rows, campaign_rows, recovery_rows
from .by_month import monthly_tables
from .cohorts import cohort_rows
from .effects import effect_tables
from .estimating import Estimates
from .reliability import reliability_rows

Tables = dict[str, list[Row]]

_FACTS = ("units", "units_in_cover", "claims", "paid", "paid_without_cost")
_FORECAST = (
    *("process", "family", "reason", "claims_per_unit", "future_claims", "unreported_claims"),
    *("claim_cost", "cost_basis", "borrowed", "extrapolated", "mean_lag", "lag_basis"),
)
_ADDITIVE = ("reserve", "unreported", "undiscounted", "current", "non_current")
_NO_SPREAD = Spread(0, 0, 0, 0, 0, 0)


def cost_tables(estimates: Estimates, ledger: Ledger) -> Tables:
    """`ledger` is the one that the estimates' segments were read from."""
    settings, as_of = ledger.settings, ledger.as_of
    tables: Tables = defaultdict(list)
    reserves: dict[tuple[str, date | None], Decimal] = defaultdict(Decimal)
    portfolio, forecasts = estimates.portfolio, []
    for segment, facts, model, future in zip(
        portfolio.segments, portfolio.facts, estimates.models, estimates.forecasts, strict=True
    ):
        forecasts.append(forecast := reserving.with_open_claims(future, model, segment))
        schedule = schedule_of(forecast, settings, as_of)
        unsettled = cents(reserving.open_cost(model, segment))
        money, cash_flows = _money(forecast, schedule, unsettled)
        money["open_claims"] = unsettled if settings.repairs.open else None
        for month, amount in _by_sale(forecast, schedule, money["reserve"] - unsettled):
            reserves[segment.product, month] += amount
        row = {
            **{name: facts[name] for name in _FACTS},
            **{name: getattr(forecast, name) for name in _FORECAST},
            **money,
            "cover": segment.cover,
            "parameters": forecast.parameters,
            "standard_errors": forecast.standard_errors,
            "warnings": list(forecast.warnings),
            "model": json.dumps(reserving.store_model(model), sort_keys=True),
        }
        own = {"segments": [row], "cash_flows": cash_flows, **_evidence(segment, forecast)}
        own |= effect_tables(forecast.explanation)
        if forecast.units_in_cover is not None:
            row["units_in_cover"] = round(forecast.units_in_cover)
        own["reliability"] = reliability_rows(segment.component, forecast.lives, settings)
        own["covariate_effects"] = effect_rows(model.selection)
        names = {"product": segment.product, "component": segment.component}
        for table, rows in own.items():
            tables[table] += [_storable({**names, **row}) for row in rows]
    tables["cohorts"] = cohort_rows(ledger, reserves, tables["segments"])
    tables["campaigns"] = campaign_rows(ledger)
    tables["exchange_rates"] = ledger.rows("segments/currencies") if settings.rates.is_set else []
    products = [segment.product for segment in portfolio.segments]
    tables["adjustments"] = adjustment_rows(settings, as_of, products, tables["campaigns"])
    spreads = reserving.combine(portfolio.segments, estimates.models, forecasts)
    tables["totals"] = _totals(spreads, tables["segments"], tables["adjustments"])
    if settings.repairs.recoveries:
        add_recoveries(tables["totals"], tables["segments"], recovery_rows(ledger))
    tables["run_off"] = _run_off(spreads, tables["cash_flows"], tables["totals"][-1], as_of)
    return tables | monthly_tables(ledger, estimates, tables, spreads.monthly)


def _run_off(spreads: Totals, cash_flows: list[Row], whole: Row, as_of: date) -> list[Row]:
    """The first row is the as-of date's. The band is scaled to the cash flows, which inflate."""
    paid: dict[date, Decimal] = defaultdict(Decimal, {as_of: ZERO})
    for row in cash_flows:
        paid[row["month"]] += row["expected_cost"]
    rows, remaining, band = [], sum(paid.values(), ZERO), spreads.run_off
    for month, expected, low, high in zip(sorted(paid), *vars(band).values(), strict=True):
        remaining -= paid[month]
        if month == as_of and remaining == whole["reserve"]:
            low, high = whole["low"], whole["high"]
        else:
            scale = _scale(remaining, expected)
            low, high = min(cents(low * scale), remaining), max(cents(high * scale), remaining)
        rows.append({"month": month, "remaining": remaining, "low": low, "high": high})
    return rows


def _scale(amount: Decimal, at_todays_cost: float) -> float:
    return 1.0 if abs(float(amount) - at_todays_cost) < 1 else float(amount) / at_todays_cost


def _storable(row: Row) -> Row:
    """A number that could not be worked out is NULL, and a set of parameters is JSON."""

    def plain(value: object) -> object:
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else None
        if isinstance(value, Mapping):
            return json.dumps({key: plain(item) for key, item in value.items()})
        return value

    return {name: plain(value) for name, value in row.items()}


def schedule_of(forecast: Forecast, settings: Settings, as_of: date) -> Schedule:
    rates, costs = settings.accounting, forecast.monthly_costs
    each = forecast.claim_cost if costs is None else costs
    return Schedule(as_of, forecast.monthly_claims, each, rates.inflation, rates.discount_rate)


def _by_sale(
    forecast: Forecast, schedule: Schedule, reserve: Decimal
) -> Iterable[tuple[date | None, Decimal]]:
    """The reserve, shared among the months of sale by their present values."""
    worth = replace(schedule, claims=np.ones(schedule.claims.size), claim_cost=1.0).present_values()
    months = [None if month is None else first_day(month) for month in forecast.by_sale]
    values = np.array([costs @ worth for costs in forecast.by_sale.values()])
    return zip(months, allocate(reserve, values), strict=True)


def _money(forecast: Forecast, schedule: Schedule, unsettled: Decimal) -> tuple[Row, list[Row]]:
    """Open claims are paid in the first month, at face value."""
    reserve = cents(forecast.future_claims * schedule.value_per_claim())
    undiscounted = cents(schedule.costs().sum()) if schedule.discount_rate else reserve
    costs = allocate(undiscounted, schedule.costs())
    values = allocate(reserve, schedule.present_values())
    costs[0], values[0] = costs[0] + unsettled, values[0] + unsettled
    reserve, undiscounted = reserve + unsettled, undiscounted + unsettled
    cash_flows = [
        {
            "month": month,
            "expected_claims": claims,
            "expected_cost": cost,
            "present_value": value,
            "claim_cost": None,
        }
        for month, claims, cost, value in zip(
            schedule.months, schedule.claims, costs, values, strict=True
        )
    ]
    if forecast.monthly_costs is not None:
        for row, each in zip(cash_flows, forecast.monthly_costs.tolist(), strict=True):
            row["claim_cost"] = each
    non_current = sum(values[12:], ZERO)
    money = {
        "reserve": reserve,
        "unreported": cents(forecast.unreported_cost),
        "undiscounted": undiscounted,
        "current": reserve - non_current,
        "non_current": non_current,
        **_interval(forecast.spread, reserve, forecast.reserve + float(unsettled)),
    }
    del money["sd_shared"]
    return money, cash_flows


def _interval(spread: Spread, reserve: Decimal, at_todays_cost: float) -> Row:
    """Inflation and discounting scale the interval as they scale the reserve."""
    scale = _scale(reserve, at_todays_cost)
    parts = {name: cents(value * scale) for name, value in asdict(spread).items()}
    return {
        "low": min(parts.pop("low"), reserve),
        "high": max(parts.pop("high"), reserve),
        **{f"sd_{name}": value for name, value in parts.items()},
    }


def _evidence(segment: Segment, forecast: Forecast) -> Tables:
    curve = asdict(forecast.curve)
    return {
        "fits": _numbered(vars(candidate) for candidate in forecast.candidates),
        "fit_tests": _numbered(vars(test) for test in forecast.evidence),
        "renewal_curves": [
            dict(zip(curve, map(float, point), strict=True))
            for point in zip(*curve.values(), strict=True)
        ],
        "warranty_cost": _term_costs(segment, forecast),
        "usage_cost": [
            {
                "term": price.term,
                "usage": price.usage,
                "expected_claims": price.claims,
                "cost_per_unit": round(Decimal(price.cost), 4),
            }
            for price in forecast.usage_costs
        ],
    }


def _term_costs(segment: Segment, forecast: Forecast) -> list[Row]:
    """The expected claims and their cost for one new unit, under each of the segment's terms."""
    oldest = segment.histories.end.max(initial=0)
    return [
        {
            "term": term,
            "expected_claims": float(claims),
            "cost_per_unit": round(Decimal(cost), 4),
            "extrapolated": bool(term > oldest + segment.day),
        }
        for term, claims, cost in zip(
            segment.terms, forecast.term_claims, forecast.term_costs, strict=True
        )
    ]


def _numbered(rows: Iterable[Row]) -> list[Row]:
    return [{"position": place, **row} for place, row in enumerate(rows, start=1)]


def _totals(spreads: Totals, segments: list[Row], adjustments: list[Row]) -> list[Row]:
    """A row for each product and one for the whole. Adjustments count as current."""
    rows = []
    for product in [*dict.fromkeys(row["product"] for row in (*segments, *adjustments)), None]:
        own = [row for row in segments if product in (None, row["product"])]
        added = sum((a["amount"] for a in adjustments if product in (None, a["product"])), ZERO)
        sums = {name: sum((row[name] for row in own), ZERO) for name in _ADDITIVE}
        spread = spreads.total if product is None else spreads.products.get(product, _NO_SPREAD)
        at_todays_cost = math.fsum(row["future_claims"] * row["claim_cost"] for row in own)
        unsettled = sum((row["open_claims"] or ZERO for row in own), ZERO)
        rows.append(
            {
                **sums,
                **_interval(spread, sums["reserve"], at_todays_cost + float(unsettled)),
                "open_claims": None if segments[0]["open_claims"] is None else unsettled,
                "product": product,
                "adjustments": added,
                "provision": sums["reserve"] + added,
                "current": sums["current"] + added,
            }
        )
    return rows

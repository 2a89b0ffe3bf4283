"""One cut of a backtest: what was forecast then, beside two plain rates and what followed."""

from dataclasses import replace
from datetime import date

from ....models.exposure.segment import Method, ModelName, Segment
from ....models.reserving import Forecast, SegmentModel, add_up, at_flat_rate
from ....schemas.errors import InputError
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger
from ..prepare.segmenting import Key, key_of, read_portfolio, require_costs
from ..results.estimating import estimate
from .past_intervals import in_claims, intervals, with_held

FORECASTS = ("forecast", "recent_rate", "flat_rate")
_UNITS = ("claims", "cost")
_RECENT_MONTHS = 12
_NO_CLAIMS: Row = {"claims": 0, "cost": 0, "without_cost": 0}


def try_cut(
    ledger: Ledger, method: Method, months: list[date], previous: dict[Key, ModelName]
) -> list[Row]:
    """One row, or none where no claim had a cost yet. `previous` gets the models chosen."""
    portfolio = read_portfolio(ledger, previous, method=method)
    try:
        require_costs(portfolio)
    except InputError:
        return []
    segments = [replace(segment, terms=()) for segment in portfolio.segments]
    found, count = estimate(replace(portfolio, segments=segments), method), len(months)
    counts = list(map(in_claims, segments, found.models, found.forecasts))
    actual = _by_segment(ledger, "segments/outcomes", until=months[-1])
    recent = _by_segment(ledger, "segments/recent_costs", months=_RECENT_MONTHS)
    rows = []
    for segment, facts, model, money, claims in zip(
        segments, portfolio.facts, found.models, found.forecasts, counts, strict=True
    ):
        key, is_whole = key_of(segment.product, segment.component), not segment.fleet.has_refunds
        previous[key] = ModelName(money.process, money.family)
        lately, later = recent.get(key, _NO_CLAIMS), actual.pop(key, _NO_CLAIMS)
        row = _compare(segment, model, money, count, lately, later)
        row = row if is_whole else _in_whole_refunds(row, facts, money.claim_cost)
        rows.append(row | intervals(claims.draws, money.draws, count, is_whole, method.seed))
    rows += [_unforeseen(row) for row in actual.values()]
    whole = {
        f"{name}_{unit}": sum(row[f"{name}_{unit}"] for row in rows)
        for name in (*FORECASTS, "actual")
        for unit in _UNITS
    }
    draws = [add_up(segments, each, method.seed)[1] for each in (counts, found.forecasts)]
    is_whole = not any(segment.fleet.has_refunds for segment in segments)
    whole = with_held(whole | intervals(draws[0], draws[1], count, is_whole, method.seed))
    rows = list(map(with_held, rows))
    return [{"as_of": ledger.as_of, "until": months[-1], **whole, "segments": rows}]


def _by_segment(ledger: Ledger, script: str, **parameters: object) -> dict[Key, Row]:
    rows = ledger.warehouse.rows(script, cut=ledger.as_of, **parameters)
    return {key_of(row["product"], row["component"]): row for row in rows}


def _compare(
    segment: Segment, model: SegmentModel, forecast: Forecast, months: int, recent: Row, actual: Row
) -> Row:
    mean, assumed = model.whole_claim, segment.costs.assumed

    def cost(claims: Row) -> float:
        fill = mean if assumed is None else assumed
        return float(claims["cost"]) + float(claims["without_cost"] * fill)

    flat = at_flat_rate(model, segment, months)
    lately = at_flat_rate(model, segment, months, since=_RECENT_MONTHS)
    return {
        "product": segment.product,
        "component": segment.component,
        "process": forecast.process,
        "family": forecast.family,
        "forecast_claims": float(forecast.monthly_claims[:months].sum()),
        "forecast_cost": float(forecast.draws.expected[:months].sum()),
        "recent_rate_claims": lately,
        "recent_rate_cost": lately
        * (cost(recent) / recent["claims"] if recent["claims"] else mean),
        "flat_rate_claims": flat,
        "flat_rate_cost": flat * mean,
        "actual_claims": actual["claims"],
        "actual_cost": cost(actual),
    }


def _in_whole_refunds(row: Row, facts: Row, whole: float) -> Row:
    """The forecast counts a refund as its share of a whole one, so the others must as well."""
    flat = row["flat_rate_claims"] * float(facts["paid"]) / max(facts["claims"], 1)
    row = {**row, "flat_rate_cost": flat}
    names = (*FORECASTS, "actual")
    return row | {f"{name}_claims": row[f"{name}_cost"] / (whole or 1.0) for name in names}


def _unforeseen(actual: Row) -> Row:
    """A component that had not failed by the cut: its claims count against the forecast."""
    return {
        **{name: actual.get(name) for name in ("product", "component", "process", "family")},
        **{f"{name}_{unit}": 0.0 for name in FORECASTS for unit in _UNITS},
        "actual_claims": actual["claims"],
        "actual_cost": float(actual["cost"]),
        **dict.fromkeys(("low", "high", "low_cost", "high_cost"), 0.0),
    }

"""Forecasts as they would have been made at past month ends, against the claims that followed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from ....models.accounting.time_value import month_ends
from ....models.exposure.segment import Method, ModelName, Segment
from ....models.reserving import Forecast, at_flat_rate
from ....schemas.errors import CheckFailedError, InputError
from ....schemas.project import Project
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger
from ..prepare.segmenting import Key, key_of, method_of, read_portfolio, require_costs
from ..preparing import ingest
from ..results.estimating import estimate
from ..results.rolling import derived_ledger
from ..run import prepare
from .trial import trial_run

_MEASURES = ("forecast", "flat_rate", "actual")
_SETTLED_LAGS = 3  # after so many mean lags, 95% of a day's repairs are in the log


def past_month_ends(as_of: date, count: int, step: int) -> list[date]:
    """`count` month ends, `step` months apart, the last of them `step` months before `as_of`."""
    this = np.datetime64(as_of + timedelta(days=1), "M")
    ends: list[date] = (
        (this - step * np.arange(count, 0, -1)).astype("datetime64[D]") - 1
    ).tolist()
    return ends


def backtest_project(
    project: Project,
    as_of: date,
    cuts: Sequence[date],
    horizon: int,
    announce: Callable[[str], None],
) -> dict[str, Any]:
    """At each cut, forecast the next `horizon` months' claims on the units sold by then."""
    with trial_run(project, as_of) as store:
        # Without report dates a cut sees every repair made by then, so none is left to wait for.
        method = replace(method_of(store.settings), mean_lag=None)
        whole, portfolio = prepare(store, ingest(store))
        facts = whole.rows("ledger/findings")[0]
        if facts["undated"]:
            raise InputError(
                "a backtest needs to know what was known on each past date, and "
                f"{facts['undated']:,} units have an age but no sale date"
            )
        for row in whole.rows("segments/undated_readings"):
            raise InputError(
                "a backtest needs to know what was known on each past date, and "
                f"{row['units']:,} units of {row['product']!r} have a usage but no usage_date"
            )
        last_known, lag = facts["horizon"], store.settings.model.report_lag_days
        if lag and not facts["report_dates"]:
            exported = max(last_known, facts["last_repair"] or last_known)
            last_known = min(last_known, exported - timedelta(days=round(_SETTLED_LAGS * lag)))
        store.warehouse.run("segments/keep_outcomes")
        previous: dict[Key, ModelName] = {}
        results = []
        for cut in sorted(cuts):
            months = [end for end in month_ends(cut, horizon) if end <= last_known]
            ledger = derived_ledger(store.warehouse, store.settings, whole.inputs, cut)
            if months and ledger.rows("ledger/findings")[0]["units"]:
                announce(f"Refitting as of {cut}")
                results += _try_cut(ledger, method, months, previous)
    if not results:
        raise CheckFailedError(
            f"no cut between {min(cuts)} and {max(cuts)} has units in service, a claim cost, and "
            f"a whole month of later records (they end on {last_known})"
        )
    return {
        "as_of": as_of,
        "currency": project.settings.currency,
        "cuts": results,
        "error": {name: _error(results, name) for name in _MEASURES[:2]},
        "warnings": [note.text for note in portfolio.notes if note.level == "warning"],
    }


def _try_cut(
    ledger: Ledger, method: Method, months: list[date], previous: dict[Key, ModelName]
) -> list[Row]:
    portfolio = read_portfolio(ledger, previous)
    try:
        require_costs(portfolio)
    except InputError:
        return []
    brief = [replace(segment, detailed=False) for segment in portfolio.segments]
    found = estimate(replace(portfolio, segments=brief), method)
    actual = {
        key_of(row["product"], row["component"]): row
        for row in ledger.warehouse.rows("segments/outcomes", cut=ledger.as_of, until=months[-1])
    }
    segments = []
    for segment, facts, model, forecast in zip(
        portfolio.segments, portfolio.facts, found.models, found.forecasts, strict=True
    ):
        key = key_of(segment.product, segment.component)
        previous[key] = ModelName(forecast.process, forecast.family)
        flat = at_flat_rate(model, segment, len(months))
        row = _compare(segment, forecast, len(months), flat, actual.pop(key, None))
        refunds = segment.fleet.has_refunds
        segments.append(_in_whole_refunds(row, facts, forecast.claim_cost) if refunds else row)
    segments += [_unforeseen(row) for row in actual.values()]
    totals = {
        f"{name}_{unit}": sum(row[f"{name}_{unit}"] for row in segments)
        for name in _MEASURES
        for unit in ("claims", "cost")
    }
    return [{"as_of": ledger.as_of, "until": months[-1], **totals, "segments": segments}]


def _compare(
    segment: Segment, forecast: Forecast, months: int, flat: float, actual: Row | None
) -> Row:
    expected = {
        "forecast": float(forecast.monthly_claims[:months].sum()),
        "flat_rate": flat,
    }
    fill = forecast.claim_cost if segment.costs.assumed is None else segment.costs.assumed
    return {
        "product": segment.product,
        "component": segment.component,
        "process": forecast.process,
        "family": forecast.family,
        **{f"{name}_claims": claims for name, claims in expected.items()},
        **{f"{name}_cost": claims * forecast.claim_cost for name, claims in expected.items()},
        "actual_claims": actual["claims"] if actual else 0,
        "actual_cost": float(actual["cost"]) + actual["without_cost"] * fill if actual else 0.0,
    }


def _in_whole_refunds(row: Row, facts: Row, whole: float) -> Row:
    """The forecast counts a refund as its share of a whole one, so the other two must as well."""
    flat = row["flat_rate_claims"] * float(facts["paid"]) / max(facts["claims"], 1)
    shares = {"flat_rate_claims": flat / whole, "actual_claims": row["actual_cost"] / whole}
    return {**row, **shares, "flat_rate_cost": flat}


def _unforeseen(actual: Row) -> Row:
    """A component that had not failed by the cut: its claims count against the forecast."""
    return {
        **{name: actual.get(name) for name in ("product", "component", "process", "family")},
        **{f"{name}_{unit}": 0.0 for name in _MEASURES[:2] for unit in ("claims", "cost")},
        "actual_claims": actual["claims"],
        "actual_cost": float(actual["cost"]),
    }


def _error(cuts: list[Row], name: str) -> Row:
    """Misses in claims over all cuts, as shares of the actual claims: signed, and absolute."""
    actual = sum(cut["actual_claims"] for cut in cuts)
    misses = [cut[f"{name}_claims"] - cut["actual_claims"] for cut in cuts]
    if not actual:
        return {"bias": None, "absolute": None}
    return {"bias": sum(misses) / actual, "absolute": sum(map(abs, misses)) / actual}

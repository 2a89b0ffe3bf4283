"""Forecasts as they would have been made at past month ends, against the claims that followed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from ....models.accounting.time_value import month_ends
from ....models.exposure.lag import lag_law
from ....models.exposure.segment import ModelName, Segment
from ....schemas.errors import CheckFailedError, InputError
from ....schemas.project import Project
from ..prepare.segmenting import Key, method_of
from ..preparing import ingest
from ..results.rolling import derived_ledger
from ..run import prepare
from .past_forecast import try_cut
from .trial import trial_run
from .verdict import judge

_SETTLED_SHARE = 0.95  # a day counts as whole once so many of its repairs are in the log
_SETTLED_LAGS = 3  # which takes so many mean lags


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
        method = replace(method_of(store.settings), mean_lag=None, tests_fit=False)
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
        warnings = [note.text for note in portfolio.notes if note.level == "warning"]
        days, product = max(
            ((_thin_days(one), one.product) for one in portfolio.value.segments), default=(0, "")
        )
        if (whole_until := facts["horizon"] - timedelta(days=days)) < last_known:
            last_known = whole_until
            warnings.append(
                f"The log's last weeks hold too few claims of {product}, which are taken to be "
                f"late. So no forecast is set against a month that ends after {last_known}."
            )
        store.warehouse.run("segments/keep_outcomes")
        previous: dict[Key, ModelName] = {}
        results = []
        for cut in sorted(cuts):
            months = [end for end in month_ends(cut, horizon) if end <= last_known]
            ledger = derived_ledger(store.warehouse, store.settings, whole.inputs, cut)
            if months and ledger.rows("ledger/findings")[0]["units"]:
                announce(f"Refitting as of {cut}")
                results += try_cut(ledger, method, months, previous)
    if not results:
        raise CheckFailedError(
            f"no date from {min(cuts)} to {max(cuts)} has units in service, a claim cost, and "
            f"a whole month of later records (they end on {last_known})"
        )
    return {
        "as_of": as_of,
        "currency": project.settings.currency,
        "cuts": results,
        **judge(results),
        "warnings": warnings,
    }


def _thin_days(segment: Segment) -> int:
    """How many of the log's last days are not yet whole, for all that its own end shows."""
    late, reports = segment.late, lag_law(segment.lags, None)
    if not (late and late.is_inferred):
        return 0
    if reports.source == "log":  # outcomes go by report date, so only an early export counts
        return round((late.mean - reports.mean) / segment.day)
    delays = np.array(late.delays)
    return round(float(delays[late.arrived(delays) > _SETTLED_SHARE + 1e-9].min()) / segment.day)

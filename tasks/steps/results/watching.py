"""Early warning: the months and components whose claims run above the rest."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from ....models.accounting.money import cents
from ....models.effects.alarms import LEVEL, RECENT_DAYS, adjusted
from ....models.effects.comparison import Comparison, Lots, Repairs, compare_months, compare_recent
from ....models.exposure.lag import LagLaw
from ....models.exposure.segment import Segment
from ....models.results import Forecast
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger
from .estimating import Estimates


def alerts(ledger: Ledger, estimates: Estimates) -> list[Row]:
    """The rows of `alerts`. The risk of a false one is controlled over the whole run."""
    # Without the units that never failed, the newest months would always look the worst.
    if ledger.settings.day is None or not ledger.has_units:
        return []
    book, window = estimates.book, RECENT_DAYS * ledger.settings.day
    place = {fact["segment"]: index for index, fact in enumerate(book.facts)}
    watched: list[Row] = []
    for number, table in ledger.by_segment("segments/watched", window=window):
        index = place[number]
        lag = estimates.selections[index].lag
        watched += _watch(book.segments[index], estimates.forecasts[index], lag, table, window)
    p_values = adjusted(np.array([row["p_value"] for row in watched]))
    return [
        {**row, "p_value": p_value, "cost_at_stake": cents(row["cost_at_stake"])}
        for row, p_value in zip(watched, p_values.tolist(), strict=True)
        if p_value <= LEVEL
    ]


def _watch(
    segment: Segment, forecast: Forecast, lag: LagLaw, table: pa.Table, window: float
) -> Iterator[Row]:
    rows = {name: table[name].to_numpy() for name in table.column_names}
    repair = rows["is_repair"]
    if not repair.any():
        return
    months, group = np.unique(rows["month"], return_inverse=True)
    lots = Lots(
        group[~repair], *(rows[x][~repair] for x in ("count", "entry", "observed", "age", "cover"))
    )
    repairs = Repairs(
        group[repair], *(rows[x][repair] for x in ("age", "count", "claims", "recent"))
    )
    history = segment.histories
    each = np.bincount(history.gaps.history) - 1
    curve = forecast.curve.age, forecast.curve.expected
    evidence = lots, repairs, float(history.count @ (each * (each - 1))), lag, curve

    def row(found: Comparison, group: int, kind: str, month: date | None) -> Row:
        return {
            "product": segment.product,
            "component": segment.component,
            "kind": kind,
            "month": month,
            "units": round(found.units[group]),
            "observed": float(found.observed[group]),
            "expected": float(found.expected[group]),
            "p_value": float(found.p_value[group]),
            "cost_at_stake": float(found.at_stake[group]) * forecast.claim_cost,
        }

    found = compare_months(*evidence)
    kind = "production month" if rows["by_production"][0] else "sale month"
    for index, month in enumerate(months.tolist()):
        if month >= 0:
            yield row(found, index, kind, date(month // 12, month % 12 + 1, 1))
    yield row(compare_recent(*evidence, window), 1, "component", None)

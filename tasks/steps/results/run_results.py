"""A run's results as one end of a roll-forward."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ....models.accounting.time_value import Schedule
from ....schemas.settings import Settings
from ....warehouse import staging
from ....warehouse.connection import Row
from ....warehouse.inputs import Input, inputs_of
from ....warehouse.runs import StoredRun
from ..prepare.segmenting import Key, key_of
from .beside import Beside, campaign_order


@dataclass(frozen=True)
class RunResults:
    """One end of a roll-forward."""

    run_id: str
    as_of: date
    settings: Settings
    inputs: Sequence[Input]
    segments: dict[Key, Row]
    schedules: dict[Key, Schedule]
    exchange_rates: dict[Key, list[Row]]
    beside: Beside

    @property
    def model_format(self) -> int:
        return int(json.loads(next(iter(self.segments.values()))["model"])["format"])

    @classmethod
    def of(
        cls,
        run_id: str,
        as_of: date,
        settings: Settings,
        inputs: Sequence[Input],
        table: Callable[[str], list[Row]],
    ) -> "RunResults":
        segments = {key_of(row["product"], row["component"]): row for row in table("segments")}
        claims: dict[Key, list[float]] = defaultdict(list)
        costs: dict[Key, list[float]] = defaultdict(list)
        for row in sorted(table("cash_flows"), key=lambda row: row["month"]):
            key = key_of(row["product"], row["component"])
            claims[key].append(row["expected_claims"])
            costs[key] += [] if row["claim_cost"] is None else [row["claim_cost"]]
        rates = (settings.accounting.inflation, settings.accounting.discount_rate)
        schedules = {
            key: Schedule(
                as_of,
                np.array(claims[key]),
                np.array(costs[key]) if costs[key] else row["claim_cost"],
                *rates,
            )
            for key, row in segments.items()
        }
        exchange: dict[Key, list[Row]] = {}
        for row in table("exchange_rates") if settings.rates.is_set else ():
            exchange.setdefault(key_of(row["product"], row["component"]), []).append(row)
        totals = table("totals") if settings.repairs.recoveries else []
        beside = Beside(
            sorted(table("adjustments"), key=lambda row: row["position"]),
            sorted(table("campaigns"), key=campaign_order) if settings.repairs.campaigns else [],
            [row for row in totals if row["product"] is not None],
        )
        return cls(run_id, as_of, settings, inputs, segments, schedules, exchange, beside)

    @classmethod
    def stored(cls, run: StoredRun) -> "RunResults":
        return cls.of(
            run.run_id,
            run.as_of,
            run.settings,
            inputs_of(run.warehouse, run.run_id),
            lambda table: staging.stored(run.warehouse, table, run.run_id),
        )

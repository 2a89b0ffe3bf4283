"""Any two runs, with the difference between them split by cause."""

from collections.abc import Iterator
from typing import Any

from ....models.accounting.attribution import CAUSES
from ....models.accounting.money import ZERO
from ....schemas.errors import InputError
from ....warehouse.connection import Row
from ....warehouse.runs import StoredRun
from ..results.rolling import derived_ledger, plan
from ..results.run_results import RunResults
from .provenance import code_changes


def compare_runs(first: StoredRun, second: StoredRun) -> dict[str, Any]:
    if second.as_of < first.as_of:
        raise InputError(f"name the earlier run first: {second.run_id} {first.run_id}")
    old, new = RunResults.stored(first), RunResults.stored(second)
    ledger = derived_ledger(second.warehouse, new.settings, new.inputs, new.as_of)
    rolled = plan(ledger, old, new)
    tables = rolled.tables([each.movement() for each in rolled.revaluations])
    lines, changes = tables["rollforward"], tables["estimate_changes"]
    causes = {
        "warranties issued": sum((row["new_warranties"] for row in lines), ZERO),
        "payments": sum((row["payments"] for row in lines), ZERO),
        **{c: sum((row["amount"] for row in changes if row["cause"] == c), ZERO) for c in CAUSES},
        "unwinding": sum((row["unwinding"] for row in lines), ZERO),
    }
    then, now = first.record, second.record
    return {
        "from": first.run_id,
        "to": second.run_id,
        "currency": now["currency"],
        "change": now["provision"] - then["provision"],
        "causes": causes,
        **tables,
        "segments": list(_segments(old, new)),
        "files": list(_files(old, new)),
        "settings": list(_settings(old.settings.model_dump(), new.settings.model_dump())),
        "code": code_changes(then, now),
    }


def _segments(old: RunResults, new: RunResults) -> Iterator[Row]:
    for key, named in sorted({**old.segments, **new.segments}.items()):
        rows = [figures.segments.get(key) for figures in (old, new)]
        reserves = [row["reserve"] if row else ZERO for row in rows]
        yield {
            "product": named["product"],
            "component": named["component"],
            "models": [f"{row['process']}, {row['family']}" if row else None for row in rows],
            "reserves": reserves,
            "change": reserves[1] - reserves[0],
        }


def _files(old: RunResults, new: RunResults) -> Iterator[str]:
    before, after = ({i.file: i.sha256 for i in figures.inputs} for figures in (old, new))
    for name in {**before, **after}:
        if before.get(name) != after.get(name):
            state = "is new" if name not in before else "changed" if name in after else "is gone"
            yield f"{name} {state}"


def _settings(old: Row, new: Row, prefix: str = "") -> Iterator[str]:
    for name in {**old, **new}:
        was, now = old.get(name), new.get(name)
        if isinstance(was, dict) or isinstance(now, dict):
            yield from _settings(was or {}, now or {}, f"{prefix}{name}.")
        elif was != now:
            yield f"{prefix}{name} changed from {was} to {now}"

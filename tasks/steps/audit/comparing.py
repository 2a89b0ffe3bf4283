"""Any two runs, with the difference between them split by cause."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from ....models.accounting.attribution import CAUSES
from ....models.accounting.money import ZERO
from ....schemas.errors import InputError
from ....warehouse.connection import Row
from ....warehouse.runs import StoredRun
from ..prepare.segmenting import read_portfolio
from ..results.rolling import derived_ledger, plan
from ..results.run_results import RunResults
from .provenance import code_changes

_UNSET: tuple[object, ...] = (None, (), [], {}, date.min, date.max)


def compare_runs(first: StoredRun, second: StoredRun) -> dict[str, Any]:
    if second.as_of < first.as_of:
        raise InputError(f"name the earlier run first, as in: {second.run_id} {first.run_id}")
    old, new = RunResults.stored(first), RunResults.stored(second)
    ledger = derived_ledger(second.warehouse, new.settings, new.inputs, new.as_of)
    rolled = plan(ledger, read_portfolio(ledger), old, new)
    tables = rolled.tables([each.movement() for each in rolled.revaluations])
    lines, changes = tables["rollforward"], tables["estimate_changes"]
    named = dict.fromkeys([*CAUSES, *(row["cause"] for row in changes)])
    causes = {
        "warranties issued": sum((row["new_warranties"] for row in lines), ZERO),
        "payments": sum((row["payments"] for row in lines), ZERO),
        **{c: sum((row["amount"] for row in changes if row["cause"] == c), ZERO) for c in named},
        "unwinding": sum((row["unwinding"] for row in lines), ZERO),
    }
    then, now = first.record, second.record
    was, has = (results.settings.model_dump(by_alias=True) for results in (old, new))
    return {
        "from": first.run_id,
        "to": second.run_id,
        "currency": now["currency"],
        "change": now["provision"] - then["provision"],
        "causes": causes,
        **tables,
        "segments": list(_segments(old, new)),
        "files": list(_files(old, new)),
        "settings": list(_settings(was, has)),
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
        elif was == now:
            continue
        elif lines := list(_entries(f"{prefix}{name}", was, now)):
            yield from lines
        else:
            yield f"{prefix}{name} changed from {_written(was)} to {_written(now)}"


def _entries(name: str, was: object, now: object) -> Iterator[str]:
    """Of a list of tables, such as the adjustments, those that went and those that came."""
    old, new = (
        [entry for entry in value if isinstance(entry, dict)]
        if isinstance(value, list | tuple)
        else []
        for value in (was, now)
    )
    yield from (f"{name}: removed {_written(entry)}" for entry in old if entry not in new)
    yield from (f"{name}: added {_written(entry)}" for entry in new if entry not in old)


def _written(value: object) -> str:
    """A setting's value as people write it."""
    match value:
        case None:
            return "not set"
        case bool():
            return str(value).lower()
        case str():
            return f'"{value}"'
        case int() | float() | Decimal():
            return f"{value:,.15g}"
        case dict():
            given = (f"{key} {_written(own)}" for key, own in value.items() if own not in _UNSET)
            return f"({', '.join(given)})"
        case list() | tuple():
            *others, last = [_written(item) for item in value] or ["none"]
            return f"{', '.join(others)} and {last}" if others else last
    return str(value)

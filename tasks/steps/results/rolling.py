"""The roll-forward from one run to another, with the change in estimate split by cause."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from ....intake.reading import reading_key
from ....models.accounting.attribution import Movement
from ....models.accounting.money import ZERO
from ....models.exposure.segment import ModelName, Segment
from ....models.reserving import MODEL_FORMAT, SegmentModel
from ....schemas.errors import InputError
from ....schemas.names import name_key
from ....schemas.settings import Settings
from ....warehouse.connection import Warehouse
from ....warehouse.inputs import Input
from ....warehouse.ledger import Ledger
from ..prepare.loading import as_read_today
from ..prepare.segmenting import Key, Portfolio, key_of, method_of, read_portfolio
from .costing import Tables
from .estimating import select_models
from .revaluing import Snapshot, Snapshots, from_nothing, movement
from .run_results import RunResults

_BySegment = TypeVar("_BySegment", RunResults, Snapshots)

_AMOUNTS = ("opening", "new_warranties", "payments", "estimate_change", "unwinding", "closing")


def derived_ledger(
    warehouse: Warehouse,
    settings: Settings,
    inputs: Sequence[Input],
    as_of: date,
    known_then: Sequence[Input] = (),
) -> Ledger:
    """With `known_then`, late claims that those files did not hold are left out."""
    ledger = Ledger(warehouse, settings, inputs, as_of)
    ledger.validate()
    if known_then:
        warehouse.run("results/forget_late_claims", opening_loads=_loads(known_then))
    ledger.derive_gaps()
    return ledger


@dataclass(frozen=True)
class Revaluation:
    """All that one segment's movement depends on, and no more, so that a worker can be sent it."""

    key: Key
    opening: RunResults
    closing: RunResults
    snapshots: Snapshots

    def movement(self) -> Movement:
        return movement(self.key, self.opening, self.closing, self.snapshots)

    @property
    def segment(self) -> Segment | None:
        return self.snapshots.whole[self.key][0] if self.snapshots.whole else None


@dataclass(frozen=True)
class RollForward:
    opening: RunResults | None
    closing: RunResults
    revaluations: tuple[Revaluation, ...] = ()

    def tables(self, movements: Sequence[Movement]) -> Tables:
        """From the movement of each revaluation. With no opening run, every warranty is new."""
        closing = self.closing
        moved = dict(zip((each.key for each in self.revaluations), movements, strict=True))
        if self.opening is None:
            moved = {key: from_nothing(row, closing) for key, row in closing.segments.items()}
        return _tables(moved, self.opening, closing)


def plan(ledger: Ledger, opening: RunResults | None, closing: RunResults) -> RollForward:
    """`ledger` is the closing run's, and is used up."""
    if opening is None:
        return RollForward(None, closing)
    _require_same_units(opening, closing)
    snapshots = _snapshots(ledger, opening, closing)
    seen = (key for snapshot in vars(snapshots).values() for key in snapshot or ())
    revaluations = tuple(
        Revaluation(key, _only(key, opening), _only(key, closing), _only(key, snapshots))
        for key in sorted({*opening.segments, *closing.segments, *seen})
    )
    return RollForward(opening, closing, revaluations)


def _only(key: Key, whole: _BySegment) -> _BySegment:
    """The same, with one segment alone left in each of its dictionaries."""
    tables = {name: field for name, field in vars(whole).items() if isinstance(field, dict)}
    own: dict[str, Any] = {n: {key: t[key]} if key in t else {} for n, t in tables.items()}
    return replace(whole, **own)


def _require_same_units(opening: RunResults, closing: RunResults) -> None:
    old, new = opening.settings, closing.settings
    for what, was, now in (
        ("currency", old.currency, new.currency),
        ("age_unit", old.repairs.age_unit, new.repairs.age_unit),
    ):
        if was != now:
            raise InputError(
                f"{what} is {now!r}, but run {opening.run_id}, which the roll-forward opens from, "
                f"has {was!r}. Change it back, or restate the closed months with the new one."
            )


def _snapshot(portfolio: Portfolio) -> Snapshot:
    return {
        key_of(segment.product, segment.component): (segment, facts)
        for segment, facts in zip(portfolio.segments, portfolio.facts, strict=True)
    }


def _snapshots(ledger: Ledger, opening: RunResults, closing: RunResults) -> Snapshots:
    warehouse, old, new = ledger.warehouse, opening.settings, closing.settings
    is_dated = not ledger.rows("ledger/findings")[0]["undated"]
    booked, whole = _earlier_and_whole(ledger, opening)
    old_now, new_then = old, new
    if opening.as_of < closing.as_of:  # that the log is complete for longer is no new setting
        old_now, new_then = _complete_as(old, new), _complete_as(new, old)
    earlier, new_terms, corrected = booked, None, None
    inputs, restated, models = opening.inputs, None, None
    if closing.model_format == MODEL_FORMAT:
        inputs = as_read_today(warehouse, inputs, old)
    if opening.model_format != closing.model_format or _loads(inputs) != _loads(opening.inputs):
        restated, models = _by_todays_method(warehouse, opening, inputs)
    if _ledger_settings(old) != _ledger_settings(new_then):
        resettled = derived_ledger(warehouse, new_then, inputs, opening.as_of)
        facts = resettled.rows("segments/facts", earlier_only=False)
        new_terms = {key_of(row["product"], row["component"]): row for row in facts}
        # The new files may lack a covariate that the old settings name. The new ones then serve.
        with suppress(InputError):
            as_before = derived_ledger(warehouse, old_now, closing.inputs, closing.as_of)
            earlier, whole = _earlier_and_whole(as_before, opening)
    if _loads(inputs) != _loads(closing.inputs):
        if opening.as_of == closing.as_of:
            corrected = earlier
        elif is_dated:  # ages alone cannot be wound back to the opening date
            # Rows can be matched from one set of files to the other only if both were read alike.
            alike = reading_key(old.repairs) == reading_key(new.repairs)
            known = inputs if alike and new.repairs.shape == "log" else ()
            settings = new_then if earlier is booked else old
            wound_back = derived_ledger(warehouse, settings, closing.inputs, opening.as_of, known)
            corrected = _snapshot(read_portfolio(wound_back))
    return Snapshots(restated, models, corrected, earlier, whole, booked, new_terms)


def _by_todays_method(
    warehouse: Warehouse, opening: RunResults, inputs: Sequence[Input]
) -> tuple[Snapshot, dict[Key, SegmentModel]]:
    """The opening run, made again by this release."""
    previous = {key: ModelName(x["process"], x["family"]) for key, x in opening.segments.items()}
    ledger = derived_ledger(warehouse, opening.settings, inputs, opening.as_of)
    method = method_of(opening.settings)
    portfolio = read_portfolio(ledger, previous, method=method)
    snapshot = _snapshot(portfolio)
    models = select_models(portfolio.segments, replace(method, tests_fit=False))
    return snapshot, dict(zip(snapshot, models, strict=True))


def _earlier_and_whole(ledger: Ledger, opening: RunResults) -> tuple[Snapshot, Snapshot]:
    ledger.mark_new_units(opening.run_id, opening.as_of)
    return _snapshot(read_portfolio(ledger, earlier_only=True)), _snapshot(read_portfolio(ledger))


def _complete_as(settings: Settings, other: Settings) -> Settings:
    through = {"complete_through": other.repairs.complete_through}
    return settings.model_copy(update={"repairs": settings.repairs.model_copy(update=through)})


def _loads(inputs: Sequence[Input]) -> list[int]:
    return [source.load_id for source in inputs]


def _ledger_settings(settings: Settings) -> tuple[object, ...]:
    return settings.repairs, settings.units, settings.readings, settings.warranty, settings.model


def _tables(
    movements: dict[Key, Movement], opening: RunResults | None, closing: RunResults
) -> Tables:
    ends = [results for results in (opening, closing) if results]
    names = {
        name_key(row[kind]) + kind: row[kind]
        for results in ends
        for row in (*results.adjustments, *results.segments.values())
        for kind in ("product", "component")
        if kind in row
    }
    sums: dict[str, dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(_AMOUNTS, ZERO))
    changes: dict[tuple[str, str | None, str], Decimal] = defaultdict(Decimal)
    for (product_key, component_key), moved in movements.items():
        product = names.get(f"{product_key}product", product_key)
        for name in set(_AMOUNTS) - {"estimate_change"}:
            sums[product][name] += getattr(moved, name)
        for cause, amount in moved.causes.items():
            changes[product, names.get(f"{component_key}component", component_key), cause] += amount
    for results in ends:
        end, sign = ("closing", 1) if results is closing else ("opening", -1)
        for line in results.adjustments:
            product = names[f"{name_key(line['product'])}product"]
            sums[product][end] += line["amount"]
            changes[product, None, "adjustments"] += sign * line["amount"]
    for (product, _, _), amount in changes.items():
        sums[product]["estimate_change"] += amount
    for product, row in sums.items():
        if sum(row[name] for name in _AMOUNTS[:-1]) != row["closing"]:
            raise ArithmeticError(f"the roll-forward of {product} does not tie: {row}")
    return {
        "rollforward": [{"product": product, **row} for product, row in sorted(sums.items())],
        "estimate_changes": [
            {"product": product, "component": component, "cause": cause, "amount": amount}
            for (product, component, cause), amount in changes.items()
            if amount
        ],
    }

"""The roll-forward from one run to another, with the change in estimate split by cause."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, TypeVar

from ....intake.reading import reading_key
from ....models.accounting.attribution import Movement
from ....models.accounting.money import ZERO
from ....models.effects.product import uncompared
from ....models.exposure.segment import ModelName, Segment
from ....models.reserving import MODEL_FORMAT, SegmentModel
from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ....warehouse.connection import Row, Warehouse
from ....warehouse.inputs import Input
from ....warehouse.ledger import Ledger
from ..prepare.loading import as_read_today
from ..prepare.segmenting import Key, Portfolio, key_of, method_of, read_portfolio
from .beside import Beside, adjustment_rows, campaign_rows, recovered_by_product, recovery_rows
from .costing import Tables
from .estimating import select_models
from .movements import Movements
from .revaluing import Snapshot, Snapshots, from_ledger_balance, from_nothing, movement
from .run_results import RunResults

_BySegment = TypeVar("_BySegment", RunResults, Snapshots)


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
    opening: RunResults | None  # None where the period opens from the ledger's balance
    closing: RunResults
    snapshots: Snapshots

    def movement(self) -> Movement:
        if self.opening is None:
            return from_ledger_balance(self.key, self.closing, self.snapshots)
        return movement(self.key, self.opening, self.closing, self.snapshots)

    @property
    def segment(self) -> Segment | None:
        return self.snapshots.whole[self.key][0] if self.snapshots.whole else None


@dataclass(frozen=True)
class RollForward:
    opening: RunResults | None
    closing: RunResults
    before: Beside  # as of the opening date
    revaluations: tuple[Revaluation, ...] = ()

    def tables(self, movements: Sequence[Movement]) -> Tables:
        """From the movement of each revaluation. With no opening, every warranty is new."""
        closing = self.closing
        adopted = None if self.opening else closing.settings.opening_before(closing.as_of)
        moved = dict(zip((each.key for each in self.revaluations), movements, strict=True))
        if not (self.opening or adopted):
            moved = {key: from_nothing(row, closing) for key, row in closing.segments.items()}
        return Movements(self.opening, closing, self.before).tables(moved, adopted)


def plan(
    ledger: Ledger, portfolio: Portfolio, opening: RunResults | None, closing: RunResults
) -> RollForward:
    """`ledger` and `portfolio` are the closing run's. The ledger is used up."""
    whole = _snapshot(replace(portfolio, segments=list(map(uncompared, portfolio.segments))))
    if opening is None:
        if adopted := closing.settings.opening_before(closing.as_of):
            return _adoption(ledger, whole, adopted.date, closing)
        return RollForward(None, closing, Beside([], [], []))
    _require_same_units(opening, closing)
    snapshots = _snapshots(ledger, whole, opening, closing)
    seen = (key for snapshot in vars(snapshots).values() for key in snapshot or ())
    revaluations = tuple(
        Revaluation(key, _only(key, opening), _only(key, closing), _only(key, snapshots))
        for key in sorted({*opening.segments, *closing.segments, *seen})
    )
    return RollForward(opening, closing, opening.beside, revaluations)


def _adoption(ledger: Ledger, whole: Snapshot, since: date, closing: RunResults) -> RollForward:
    """Today's files, wound back to the opening date, tell what the period has sold and paid."""
    warehouse, settings = ledger.warehouse, closing.settings
    earlier = _earlier(ledger, None, since)
    unextended, shorter = None, _extended_as(settings, settings, since)
    if shorter.extensions != settings.granted_by(closing.as_of):
        as_before = derived_ledger(warehouse, shorter, closing.inputs, closing.as_of)
        unextended = _earlier(as_before, None, since)
    then = derived_ledger(warehouse, settings, closing.inputs, since)
    snapshots = Snapshots(None, None, None, earlier, whole, earlier, _facts(then), unextended)
    campaigns, products = campaign_rows(then), [x["product"] for x in closing.segments.values()]
    recoveries = [
        {"product": product, "recovered": amount, "recoverable": ZERO}
        for product, amount in recovered_by_product(recovery_rows(then)).items()
    ]
    before = Beside(adjustment_rows(settings, since, products, campaigns), campaigns, recoveries)
    revaluations = tuple(
        Revaluation(key, None, _only(key, closing), _only(key, snapshots))
        for key in sorted(closing.segments)
    )
    return RollForward(None, closing, before, revaluations)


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


def _snapshots(
    ledger: Ledger, whole: Snapshot, opening: RunResults, closing: RunResults
) -> Snapshots:
    warehouse, run_id, since = ledger.warehouse, opening.run_id, opening.as_of
    old = _extended_as(opening.settings, opening.settings, since)
    new = _extended_as(closing.settings, closing.settings, closing.as_of)
    is_dated = not ledger.rows("ledger/findings")[0]["undated"]
    booked = _earlier(ledger, run_id, since)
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
        new_terms = _facts(derived_ledger(warehouse, new_then, inputs, since))
        # The new files may lack a covariate that the old settings name. The new ones then serve.
        with suppress(InputError):
            as_before = derived_ledger(warehouse, old_now, closing.inputs, closing.as_of)
            earlier, whole = (
                _earlier(as_before, run_id, since),
                _snapshot(read_portfolio(as_before)),
            )
    unextended = None
    if old.extensions != new.extensions:
        shorter, unextended = _extended_as(new, old, since), earlier
        if _ledger_settings(shorter) != _ledger_settings(old_now):
            as_before = derived_ledger(warehouse, shorter, closing.inputs, closing.as_of)
            unextended = _earlier(as_before, run_id, since)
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
    return Snapshots(restated, models, corrected, earlier, whole, booked, new_terms, unextended)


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


def _earlier(ledger: Ledger, run_id: str | None, since: date) -> Snapshot:
    ledger.mark_new_units(run_id, since)
    return _snapshot(read_portfolio(ledger, earlier_only=True))


def _facts(ledger: Ledger) -> dict[Key, Row]:
    facts = ledger.rows("segments/facts", earlier_only=False)
    return {key_of(row["product"], row["component"]): row for row in facts}


def _extended_as(settings: Settings, other: Settings, day: date) -> Settings:
    return settings.model_copy(update={"extensions": other.granted_by(day)})


def _complete_as(settings: Settings, other: Settings) -> Settings:
    through = {"complete_through": other.repairs.complete_through}
    return settings.model_copy(update={"repairs": settings.repairs.model_copy(update=through)})


def _loads(inputs: Sequence[Input]) -> list[int]:
    return [source.load_id for source in inputs]


def _ledger_settings(settings: Settings) -> tuple[object, ...]:
    tables = ("repairs", "units", "readings", "warranty", "extensions", "model")
    return tuple(getattr(settings, table) for table in tables)

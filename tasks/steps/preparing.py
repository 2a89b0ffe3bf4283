"""The first steps of a run: ingest, validate, derive gaps. They import no model, for `check`."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

from ...schemas.errors import CheckFailedError
from ...warehouse import staging
from ...warehouse.closes import stale_close
from ...warehouse.inputs import Input
from ...warehouse.ledger import Ledger
from .prepare.checking import refuse_rejects, review
from .prepare.cover_notes import review_terms
from .prepare.loading import load_files
from .prepare.notes import Note
from .store import Outcome, Store


@dataclass(frozen=True)
class Files:
    inputs: tuple[Input, ...]
    losses: tuple[str, ...] = ()  # a sentence on each replaced file that lost too many rows


def ingest(store: Store, any_currency: bool = False) -> Outcome[Files]:
    start = Outcome(None)
    loaded = load_files(store.warehouse, store.project, not store.is_trial, any_currency)
    notes = list(loaded.notes)
    stale = stale_close(store.warehouse)
    if stale and stale["month"] < store.as_of and not store.is_trial:
        text = f"The close of {stale['month']:%Y-%m} opens from a figure that was later restated."
        notes.append(Note("warning", text))
    return start.then("ingest", Files(tuple(loaded.inputs), tuple(loaded.losses)), notes)


def validate(store: Store, files: Outcome[Files], accept_loss: bool = False) -> Outcome[Ledger]:
    """Judge every row, and stop if too many are lost or bad."""
    inputs, losses = files.value.inputs, files.value.losses
    ledger = Ledger(store.warehouse, store.settings, inputs, store.as_of)
    ledger.validate()
    if not store.is_trial:
        counts = [{"table": table, **row} for table, row in ledger.row_counts.items()]
        store.stage({"run_inputs": [asdict(source) for source in inputs], "row_counts": counts})
        store.warehouse.run("results/stage_rows", run_id=store.run_id)
    try:
        if losses and not accept_loss:
            raise CheckFailedError(
                f"{' '.join(losses)} If that is intended, run again with --accept-loss."
            )
        refuse_rejects(ledger)
    except CheckFailedError:
        stage_notes(store, files.notes)  # the readers' doubts may explain it
        raise
    if store.is_trial:
        notes = [Note("warning", f"{loss} These figures may be too low.") for loss in losses]
    else:
        notes = [Note("note", f"{loss} That was accepted.") for loss in losses]
    return files.then("validate", ledger, notes)


def derive_gaps(store: Store, validated: Outcome[Ledger]) -> Outcome[Ledger]:
    ledger = validated.value
    ledger.derive_gaps()
    notes = (*review(ledger), *review_terms(ledger), *validated.notes)
    return replace(validated, notes=notes).then("gaps", ledger)


def stage_trail(store: Store) -> None:
    """While the ledger is still the run's own, which is until the roll-forward."""
    if not store.is_trial:
        staging.add_trail(store.warehouse, store.run_id)


def stage_notes(store: Store, notes: Iterable[Note]) -> None:
    store.stage({"notes": [{"position": n, **asdict(note)} for n, note in enumerate(notes, 1)]})

"""Re-perform a run from the warehouse alone, and tell tampering from a changed method."""

import re
from typing import Any

from ....schemas.errors import InputError
from ....schemas.rows import READER_VERSION
from ....warehouse import chain
from ....warehouse.connection import Row, Warehouse
from ....warehouse.inputs import inputs_of, reader_of
from ....warehouse.runs import find_run
from .provenance import code_changes, processor_changes, todays_code
from .recomputing import project_stored_models, refit, reread
from .stored_models import CLAIMS_WITHIN, has_older_models

# What each basis shows. The rest is only as sound as the chain.
_RECOMPUTED = {
    "refit": ["each row's status, the gaps, the choice and fit of each model, and every result"],
    "stored model": [
        "each row's status, the gaps and the payments, from the stored rows",
        f"the claims to come, from the stored models, to within {CLAIMS_WITHIN:.1%}",
        "the cash flows, reserves and totals, from the stored monthly claims, to the cent",
        "that the roll-forward leads from the opening provision to this one, to the cent",
    ],
}
_SEALED_ONLY = {
    "refit": [],
    "stored model": [
        "the choice of each model, its parameters and its tests",
        "the cost of a claim, the claims' split by month, and the part that is not yet reported",
        "the ranges, prices and early warnings, and the wording of problems and reasons",
        "the roll-forward's split into lines and causes",
    ],
}
_CAUTION = (
    "Someone who can write to the warehouse can change what is only sealed, and seal it again. "
    "Only a hash that was kept elsewhere, given as --head, rules out such a forgery."
)
_ROUNDING_CAUTION = (
    "An edit as small as those differences, if it was sealed again, would look the same. "
    "A hash that was kept elsewhere, given as --head, rules that out."
)


def verify_run(warehouse: Warehouse, name: str, head: str | None = None) -> dict[str, Any]:
    """The verdict is "verified", "altered", "method changed" or "not reproduced"."""
    head = _as_hash(head)
    altered = chain.alterations(warehouse)
    links: list[Row] = []
    result: dict[str, Any] = {
        "run_id": name,
        "status": None,
        "provision": None,
        "recomputed_provision": None,
        "closes": [],
        "differences": [],
        "rounding": [],
        "code_changes": [],
        "processor_changes": [],
        "basis": None,
        "release": None,
        "recomputed": [],
        "sealed_only": [],
    }
    try:
        links = chain.links(warehouse)
        if head and head not in (link["hash"] for link in links):
            altered.append(f"the chain does not pass through {head}: it was cut short or rebuilt")
        _reperform(warehouse, name, result)
    except Exception as error:
        # An edited record can make any step fail, and so can code that did not write it.
        if not altered and result["status"] is None:
            raise
        result["differences"].append(f"the run could not be recomputed: {error}")
    if altered:
        verdict = "altered"
    elif result["differences"]:
        # Stored models must give their figures under any release, so new code excuses only a refit.
        is_excused = result["code_changes"] and result["basis"] != "stored model"
        verdict = "method changed" if is_excused else "not reproduced"
    else:
        verdict = "verified"
    caution = _CAUTION if result["sealed_only"] else None
    if verdict == "verified" and result["rounding"]:
        caution = caution or _ROUNDING_CAUTION
    return {
        "verdict": verdict,
        **result,
        "altered": altered,
        "chain_head": links[-1]["hash"] if links else None,
        "covered_by_head": _is_covered(links, head, result) if head else None,
        "caution": caution,
    }


def _as_hash(head: str | None) -> str | None:
    if head is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", head.strip()):
        raise InputError(f"--head {head!r} is not a chain hash, which has 64 hexadecimal digits")
    return head and head.strip().lower()


def _reperform(warehouse: Warehouse, name: str, result: dict[str, Any]) -> None:
    """Fills in `result` as it goes, so that a failure keeps what was found before it."""
    run = find_run(warehouse, name)
    result |= {key: run.record[key] for key in ("run_id", "status", "provision")}
    result |= {"closes": run.view("closes", "close_id"), "code_changes": code_changes(run.record)}
    result["processor_changes"] = processor_changes(run.record)
    result["release"] = run.record["code_version"]
    if run.record["status"] != "succeeded":
        return
    # A run of this very code cannot have older models or loads, whatever its rows now say.
    is_ours = run.record["code_hash"] == todays_code()["code_hash"]
    basis = "stored model" if not is_ours and has_older_models(run) else "refit"
    files = inputs_of(warehouse, run.run_id)
    older = [f for f in files if not is_ours and reader_of(warehouse, [f]) < READER_VERSION]
    result |= {"basis": basis, "recomputed": _RECOMPUTED[basis], "sealed_only": _SEALED_ONLY[basis]}
    if basis == "refit" and result["code_changes"]:
        result["sealed_only"] = ["the wording of reasons, warnings and findings"]
    if older:
        names = ", ".join(file.file for file in older)
        text = f"the rows that an earlier release read from {names}, which are not read again"
        result["sealed_only"] = [*result["sealed_only"], text]
    result["differences"] += reread(run, [file for file in files if file not in older])
    result["recomputed_provision"], found = (
        refit(run, not result["code_changes"], not result["processor_changes"])
        if basis == "refit"
        else project_stored_models(run)
    )
    result["differences"] += found.differences
    result["rounding"] = found.rounding


def _is_covered(links: list[Row], head: str, result: dict[str, Any]) -> bool:
    """Whether the kept hash came after the run and its closes. It vouches for nothing later."""
    own = {("run", result["run_id"]), *(("close", str(c["close_id"])) for c in result["closes"])}
    for link in links:
        own.discard((link["kind"], link["subject"]))
        if link["hash"] == head:
            return not own
    return False

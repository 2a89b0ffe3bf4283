"""Re-perform a run from the warehouse alone, and tell tampering from a changed method."""

import re
from typing import Any

from ....schemas.errors import InputError
from ....warehouse import chain
from ....warehouse.connection import Row, Warehouse
from ....warehouse.runs import find_run
from .provenance import code_changes
from .recomputing import recompute, reread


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
        "code_changes": [],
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
        verdict = "method changed" if result["code_changes"] else "not reproduced"
    else:
        verdict = "verified"
    return {
        "verdict": verdict,
        **result,
        "altered": altered,
        "chain_head": links[-1]["hash"] if links else None,
        "covered_by_head": _is_covered(links, head, result) if head else None,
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
    if run.record["status"] == "succeeded":
        result["differences"] += reread(run)
        provision, differences = recompute(run, same_code=not result["code_changes"])
        result["recomputed_provision"] = provision
        result["differences"] += differences


def _is_covered(links: list[Row], head: str, result: dict[str, Any]) -> bool:
    """Whether the kept hash came after the run and its closes. It vouches for nothing later."""
    own = {("run", result["run_id"]), *(("close", str(c["close_id"])) for c in result["closes"])}
    for link in links:
        own.discard((link["kind"], link["subject"]))
        if link["hash"] == head:
            return not own
    return False

"""The hash chain over runs, closes and withdrawals.

Each link holds the digest of its subject's rows, and a hash of that digest with the link before.
A run's digest takes in the digests of the files that it read.

`require_intact` guards whatever reads a figure. `alterations` is the whole check, which takes
longer with each run: `close` and `verify` make it.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from weakref import WeakKeyDictionary

import duckdb
import pyarrow as pa

from ..schemas.errors import CheckFailedError
from .checksum import checksum
from .connection import Row, Warehouse
from .digests import columns_of, digest_rows
from .inputs import LOAD_TABLES, load_digest, load_of, stored_bytes
from .migrate import public_views, view_definitions
from .staging import RUN_TABLES

_SUBJECTS = {
    "run": ("runs", "run_id"),
    "close": ("closes", "close_id"),
    "withdrawal": ("withdrawals", "withdrawal_id"),
}
_MOST_NAMED = 3
_UNREADABLE = (duckdb.ProgrammingError, duckdb.DataError)
# What was found on each connection: "results intact", "all intact" or "altered". Nobody else can
# write while a connection is open, so it is checked once.
_FOUND = WeakKeyDictionary[Warehouse, str]()


def _sha256(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()


def _digest(
    warehouse: Warehouse, kind: str, subject: str, known: Mapping[str, str] | None = None
) -> str:
    table, key = _SUBJECTS[kind]
    if kind != "run":
        return digest_rows(warehouse, [table], f"{key}::TEXT", subject)
    loads = warehouse.select(
        "SELECT l.load_id, l.role, l.sha256, l.reading_key, l.layout, l.records, l.digest "
        "FROM store.loads l JOIN store.run_inputs i USING (load_id) WHERE run_id = ? ORDER BY ALL",
        subject,
    )
    own = digest_rows(warehouse, [table, *RUN_TABLES], key, subject, known)
    return _sha256(own, *(value for load in loads for value in load.values()))


def links(warehouse: Warehouse) -> list[Row]:
    return warehouse.select("FROM store.chain ORDER BY position")


def seal(
    warehouse: Warehouse, kind: str, subject: object, known: Mapping[str, str] | None = None
) -> str:
    """Add a link for rows that were just written, and return the chain's new head.

    `known` has the digests of those of a run's tables that were written earlier.
    """
    before = links(warehouse)
    digest = _digest(warehouse, kind, str(subject), known)
    head = _sha256(before[-1]["hash"] if before else "", kind, subject, digest)
    link = {"position": len(before) + 1, "kind": kind, "subject": str(subject), "digest": digest}
    # A checksum vouches for all that came before, so it needs a check of that.
    if _FOUND.get(warehouse, "altered") != "altered":
        link["checksum"] = checksum(warehouse, head)
    warehouse.insert("store.chain", [{**link, "hash": head}])
    return head


def require_intact(warehouse: Warehouse) -> None:
    """Refuse a warehouse whose results, closes or views are not as they were sealed.

    A caller who has asked for `alterations` knows them, and may read on.
    """
    if warehouse in _FOUND:
        return
    if _is_as_last_sealed(warehouse):
        _FOUND[warehouse] = "results intact"
    else:
        _refuse(warehouse, alterations(warehouse))


def require_rows_intact(warehouse: Warehouse, run_id: str) -> None:
    """The same, and also for the source rows and the gaps behind one run."""
    require_intact(warehouse)
    if _FOUND[warehouse] == "results intact":
        _refuse(warehouse, _collected([_altered_rows(warehouse, run_id)]))


def require_load_intact(warehouse: Warehouse, load_id: int, file: str) -> None:
    """For the stored rows of a file, which stand in for reading it again."""
    load = load_of(warehouse, load_id) | {"load_id": load_id, "file": file}
    _refuse(warehouse, list(_altered_load(warehouse, load)))


def alterations(warehouse: Warehouse) -> list[str]:
    """Everything in the warehouse that is no longer as it was sealed."""
    checks = (_altered_files, _stray_rows, _broken_links, _unsealed_rows, _altered_views)
    found = _collected(check(warehouse) for check in checks)
    _FOUND[warehouse] = "altered" if found else "all intact"
    return found


def _collected(checks: Iterable[Iterator[str]]) -> list[str]:
    found: list[str] = []
    for check in checks:
        try:
            found += check
        except _UNREADABLE as error:
            found.append(f"a table was altered: {str(error).splitlines()[0]}")
    return list(dict.fromkeys(found))


def _refuse(warehouse: Warehouse, found: list[str]) -> None:
    if not found:
        return
    _FOUND.pop(warehouse, None)
    more = f"; and {len(found) - _MOST_NAMED:,} more" if found[_MOST_NAMED:] else ""
    raise CheckFailedError(
        "the warehouse was edited outside garansi, so its figures cannot be trusted: "
        f"{'; '.join(found[:_MOST_NAMED])}{more}. Restore warehouse.duckdb from a backup. "
        "`garansi verify` shows what differs."
    )


def _is_as_last_sealed(warehouse: Warehouse) -> bool:
    with suppress(*_UNREADABLE, KeyError):
        head, chain = "", links(warehouse)
        if not chain:
            return not warehouse.select(
                "SELECT run_id FROM store.runs UNION ALL SELECT run_id FROM store.closes"
            )
        for link in chain:
            head = _sha256(head, link["kind"], link["subject"], link["digest"])
            if link["hash"] != head:
                return False
        if chain[-1]["checksum"] == checksum(warehouse, head):
            return not any(_altered_views(warehouse))
    return False


def _altered_load(warehouse: Warehouse, load: Row) -> Iterator[str]:
    if load_digest(warehouse, load["load_id"]) != load["digest"]:
        yield f"the stored rows of {load['file']} were altered"


def _altered_rows(warehouse: Warehouse, run_id: str) -> Iterator[str]:
    query = "FROM store.run_inputs JOIN store.loads USING (load_id) WHERE run_id = ?"
    for load in warehouse.select(query, run_id):
        yield from _altered_load(warehouse, load)
    for link in warehouse.select("FROM store.chain WHERE kind = 'run' AND subject = ?", run_id):
        if link["digest"] != _digest(warehouse, "run", run_id):
            yield f"the record of run {run_id} was altered"


def _name(warehouse: Warehouse, kind: str, subject: str) -> str:
    query = "SELECT strftime(month, '%Y-%m') AS month FROM store.closes WHERE close_id::TEXT = ?"
    closes = warehouse.select(query, subject) if kind == "close" else []
    return f"{kind} {subject}" + (f" ({closes[0]['month']})" if closes else "")


def _altered_files(warehouse: Warehouse) -> Iterator[str]:
    for load in warehouse.rows("inputs/loads"):
        yield from _altered_load(warehouse, load)
        content = hashlib.sha256()
        try:
            for piece in stored_bytes(warehouse, load["sha256"]):
                content.update(piece)
        except (OSError, LookupError, TypeError, ValueError, pa.ArrowException):
            content.update(b"unreadable")
        if content.hexdigest() != load["sha256"]:
            yield f"the stored copy of {load['file']} no longer has its hash"


def _stray_rows(warehouse: Warehouse) -> Iterator[str]:
    """Rows of no file, which the next file to be loaded might take for its own."""
    for table in LOAD_TABLES.values():
        if warehouse.select(f"FROM store.{table} ANTI JOIN store.loads USING (load_id) LIMIT 1"):
            yield f"rows were added to the stored {table}"


def _broken_links(warehouse: Warehouse) -> Iterator[str]:
    before = ""
    for link in links(warehouse):
        kind, subject = link["kind"], link["subject"]
        if link["hash"] != _sha256(before, kind, subject, link["digest"]):
            yield f"the chain is broken at {_name(warehouse, kind, subject)}"
        elif kind not in _SUBJECTS or link["digest"] != _digest(warehouse, kind, subject):
            yield f"the record of {_name(warehouse, kind, subject)} was altered"
        before = link["hash"]


def _unsealed_rows(warehouse: Warehouse) -> Iterator[str]:
    for kind, (own, key) in _SUBJECTS.items():
        tables = (own, *RUN_TABLES) if kind == "run" else (own,)
        keys = " UNION ".join(f"SELECT {key}::TEXT AS subject FROM store.{t}" for t in tables)
        query = f"({keys}) EXCEPT SELECT subject FROM store.chain WHERE kind = ? ORDER BY 1"
        for row in warehouse.select(query, kind):
            yield f"{_name(warehouse, kind, row['subject'])} is not in the chain"


def _altered_views(warehouse: Warehouse) -> Iterator[str]:
    """Public views that no longer give the rows that the shipped definitions give.

    DuckDB rewrites a view's text as it stores it, and differently in each version. So equal text
    only saves the comparison of rows, and different text proves nothing.
    """
    found = view_definitions(warehouse.connection)
    for name, definition in public_views().items():
        if name not in found:
            yield f"the view {name} was removed"
        elif found[name] != definition and not _gives_same_rows(warehouse, name, definition):
            yield f"the view {name} was altered"


def _gives_same_rows(warehouse: Warehouse, name: str, definition: str) -> bool:
    ours, theirs = f"({definition.split(' AS ', 1)[1].rstrip('; ')})", f"(FROM main.{name})"
    try:
        if columns_of(warehouse, ours) != columns_of(warehouse, theirs):
            return False
        return not warehouse.select(
            f"({ours} EXCEPT ALL {theirs}) UNION ALL ({theirs} EXCEPT ALL {ours}) LIMIT 1"
        )
    except (duckdb.BinderException, duckdb.CatalogException, duckdb.ConversionException):
        return False

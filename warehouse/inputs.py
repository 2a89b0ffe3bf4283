"""The stored copies of users' files: their bytes, and their rows as read."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import pyarrow as pa

from ..schemas.errors import InputError
from ..schemas.rows import READER_VERSION, Batch, Layout
from ..schemas.sources import Role
from .connection import Row, Warehouse
from .digests import digest_rows
from .pipelining import ahead

_PIECE = 8 << 20
# The table that stores each part of a batch.
LOAD_TABLES = {
    "repairs": "repairs",
    "units": "units",
    "readings": "readings",
    "rates": "rates",
    "problems": "load_problems",
}


@dataclass(frozen=True)
class Input:
    """One file of one run. A later position corrects an earlier one."""

    position: int
    role: Role
    file: str
    sha256: str
    load_id: int
    in_folder: bool


def inputs_of(warehouse: Warehouse, run_id: str) -> list[Input]:
    rows = warehouse.select(
        "SELECT * EXCLUDE (run_id) FROM store.run_inputs WHERE run_id = ? ORDER BY position", run_id
    )
    return [Input(**row) for row in rows]


def latest_inputs(warehouse: Warehouse) -> list[Input]:
    """The files of the last run that published a figure."""
    last = warehouse.select(
        "SELECT run_id FROM store.runs WHERE status = 'succeeded' ORDER BY number DESC LIMIT 1"
    )
    return inputs_of(warehouse, last[0]["run_id"]) if last else []


def restored_inputs(warehouse: Warehouse) -> list[Input]:
    return [Input(**row) for row in warehouse.rows("inputs/restored")]


def versions_of(warehouse: Warehouse, role: Role, file: str) -> list[Input]:
    """What successful runs have read under one name, newest first."""
    return [Input(**row) for row in warehouse.rows("inputs/versions", role=role, file=file)]


def store_bytes(warehouse: Warehouse, path: Path, name: str, sha256: str) -> None:
    if warehouse.select("SELECT 1 FROM store.file_pieces WHERE sha256 = ? LIMIT 1", sha256):
        return
    seen = hashlib.sha256()
    with path.open("rb") as file:
        for number, piece in enumerate(iter(lambda: file.read(_PIECE), b"")):
            seen.update(piece)
            content = pa.compress(piece, "zstd", asbytes=True)
            row = {"sha256": sha256, "piece": number, "size": len(piece), "content": content}
            warehouse.insert("store.file_pieces", [row])
    if seen.hexdigest() != sha256:
        raise InputError(f"{name} changed while it was being read: run again once it is complete")


def stored_bytes(warehouse: Warehouse, sha256: str) -> Iterator[bytes]:
    query = "SELECT {} FROM store.file_pieces WHERE sha256 = ? {} ORDER BY piece"
    for row in warehouse.select(query.format("piece, size", ""), sha256):
        stored = warehouse.select(query.format("content", "AND piece = ?"), sha256, row["piece"])
        yield pa.decompress(stored[0]["content"], row["size"], "zstd", asbytes=True)


def find_load(warehouse: Warehouse, role: Role, sha256: str, reading_key: str) -> int | None:
    found = warehouse.select(
        "SELECT load_id FROM store.loads WHERE role = ? AND sha256 = ? AND reading_key = ?",
        role,
        sha256,
        reading_key,
    )
    return found[0]["load_id"] if found else None


def load_of(warehouse: Warehouse, load_id: int) -> Row:
    """A load's `records`, `digest` and `layout`."""
    row = warehouse.select(
        "SELECT records, digest, layout FROM store.loads WHERE load_id = ?", load_id
    )[0]
    return {**row, "layout": json.loads(row["layout"])}


def headers_of(warehouse: Warehouse, load_id: int) -> dict[str, str]:
    """The header of each column that was read, by its meaning. A sum's terms are joined by +."""
    headers: dict[str, list[str]] = {}
    for column in load_of(warehouse, load_id)["layout"]["columns"]:
        if column["meaning"]:
            headers.setdefault(column["meaning"], []).append(column["header"])
    return {meaning: " + ".join(terms) for meaning, terms in headers.items()}


def rate_not_one(warehouse: Warehouse, rates: Input, currency: str) -> int | None:
    """The first line that gives this currency another rate than 1."""
    query = (
        "SELECT min(line) AS n FROM store.rates WHERE load_id = ? AND currency = ? AND rate <> 1"
    )
    line: int | None = warehouse.select(query, rates.load_id, currency)[0]["n"]
    return line


def reader_of(warehouse: Warehouse, inputs: Iterable[Input]) -> int:
    """The version of the oldest reader that made one of these loads."""
    versions = (load_of(warehouse, i.load_id)["layout"].get("reader", 1) for i in inputs)
    return min(versions, default=READER_VERSION)


def add_rows(warehouse: Warehouse, batches: Iterable[Batch]) -> tuple[int, int]:
    """Store a file's rows under a new load id. Returns that id and how many records there were."""
    next_id = "SELECT coalesce(max(load_id), 0) + 1 AS id FROM store.loads"
    load_id: int = warehouse.select(next_id)[0]["id"]
    records = 0
    warehouse.expect_rows(0)  # with further threads, DuckDB would write each batch twice
    for batch in ahead(batches):
        for part, table in LOAD_TABLES.items():
            if (rows := getattr(batch, part)) is not None:
                ids = pa.repeat(pa.scalar(load_id, pa.int32()), len(rows))
                warehouse.insert(f"store.{table}", rows.append_column("load_id", ids))
                records += len(rows) if part != "problems" else 0
    warehouse.expect_rows(records)
    return load_id, records


def add_load(
    warehouse: Warehouse,
    load_id: int,
    records: int,
    source: tuple[Role, str, str],
    layout: Layout,
    sealed: bool,
) -> None:
    """Complete a load. `source` is its role, file hash and reading key."""
    row = dict(zip(("role", "sha256", "reading_key"), source, strict=True))
    warehouse.insert(
        "store.loads",
        [
            {
                **row,
                "load_id": load_id,
                "layout": json.dumps(asdict(layout)),
                "records": records,
                "digest": load_digest(warehouse, load_id) if sealed else "",
            }
        ],
    )


def load_digest(warehouse: Warehouse, load_id: int) -> str:
    return digest_rows(warehouse, LOAD_TABLES.values(), "load_id", load_id)

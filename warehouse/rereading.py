"""Holding a second reading of a stored file against the rows that the first one left."""

from collections.abc import Iterable

from ..schemas.rows import Batch
from .connection import Warehouse
from .inputs import LOAD_TABLES


def differing_lines(warehouse: Warehouse, load_id: int, batches: Iterable[Batch]) -> list[int]:
    """The lines of the file whose stored rows are not the ones in `batches`."""
    execute = warehouse.connection.execute
    for table in LOAD_TABLES.values():
        execute(
            f"CREATE OR REPLACE TEMP TABLE reread_{table} AS "
            f"SELECT * EXCLUDE (load_id) FROM store.{table} LIMIT 0"
        )
    for batch in batches:
        for part, table in LOAD_TABLES.items():
            warehouse.insert(f"reread_{table}", getattr(batch, part) or [])
    lines: set[int] = set()
    for table in LOAD_TABLES.values():
        old = f"(SELECT * EXCLUDE (load_id) FROM store.{table} WHERE load_id = $1)"
        new = f"(FROM reread_{table})"
        query = f"SELECT line FROM (({old} EXCEPT ALL {new}) UNION ALL ({new} EXCEPT ALL {old}))"
        lines.update(row["line"] or 0 for row in warehouse.select(query, load_id))
        execute(f"DROP TABLE reread_{table}")
    return sorted(lines)

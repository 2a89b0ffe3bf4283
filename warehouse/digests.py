"""SHA-256 digests of stored rows, whatever their order on disk.

A row is written out as `name=length:value` for each column that is not NULL, in the order of the
names. So a migration that adds an empty column changes no digest.
"""

import hashlib
from collections.abc import Iterable

from .connection import Warehouse


def columns_of(warehouse: Warehouse, table: str) -> list[str]:
    result = warehouse.connection.execute(f"SELECT * FROM {table} LIMIT 0")
    return [column[0] for column in result.description]


def digest_rows(warehouse: Warehouse, tables: Iterable[str], key: str, value: object) -> str:
    """One digest of the rows, in all of `tables`, whose column `key` holds `value`."""
    digest = hashlib.sha256()
    for table in sorted(tables):
        fields = ", ".join(
            f"""'{name}=' || strlen("{name}"::TEXT) || ':' || "{name}"::TEXT"""
            for name in sorted(columns_of(warehouse, f"store.{table}"))
            if name != "digest"
        )
        # Sorting within buckets by first byte keeps every piece small, however long the table.
        result = warehouse.connection.execute(
            f"SELECT sha256(string_agg(hash, '' ORDER BY hash)) FROM ("
            f"  SELECT sha256(concat_ws(',', {fields})) AS hash FROM store.{table} WHERE {key} = ?"
            f") GROUP BY hash[:2] ORDER BY hash[:2]",
            [value],
        )
        for (bucket,) in result.fetchall():
            digest.update(f"{table}:{bucket}\n".encode())
    return digest.hexdigest()

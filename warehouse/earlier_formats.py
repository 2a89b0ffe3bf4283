"""Comparing a run with its recomputation, though the warehouse has gained columns since."""

from functools import cache

import duckdb

from .connection import Warehouse
from .digests import columns_of
from .migrate import MIGRATIONS
from .staging import RUN_TABLES


@cache
def _first_columns() -> frozenset[tuple[str, str]]:
    with duckdb.connect() as first:
        first.execute(min(MIGRATIONS.glob("*.sql")).read_text(encoding="utf-8"))
        query = "SELECT table_name, column_name FROM duckdb_columns() WHERE schema_name = 'store'"
        return frozenset(first.execute(query).fetchall())


def unstage_later_additions(warehouse: Warehouse, run_id: str) -> None:
    """Empty the staged tables and columns that a later migration added, where the run has none.

    Those of the first format are always compared, so that an edit cannot pass by emptying one.
    """
    for table in RUN_TABLES:
        later = [
            c for c in columns_of(warehouse, f"store.{table}") if (table, c) not in _first_columns()
        ]
        for column in later:
            filled = f'FROM store.{table} WHERE run_id = ? AND "{column}" IS NOT NULL LIMIT 1'
            if not warehouse.select(filled, run_id):
                warehouse.connection.execute(
                    f"DELETE FROM staged_{table}"
                    if column == "run_id"
                    else f'UPDATE staged_{table} SET "{column}" = NULL'
                )

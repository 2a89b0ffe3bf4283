"""A quick checksum of every run's results and of the closes.

Each link of the chain keeps the checksum of its moment, so one query tells that nothing has changed
since. It proves no edit: another format, or another DuckDB, gives another checksum too. Where it
differs, the SHA-256 digests decide.
"""

import hashlib

from .connection import Warehouse

# These have a row for each source line or unit, and would make every command slower each month.
_LONG = (
    *("file_pieces", "repairs", "units", "readings", "load_problems"),
    *("rejections", "problems", "run_repairs", "run_units", "exposures", "gaps"),
)


def checksum(warehouse: Warehouse, head: str) -> str:
    """`head` is the hash of the chain's last link, which stands for the chain's own table."""
    tables = warehouse.select(
        "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'store' ORDER BY ALL"
    )
    names = [row["table_name"] for row in tables if row["table_name"] not in (*_LONG, "chain")]
    quoted = ('"' + name.replace('"', '""') + '"' for name in names)
    sums = ", ".join(f"(SELECT sum(hash(hash(t))) FROM store.{name} t)" for name in quoted)
    found = warehouse.connection.execute(f"SELECT {sums}").fetchall()
    return hashlib.sha256(repr((head, tables, found)).encode()).hexdigest()

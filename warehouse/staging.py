"""A run's results wait in temporary tables, to be published or compared with what was published."""

from collections.abc import Mapping

from .connection import Row, Warehouse

# Every table, beside `runs` itself, that holds rows of a run.
RUN_TABLES = (
    "run_inputs",
    "row_counts",
    "cost_totals",
    "rejections",
    "problems",
    "run_repairs",
    "run_units",
    "exposures",
    "gaps",
    "notes",
    "segments",
    "totals",
    "fits",
    "fit_tests",
    "renewal_curves",
    "warranty_cost",
    "usage_cost",
    "common_shocks",
    "reliability",
    "covariate_effects",
    "alerts",
    "cohorts",
    "triangles",
    "payments",
    "effects",
    "findings",
    "run_off",
    "cash_flows",
    "adjustments",
    "campaigns",
    "recoveries",
    "exchange_rates",
    "rollforward",
    "estimate_changes",
)
# The trail from each source line to the gaps. These are long, and no model has a say in them.
TRAIL_TABLES = ("run_repairs", "run_units", "exposures", "gaps")


def clear(warehouse: Warehouse) -> None:
    for table in RUN_TABLES:
        warehouse.connection.execute(
            f"CREATE OR REPLACE TEMP TABLE staged_{table} AS FROM store.{table} LIMIT 0"
        )


def stage(warehouse: Warehouse, run_id: str, tables: Mapping[str, list[Row]]) -> None:
    for table, rows in tables.items():
        warehouse.insert(f"staged_{table}", [{"run_id": run_id, **row} for row in rows])


def add_trail(warehouse: Warehouse, run_id: str, to_store: bool = False) -> None:
    """Stage the ledger's trail, or write it straight `to_store`, which saves a long copy."""
    warehouse.run("results/trail", run_id=run_id)
    for table in TRAIL_TABLES:
        target = f"store.{table}" if to_store else f"staged_{table}"
        warehouse.select(f"INSERT INTO {target} SELECT ?, * FROM trail_{table}", run_id)


def staged(warehouse: Warehouse, table: str) -> list[Row]:
    return warehouse.select(f"FROM staged_{table}")


def stored(warehouse: Warehouse, table: str, run_id: str) -> list[Row]:
    return warehouse.select(f"FROM store.{table} WHERE run_id = ? ORDER BY ALL", run_id)


def count_differences(warehouse: Warehouse, table: str, run_id: str) -> int:
    """How many rows are staged but not stored, or stored but not staged."""
    new, old = f"(FROM staged_{table})", f"(FROM store.{table} WHERE run_id = $1)"
    query = (
        f"SELECT count(*) AS n FROM (({new} EXCEPT ALL {old}) UNION ALL ({old} EXCEPT ALL {new}))"
    )
    return int(warehouse.select(query, run_id)[0]["n"])


def publish(warehouse: Warehouse) -> None:
    """Copy what is staged into the store. Nobody sees it until the transaction commits."""
    for table in RUN_TABLES:
        warehouse.connection.execute(f"INSERT INTO store.{table} FROM staged_{table}")

"""Taking a file that was loaded by mistake out of later runs. Earlier runs keep it."""

from ..schemas.errors import InputError
from .chain import seal
from .closes import now
from .connection import Row, Warehouse
from .inputs import latest_inputs


def withdrawn(warehouse: Warehouse) -> dict[str, str]:
    """The hash and the name of each file that is withdrawn now."""
    rows = warehouse.select(
        "SELECT sha256, arg_max(file, withdrawal_id) AS file FROM store.withdrawals "
        "GROUP BY sha256 HAVING arg_max(withdrawn, withdrawal_id) ORDER BY max(withdrawal_id)"
    )
    return {row["sha256"]: row["file"] for row in rows}


def all_withdrawals(warehouse: Warehouse) -> list[Row]:
    """Each withdrawal, and each taking back of one, oldest first."""
    return warehouse.select(
        "SELECT w.*, c.hash AS chain_hash FROM store.withdrawals w LEFT JOIN store.chain c "
        "ON c.kind = 'withdrawal' AND c.subject = w.withdrawal_id::TEXT ORDER BY withdrawal_id"
    )


def withdraw(warehouse: Warehouse, file: str, reason: str, by: str, undo: bool) -> Row:
    """Withdraw the content that the last run read under this name, or take a withdrawal back."""
    gone = withdrawn(warehouse)
    held = {i.file: i.sha256 for i in latest_inputs(warehouse) if i.sha256 not in gone}
    choices = {name: sha256 for sha256, name in gone.items()} if undo else held
    # A workbook is withdrawn whole, under the name of the first of its listed sheets.
    file = next((name for name in choices if name.startswith(f'{file}, sheet "')), file)
    if file not in choices:
        state = "withdrawn" if undo else "in use"
        raise InputError(
            f"{file} is not {state}. The files that are: {', '.join(choices) or 'none'}"
        )
    with warehouse.transaction():
        number = warehouse.select("SELECT count(*) + 1 AS n FROM store.withdrawals")[0]["n"]
        row = {
            "withdrawal_id": number,
            "file": file,
            "sha256": choices[file],
            "withdrawn": not undo,
        }
        row |= {"reason": reason, "made_by": by, "made_at": now()}
        warehouse.insert("store.withdrawals", [row])
        seal(warehouse, "withdrawal", number)
    return row

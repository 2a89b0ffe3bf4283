"""Pandera contracts for the rows that a reserve may rest on.

Values are converted before they get here, because one value that cannot be coerced would hide the
other failures in its column. Each check looks at one column, so a row is reported once per cause.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from .errors import InputError

try:
    import pandera.pandas as pa
    from pandera.config import CONFIG, ValidationDepth, config_context
except ValueError as error:
    raise InputError(f"Pandera refuses a PANDERA_ environment variable: {error}") from None


@contextmanager
def _every_check() -> Iterator[None]:
    """Environment variables can turn Pandera's checks off, or hand them to another backend."""
    # Pandera reads the choice of backend from its global settings alone.
    backend, CONFIG.use_narwhals_backend = CONFIG.use_narwhals_backend, False
    try:
        with config_context(
            validation_enabled=True,
            validation_depth=ValidationDepth.SCHEMA_AND_DATA,
            use_narwhals_backend=False,
        ):
            yield
    finally:
        CONFIG.use_narwhals_backend = backend


def _holds(reason: str) -> pa.Column:
    return pa.Column(bool, pa.Check.equal_to(True, error=reason))


def _present(reason: str) -> pa.Column:
    check = pa.Check(lambda values: values.notna(), error=reason, ignore_na=False)
    return pa.Column(checks=check, nullable=True)


def _not_negative(reason: str) -> pa.Column:
    return pa.Column(float, pa.Check.ge(0, error=reason), nullable=True)


MOST_REPAIRS_ON_A_ROW = 1_000_000

# A row is rejected for the first column that it fails.
CONTRACTS = {
    "units": pa.DataFrameSchema(
        {
            "unit": _present("no unit"),
            "sold": _holds("no sale date or age, and none can be estimated"),
            "age": _not_negative("negative age"),
            "quantity": _not_negative("negative quantity"),
        }
    ),
    "repairs": pa.DataFrameSchema(
        {
            "unit": _present("no unit"),
            "known_unit": _holds("unknown unit"),
            "age": _not_negative("negative age"),
            "date": _holds("repair before the sale"),
            "has_age": _holds("the repair has only a date, and its unit has no sale date"),
            "count": pa.Column(
                float,
                [
                    pa.Check.ge(0, error="negative count"),
                    pa.Check.le(MOST_REPAIRS_ON_A_ROW, error="count above a million"),
                ],
                nullable=True,
            ),
        }
    ),
    "readings": pa.DataFrameSchema(
        {
            "unit": _present("no unit"),
            "known_unit": _holds("unknown unit"),
            "age": _not_negative("reading before the sale"),
            "has_age": _holds("the reading has only a date, and its unit has no sale date"),
            "usage": _not_negative("negative usage"),
        }
    ),
}

# The input column that a derived column stands for.
_INPUT_COLUMN = {"known_unit": "unit", "has_age": "date"}


def breaches(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The `id`, `column` and `reason` of each row that breaks the table's contract."""
    contract = CONTRACTS[table]
    try:
        with _every_check():
            contract.validate(rows, lazy=True, inplace=True)
    except pa.errors.SchemaErrors as errors:
        cases = errors.failure_cases
        if cases["index"].isna().any():
            raise  # the frame has the wrong shape, which no input file can cause
        rank = {name: place for place, name in enumerate(contract.columns)}
        cases = cases.assign(rank=cases["column"].map(rank)).sort_values("rank", kind="stable")
        cases = cases.drop_duplicates("index")
        return pd.DataFrame(
            {
                "id": rows["id"].to_numpy()[cases["index"].to_numpy(dtype=int)],
                "column": cases["column"].replace(_INPUT_COLUMN).to_numpy(),
                "reason": cases["check"].to_numpy(),
            }
        )
    return pd.DataFrame({"id": [], "column": [], "reason": []})

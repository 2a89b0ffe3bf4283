"""How a view's columns are stored in the team's database, so that no value is altered."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from ....schemas.errors import InputError

_PLAIN: list[tuple[Callable[[pa.DataType], bool], Any]] = [
    (pa.types.is_boolean, sa.Boolean),
    (pa.types.is_integer, sa.BigInteger),
    (pa.types.is_floating, sa.Double),
    (pa.types.is_date, sa.Date),
    (pa.types.is_timestamp, sa.DateTime),
]


@dataclass(frozen=True)
class Column:
    name: str
    type: Any
    convert: Callable[[Any], Any] | None = None

    def values(self, batch: pa.RecordBatch) -> list[Any]:
        values: list[Any] = batch[self.name].to_pylist()
        if (convert := self.convert) is None:
            return values
        return [None if value is None else convert(value) for value in values]


def column_for(field: pa.Field, dialect: str) -> Column:
    """JSON is text in the warehouse, and stays so. A type with no match becomes JSON text too."""
    name, kind = field.name, field.type
    if name == "run_id":
        return Column(name, sa.String(32))  # some databases index no text of any length
    if pa.types.is_decimal(kind):
        number = sa.Numeric(kind.precision, kind.scale)
        return Column(name, number, _held_by_sqlite if dialect == "sqlite" else None)
    if pa.types.is_string(kind):
        return Column(name, sa.UnicodeText(), _without_nul if dialect == "postgresql" else None)
    if dialect == "postgresql" and pa.types.is_list(kind) and pa.types.is_string(kind.value_type):
        return Column(name, sa.ARRAY(sa.Text), lambda texts: [x and _without_nul(x) for x in texts])
    for fits, plain in _PLAIN:
        if fits(kind):
            return Column(name, plain())
    return Column(name, sa.UnicodeText(), lambda x: json.dumps(x, ensure_ascii=False, default=str))


def _without_nul(text: str) -> str:
    """PostgreSQL's text cannot hold the character 0."""
    return text.replace("\0", "\ufffd")


def _held_by_sqlite(amount: Decimal) -> Decimal:
    """SQLite has no decimal type. Its floats give back any amount of up to 15 digits."""
    if Decimal(repr(float(amount))) != amount:
        raise InputError(f"SQLite would round the amount {amount:,}. Use a database with decimals")
    return amount

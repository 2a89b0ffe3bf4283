"""The tables that garansi keeps in the team's database, and the transaction that fills them.

Tables are emptied and filled, never dropped, so that grants and the team's own views on them stay.
Each has an index whose name marks it as garansi's. No table without that mark is touched.
"""

import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq
import sqlalchemy as sa

from ....intake.time_limit import TimeIsUpError
from ....schemas.errors import InputError
from ....warehouse.closes import now
from .columns import Column, column_for

RECEIPT = "garansi_published"  # one row: whose figures these are, and up to which link of its chain
_RECEIPT_COLUMNS = (
    Column("chain_hash", sa.String(64)),
    Column("name", sa.UnicodeText()),
    Column("published_at", sa.DateTime()),
)
_BATCH = 20_000


@dataclass
class Copy:
    """Written by one thread, and given up by another."""

    engine: sa.Engine
    schema: str | None
    files: Mapping[str, Path]
    project: str
    chain: Sequence[str]
    driver: Any = None
    is_given_up: bool = False

    def write(self) -> None:
        dialect = self.engine.dialect.name
        layouts: dict[str, Sequence[Column]] = {
            view: [column_for(field, dialect) for field in pq.read_schema(file)]
            for view, file in self.files.items()
        }
        with self.engine.begin() as connection:
            self.driver = connection.connection.dbapi_connection
            if dialect == "sqlite":  # whose driver would begin only at the first changed row
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            present = self._own_tables(connection, [RECEIPT, *layouts])
            receipt = self._table(connection, RECEIPT, _RECEIPT_COLUMNS, present)
            self._sign(connection, receipt)
            tables = [self._table(connection, *layout, present) for layout in layouts.items()]
            for table in tables:
                connection.execute(table.delete())
                self._fill(connection, table, layouts[table.name])
            self._go_on()

    def _go_on(self) -> None:
        if self.is_given_up:
            raise TimeIsUpError

    def _own_tables(self, connection: sa.Connection, names: Sequence[str]) -> dict[str, set[str]]:
        """The columns of those of `names` that exist, once each is found to be garansi's."""
        inspector = sa.inspect(connection)
        if self.schema and not inspector.has_schema(self.schema):
            connection.execute(sa.schema.CreateSchema(self.schema))
        present = [name for name in names if inspector.has_table(name, self.schema)]
        foreign = [
            name
            for name in present
            if not any(
                re.fullmatch(rf"garansi_[0-9a-f]{{8}}_{name}", index["name"] or "")
                for index in inspector.get_indexes(name, self.schema)
            )
        ]
        if foreign:
            raise InputError(
                f"it has tables that garansi did not make ({', '.join(foreign)}), so nothing was "
                "written. Name a `schema` or a database that is for this project alone"
            )
        return {n: {c["name"] for c in inspector.get_columns(n, self.schema)} for n in present}

    def _table(
        self,
        connection: sa.Connection,
        name: str,
        columns: Sequence[Column],
        present: Mapping[str, set[str]],
    ) -> sa.Table:
        """Made if it is absent, and given the columns that a later release has added."""
        table = sa.Table(
            name, sa.MetaData(), *(sa.Column(c.name, c.type) for c in columns), schema=self.schema
        )
        if name not in present:
            # The random part keeps it apart from the index of a copy that the team has renamed.
            mark = f"garansi_{secrets.token_hex(4)}_{name}"
            sa.Index(mark, table.columns.get("run_id", table.columns[0]))
            table.create(connection)
            return table
        quoted = connection.dialect.identifier_preparer.format_table(table)
        for column in table.columns:
            if column.name not in present[name]:
                addition = sa.schema.CreateColumn(column).compile(connection)
                connection.exec_driver_sql(f"ALTER TABLE {quoted} ADD {addition}")
        return table

    def _sign(self, connection: sa.Connection, receipt: sa.Table) -> None:
        """Only a warehouse whose chain holds the last copy's hash may replace that copy."""
        last = connection.execute(receipt.select().with_for_update()).first()
        if last and last.chain_hash not in self.chain:
            raise InputError(
                f'it holds figures of "{last.name}" that this warehouse lacks, so nothing was '
                f"written. Name another `schema`; or, to replace them, delete the row in {RECEIPT}"
            )
        row = {"chain_hash": self.chain[-1], "name": self.project, "published_at": now()}
        connection.execute((receipt.update() if last else receipt.insert()).values(row))

    def _fill(self, connection: sa.Connection, table: sa.Table, columns: Sequence[Column]) -> None:
        names = [column.name for column in columns]
        for rows in self._batches(table.name, columns):
            if connection.dialect.driver == "psycopg":
                self._stream(table.name, names, rows)
            else:
                connection.execute(table.insert(), [dict(zip(names, r, strict=True)) for r in rows])

    def _batches(self, view: str, columns: Sequence[Column]) -> Iterator[Iterator[tuple[Any, ...]]]:
        with pq.ParquetFile(self.files[view]) as file:
            for batch in file.iter_batches(_BATCH):
                self._go_on()
                yield zip(*(column.values(batch) for column in columns), strict=True)

    def _stream(self, view: str, names: Sequence[str], rows: Iterator[tuple[Any, ...]]) -> None:
        """PostgreSQL's COPY, which is many times as fast as its INSERT."""
        from psycopg.sql import SQL, Identifier

        target = Identifier(*filter(None, (self.schema, view)))
        statement = SQL("COPY {} ({}) FROM STDIN").format(
            target, SQL(", ").join(map(Identifier, names))
        )
        with self.driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)

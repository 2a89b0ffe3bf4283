"""The ledger: the temporary tables in which one run judges its rows and derives its gaps.

A connection holds one ledger at a time, so making a new one ends the last.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..schemas.errors import InputError
from ..schemas.names import DEFAULT_NAME
from ..schemas.settings import Settings
from ..schemas.tables import breaches
from ..schemas.warranty import DAYS_PER_MONTH
from ..schemas.words import COST_KINDS, NO_ID
from .connection import Row, Warehouse
from .inputs import Input, headers_of, load_of, reader_of
from .lines import amounts_of, cost_kind
from .naming import choose_segments, pool_rare, refuse_too_many, settle_names
from .terms import Pair, extension_rows, segment_rows, term_rows

Columns = dict[str, NDArray[Any]]

_SALE_SHARE = {"start": 0.0, "middle": 0.5, "end": 1.0}
_VALIDATION_BATCH = 500_000  # Pandera needs about 150 MB for this many rows
_STREAM_BATCH = 100_000
_NO_ROWS = dict.fromkeys(("read", "accepted", "duplicate", "rejected", "dropped"), 0)


def _cut(batch: pa.RecordBatch) -> list[pa.RecordBatch]:
    starts = np.unique(batch["segment"].to_numpy(), return_index=True)[1]
    return [batch[start:stop] for start, stop in pairwise([*starts, len(batch)])]


class Ledger:
    def __init__(
        self, warehouse: Warehouse, settings: Settings, inputs: Sequence[Input], as_of: date
    ) -> None:
        self.warehouse = warehouse
        self.settings = settings
        self.inputs = inputs
        self.as_of = as_of
        roles = [source.role for source in inputs]
        self.has_units = "units" in roles or settings.repairs.shape != "log"
        self.reader = reader_of(warehouse, inputs)
        self.headers = {i.position: headers_of(warehouse, i.load_id) for i in inputs}
        self.pooled: list[Row] = []  # the spellings of components that were too rare to stand alone
        self._termed: set[Pair] = set()
        self._parameters = {
            "as_of": as_of,
            "reader": self.reader,
            "has_lines": self.reader > 1 and settings.repairs.has_lines,
            "cost_of": settings.repairs.cost_of,
            "repairs_add": settings.repairs.later_rows == "add",
            "units_add": settings.units.later_rows == "add",
            "cost_kinds": COST_KINDS,
            "no_id": NO_ID,
            "day": settings.day,
            "month": settings.day and settings.day * DAYS_PER_MONTH,
            "sale_share": _SALE_SHARE[settings.sale_timing],
            "complete_from": settings.repairs.complete_from,
            "complete_through": settings.repairs.complete_through,
            "default_name": DEFAULT_NAME,
            "shape": settings.repairs.shape,
            "sales_totals": settings.units.shape == "sales-totals",
            "no_units": not self.has_units,
            "has_readings": "readings" in roles,
            "several_files": roles.count("repairs") > 1,
            "covers_all": settings.repairs.covers == "all",
            "leaves": settings.leaves,
            "covariates": ["".join(name.split()).lower() for name in settings.model.covariates],
        }

    def rows(self, script: str, **parameters: Any) -> list[Row]:
        return self.warehouse.rows(script, **self._parameters, **parameters)

    def columns(self, script: str, **parameters: Any) -> Columns:
        found = self.warehouse.run(script, **self._parameters, **parameters).fetchnumpy()
        return {name: np.asarray(values) for name, values in found.items()}

    def by_segment(self, script: str, **parameters: Any) -> Iterator[tuple[int, pa.Table]]:
        """Stream a result that is sorted by `segment`, so that it is never in memory whole."""
        batches = self.warehouse.stream(script, _STREAM_BATCH, **self._parameters, **parameters)
        pieces = (piece for batch in batches for piece in _cut(batch))
        for segment, own in groupby(pieces, key=lambda piece: piece["segment"][0].as_py()):
            yield segment, pa.Table.from_batches(list(own))

    def _run(self, script: str) -> None:
        self.warehouse.run(f"ledger/{script}", **self._parameters)

    def validate(self) -> None:
        """Give every row read a status, and note the bad values on the rows that are kept."""
        loads = (load_of(self.warehouse, source.load_id) for source in self.inputs)
        self.warehouse.expect_rows(sum(load["records"] for load in loads))
        self._run("begin")
        self.warehouse.insert("inputs", [self._described(source) for source in self.inputs])
        names = settle_names(self.rows("ledger/spellings"), self.settings.repairs.merge)
        if self.reader > 1:
            names, self.pooled = pool_rare(names, self.settings)
        self.warehouse.insert("names", names)
        self._run("unit_rows")
        self._check("units")
        self._run("fleet")
        self._run("repair_rows")
        self._check("repairs")
        self._check("readings")
        self._run("statuses")
        self._add_terms([(row["product"], row["component"]) for row in self.rows("ledger/pairs")])
        self._run("placed_lines")
        if any(source.role == "rates" for source in self.inputs):
            self._convert()
        self._join_lines()
        self._run("claims")
        self._run("meter")
        if not all(cover.is_plain for _, cover in self.settings.warranty.all_covers()):
            self._run("cover")
        self._run("problems")
        self._run("costs")

    def _described(self, source: Input) -> Row:
        header = self.headers[source.position].get("cost", "")
        row = {name: getattr(source, name) for name in ("position", "role", "file", "load_id")}
        return row | {"cost_header": header, "cost_kind": cost_kind(source.file, header)}

    def _add_terms(self, pairs: Sequence[Pair]) -> None:
        new = [pair for pair in pairs if pair not in self._termed]
        self.warehouse.insert("terms", term_rows(self.settings, new))
        self.warehouse.insert("extensions", extension_rows(self.settings, new, self.as_of))
        self._termed.update(new)

    def _convert(self) -> None:
        if not (missing := self.rows("ledger/convert")):
            return
        first, *others = missing
        why = "the claims to come are valued at the rate of the as-of date's month"
        if first["file"]:
            why = f"{first['file']}, line {first['line']} needs it"
        more = ", ".join(f"{row['currency']} for {row['month']:%Y-%m}" for row in others[:6])
        raise InputError(
            f"[rates] has no rate of {first['currency']} for {first['month']:%Y-%m}, and {why}."
            + (f" Also missing: {more}" if others else "")
            + (f", and {len(others) - 6:,} more." if others[6:] else "." * bool(others))
        )

    def _join_lines(self) -> None:
        repairs, patterns = self.settings.repairs, self.rows("ledger/lines")
        meant = {p["cost_header"]: amounts_of(p, repairs) for p in patterns if p["is_joined"]}
        if repairs.cost_of == "claim":
            meant = {own.get("cost", ""): "totals" for own in self.headers.values()}
        totals, running = ([h for h in meant if meant[h] == k] for k in ("totals", "running"))
        self.rows("ledger/join_lines", totals=totals, running=running)

    def _check(self, table: str) -> None:
        batches = self.warehouse.stream(f"ledger/check_{table}", _VALIDATION_BATCH)
        for found in [breaches(table, batch.to_pandas()) for batch in batches]:
            rows = pa.Table.from_pandas(found.assign(table=table), preserve_index=False)
            self.warehouse.insert("breaches", rows)

    def derive_gaps(self) -> None:
        claims = self.rows("ledger/products")
        pairs = choose_segments(claims, self.settings)
        if self.reader > 1:
            refuse_too_many(claims, pairs)
        self.warehouse.insert("segments", segment_rows(self.settings, pairs, self.as_of))
        self._add_terms(pairs)
        self._run("gaps")

    @cached_property
    def row_counts(self) -> dict[str, dict[str, int]]:
        """For each table: rows read, and how many were accepted, duplicate, rejected or dropped."""
        counts = {row.pop("table"): row for row in self.rows("ledger/row_counts")}
        return {"repairs": dict(_NO_ROWS), **dict(sorted(counts.items()))}

    def cost_totals(self) -> list[Row]:
        """The cost that was read, and then each part of it by what became of it."""
        return self.warehouse.select(
            "SELECT kind, rows, cost FROM cost_totals_now ORDER BY position"
        )

    def problems(self) -> list[Row]:
        return self.warehouse.select(
            "SELECT * EXCLUDE (position) FROM all_problems ORDER BY position, line, 3, reason"
        )

    def components(self) -> dict[str, int]:
        rows = self.warehouse.select(
            "SELECT component, count(*) AS rows FROM accepted GROUP BY ALL ORDER BY ALL"
        )
        return {row["component"]: row["rows"] for row in rows}

    def mark_new_units(self, run_id: str | None, since: date) -> None:
        self.warehouse.run("segments/mark_new", run_id=run_id, since=since)

    def names(self, kind: str) -> list[str]:
        """The products or the components that the data name."""
        rows = self.warehouse.select(
            "SELECT DISTINCT name FROM names WHERE kind = ? ORDER BY name", kind
        )
        return [row["name"] for row in rows] or [DEFAULT_NAME]

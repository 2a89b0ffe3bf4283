"""Tables of life data: times, how each is censored, and how many units share it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pydantic import ValidationError

from ...schemas.errors import InputError
from ...schemas.rows import Column, Layout
from ...schemas.sources import SourceSettings
from ..columns.headers import match_columns, position, recogniser, require
from ..columns.part import Part, among
from ..columns.status import StatusColumn, status_of
from ..columns.synonyms import LIFE_TABLE
from ..columns.table import Table
from ..formats.detection import open_grid
from ..grid import Chunk, Grid

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class LifeTable:
    """`count` units, watched from age `entry`, failed between `lower` and `upper`.

    The bounds are equal for an exact time. `upper` is infinite for a survivor, and `lower` is 0
    for a unit that had failed by its first inspection.
    """

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats
    layout: Layout
    lines: NDArray[np.int64]
    covariates: dict[str, NDArray[np.str_]]


def read_life_table(
    path: Path | str,
    *,
    columns: dict[str, str] | None = None,
    keep: dict[str, list[str]] | None = None,
    failed: list[str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    covariates: Sequence[str] = (),
) -> LifeTable:
    """`columns` names time, lower, upper, status, count or entry. A bad row raises InputError."""
    chosen = {"columns": columns or {}, "keep": keep or {}, "sheet": sheet, "decimal": decimal}
    try:
        settings = SourceSettings.model_validate(chosen)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg']}.") from None
    grid = open_grid(str(path), Path(path), settings, recogniser(LIFE_TABLE, settings.headers))
    grid = _with_header(grid)
    places = {name: position(grid, name, "covariate") for name in covariates}
    # A covariate's header may be a synonym, such as "age", and must not be taken for that.
    headers = ["" if i in places.values() else name for i, name in enumerate(grid.headers)]
    table = Table(grid, _columns(replace(grid, headers=headers), settings, bool(failed)), settings)
    status = StatusColumn(table, failed=failed or [])

    def watch(part: Part) -> None:
        status.add(part)
        if table.columns.keys().isdisjoint(["status", "upper"]) and "status" not in (columns or {}):
            _refuse_unnamed_status(part, list(places.values()))

    table.survey(watch)
    for value in failed or []:
        status.expect([value])
    pieces, lines, texts = [], [], {name: list[str]() for name in places}
    for whole in table.parts():
        part = Part(table, whole.chunk.where(pc.invert(whole.dropped)))
        pieces.append(_bounds(part, status))
        lines.append(part.chunk.lines.to_numpy())
        for name, index in places.items():
            cells = part.chunk.text(index)
            if (blank := pc.index(pc.is_null(cells), True).as_py()) >= 0:
                raise table.error(int(lines[-1][blank]), f'no value under "{name}".')
            texts[name] += cells.to_pylist()
    if not sum(piece.shape[1] for piece in pieces):
        raise InputError(f"{grid.name} has no rows{' that `keep` selects' if keep else ''}.")
    lower, upper, entry, count = np.concatenate(pieces, axis=1)
    layout, used = status.described(table.layout()), [grid.headers[i] for i in places.values()]
    shown = (Column(c.header, "covariate", "") if c.header in used else c for c in layout.columns)
    values = {name: np.array(own, str) for name, own in texts.items()}
    layout = replace(layout, columns=tuple(shown))
    return LifeTable(lower, upper, entry, count, layout, np.concatenate(lines), values)


def _with_header(grid: Grid) -> Grid:
    """A bare column of times has its first time where the header would be."""
    if len(grid.headers) > 1 or not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", grid.headers[0]):
        return grid

    def chunks() -> Iterator[Chunk]:
        cell = pa.array(grid.headers)
        yield Chunk(pa.array([grid.header_line]), cell, [cell], pa.nulls(1, pa.string()))
        yield from grid.chunks()

    form = re.sub(r"header on \w+ \d+", "no header", grid.format)
    return replace(grid, headers=["time"], chunks=chunks, format=form)


def _columns(grid: Grid, settings: SourceSettings, needs_status: bool) -> dict[str, int]:
    found = match_columns(grid, LIFE_TABLE, settings.headers)
    others = [i for i, header in enumerate(grid.headers) if header and i not in found.values()]
    if found.keys().isdisjoint(["time", "lower"]) and len(others) == 1 and "upper" not in found:
        found["time"] = others[0]
    require(grid, found, "time", "lower")
    if "lower" in found:
        require(grid, found, "upper")
    if needs_status:
        require(grid, found, "status")
    return found


def _refuse_unnamed_status(part: Part, covariates: list[int]) -> None:
    """With no status every row is a failure, which must not come of a header that is not known."""
    table = part.table
    for index, header in enumerate(table.grid.headers):
        if index not in (*table.columns.values(), *covariates):
            values = pc.unique(part.chunk.text(index)).drop_null().to_pylist()
            if any(status_of(value, header) == "survived" for value in values[:5]) and (
                len(values) <= 5
            ):
                raise InputError(
                    f'{table.grid.name}: "{header}" may tell failures from survivors. Name it as '
                    "the status column, or give an empty name if every row is a failure."
                )


def _bounds(part: Part, status: StatusColumn) -> Floats:
    columns = part.table.columns

    def numbers(meaning: str) -> Floats:
        endless = among(part.text(meaning), ["inf", "+inf", "infinity", "∞"] * (meaning == "upper"))
        part.required(meaning, pc.invert(endless))
        values = part.value(meaning).cast(pa.float64()).to_numpy(zero_copy_only=False)
        refuse(values < 0, meaning, "negative")
        return np.asarray(values, dtype=np.float64)

    def refuse(rows: NDArray[np.bool_], meaning: str, reason: str) -> None:
        part.reject(pa.array(rows), meaning, reason)

    time, lower, upper, entry, count = map(numbers, ("time", "lower", "upper", "entry", "count"))
    first = "lower" if "lower" in columns else "time"
    timed = ~np.isnan(time) & np.isnan(upper)
    lower = np.where(np.isnan(lower), time, lower)
    if "status" in columns:
        kind = pc.fill_null(status.kinds(part), "").to_numpy(zero_copy_only=False)
        refuse(np.isin(kind, ["", "start"]), "status", "no known status; list the failures' values")
    else:
        kind = np.where(np.isnan(upper) & ("upper" in columns), "survived", "failed")
        kind = np.where(timed & ("lower" in columns), "failed", kind)
    survived, left = np.isin(kind, ["survived", "end"]), kind == "left"
    refuse(np.isnan(lower) & (survived | np.isnan(upper)), first, "no time")
    refuse((kind == "interval") & np.isnan(upper), "status", "an interval with no upper bound")
    refuse(survived & (upper > lower), "upper", "an upper bound, yet the status is of a survivor")
    refuse(upper < lower, "upper", "below the lower bound")
    refuse(left & (lower > 0) & (lower < upper), first, "a lower bound, yet it is left-censored")
    upper = np.where(survived, np.inf, np.where(np.isnan(upper), lower, upper))
    lower = np.where(left | np.isnan(lower), 0.0, lower)
    refuse(entry > np.where(lower > 0, lower, upper), "entry", "later than the row's time")
    if "count" in columns:
        refuse(np.isnan(count), "count", "no count")
    _stop_at_fault(part)
    return np.stack([lower, upper, np.nan_to_num(entry), np.nan_to_num(count, nan=1.0)])


def _stop_at_fault(part: Part) -> None:
    index = pc.index(pc.is_valid(part.fault), True).as_py()
    if index >= 0:
        column, value = part.fault_column[index].as_py(), part.fault_value[index].as_py()
        cell = f'"{value or ""}" under "{column}": ' if column else ""
        raise part.table.error(part.chunk.lines[index].as_py(), f"{cell}{part.fault[index]}.")

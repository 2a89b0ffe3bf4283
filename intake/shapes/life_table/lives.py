"""From the rows of a life table to the bounds of each life."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pydantic import ValidationError

from ....schemas.errors import InputError
from ....schemas.rows import Column, Layout
from ....schemas.sources import SourceSettings
from ...columns.headers import position, recogniser, require, squeeze
from ...columns.part import Part, among
from ...columns.status import StatusColumn
from ...columns.table import KINDS, Table
from ...formats.detection import open_grid
from ...grid import Chunk, Grid
from ...values.durations import in_unit, time_unit
from .columns import DASHES, OPEN_ENDS, VOCABULARY, Cells, LifeColumns, life_status, mode_status

Floats = NDArray[np.float64]

_KINDS_OF_COUNT = ("failures", "suspensions")
_NOTHING = {
    "upper": OPEN_ENDS,
    "lower": [mark for mark in OPEN_ENDS if mark not in ("inf", "+inf", "infinity", "∞")],
    **dict.fromkeys(_KINDS_OF_COUNT, DASHES),
}
_CLOCK = r"(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)"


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
    """`columns` gives the headers of meanings in the vocabulary. A bad row raises InputError."""
    chosen = {"columns": columns or {}, "keep": keep or {}, "sheet": sheet, "decimal": decimal}
    try:
        settings = SourceSettings.model_validate(chosen)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg']}.") from None
    grid = open_grid(str(path), Path(path), settings, recogniser(VOCABULARY, settings.headers))
    grid = _without_clocks(_with_header(grid))
    places = {name: position(grid, name, "covariate") for name in covariates}
    # A covariate's header may be a synonym, such as "age", and must not be taken for that.
    headers = ["" if i in places.values() else name for i, name in enumerate(grid.headers)]
    cells = _cells(grid, settings.model_copy(update={"keep": _by_header(grid, settings)}))
    kept = [i for i, name in enumerate(grid.headers) if squeeze(name) in map(squeeze, keep or {})]
    matched = LifeColumns(replace(grid, headers=headers), cells, settings.headers, kept)
    found = {"status" if m == "mode" else m: index for m, index in matched.found.items()}
    if failed:
        require(grid, found, "status", hint="On the command line: --column status=HEADER.")
    are_times = found.keys().isdisjoint(["time", "lower"])
    kinds = KINDS | dict.fromkeys(_KINDS_OF_COUNT, "number" if are_times else "whole")
    table = Table(grid, found, settings, kinds)
    status = _Status(table, failed or [], "mode" in matched.found)
    table.survey(status.add)
    table.warnings += matched.doubts()
    for value in failed or []:
        status.expect([value])
    pieces = []
    for whole in table.parts():
        part = Part(table, whole.chunk.where(pc.invert(whole.dropped)))
        rows = _listed(part) if are_times else _bounds(part, status)
        if not are_times and not found.keys().isdisjoint(_KINDS_OF_COUNT):
            rows = _counted(part, rows, table.notes)
        _stop_at_fault(table, part)
        pieces.append(rows[:, np.argsort(rows[4], kind="stable")])
    lower, upper, entry, count, lines = np.concatenate(pieces, axis=1)
    if not len(lines):
        raise InputError(f"{grid.name} has no rows{' that `keep` selects' if keep else ''}.")
    if "suspensions" in found and "upper" in found:
        table.notes.append("a row's suspensions are taken to have lasted to its upper bound")
    is_bare = "status" in found and squeeze(table.header("status")) in ("censor", "cens")
    if is_bare and not failed and {"0", "1"} <= status.seen.keys():
        table.notes.append(
            f'1 under "{table.header("status")}" is read as a survivor. If it is a failure, as it '
            "often is in Minitab, give --failed 1"
        )
    values = {name: _covariate(table, cells[index], lines) for name, index in places.items()}
    layout, used = status.described(table.layout()), [grid.headers[i] for i in places.values()]
    shown = (Column(c.header, "covariate", "") if c.header in used else c for c in layout.columns)
    layout = replace(layout, columns=tuple(shown))
    return LifeTable(lower, upper, entry, count, layout, lines.astype(np.int64), values)


def _by_header(grid: Grid, settings: SourceSettings) -> dict[str, list[str]]:
    """The rules of `keep` that name a header; the others name a meaning, which is not yet known."""
    headers = set(map(squeeze, grid.headers))
    return {name: values for name, values in settings.keep.items() if squeeze(name) in headers}


def _covariate(table: Table, cells: Cells, lines: Floats) -> NDArray[np.str_]:
    texts = cells.texts.take(pc.index_in(pa.array(lines.astype(np.int64)), cells.lines))
    if (blank := pc.index(pc.is_null(texts), True).as_py()) >= 0:
        raise table.error(int(lines[blank]), f'no value under "{cells.header}".')
    return np.array(texts.to_pylist(), str)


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


def _without_clocks(grid: Grid) -> Grid:
    """A duration that was saved as text, such as 120:30:00, becomes a number."""

    def as_number(text: str | None, unit: str) -> str | None:
        if not (found := re.fullmatch(_CLOCK, text or "")):
            return text
        seconds = 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
        return f"{in_unit(seconds, unit):.15g}"

    def chunks() -> Iterator[Chunk]:
        for chunk in grid.chunks():
            cells, numeric = list(chunk.cells), dict(chunk.numeric)
            for index, header in enumerate(grid.headers):
                clocks = pc.match_substring_regex(texts := chunk.text(index), f"^{_CLOCK}$")
                if clocks.true_count:
                    unit = time_unit(header) or "hours"
                    cells[index] = pa.array([as_number(t, unit) or "" for t in texts.to_pylist()])
                    numeric[index] = pc.fill_null(clocks, False)
            yield replace(chunk, cells=cells, numeric=numeric)

    return replace(grid, chunks=chunks)


def _cells(grid: Grid, settings: SourceSettings) -> list[Cells]:
    table = Table(grid, {}, settings)
    chunks = [part.chunk.where(pc.invert(part.dropped)) for part in table.parts()]
    lines = pa.chunked_array([chunk.lines for chunk in chunks], pa.int64()).combine_chunks()
    if not len(lines):
        raise InputError(f"{grid.name} has no rows{' that `keep` selects' * bool(settings.keep)}.")
    return [
        Cells(header, pa.concat_arrays([chunk.text(index) for chunk in chunks]), lines)
        for index, header in enumerate(grid.headers)
    ]


class _Status(StatusColumn):
    """Knows the words of test reports too, and reads a failure mode as a status."""

    def __init__(self, table: Table, failed: list[str], is_mode: bool) -> None:
        super().__init__(table, failed=failed)
        self.is_mode = is_mode

    def kind(self, value: str) -> str | None:
        if self.listed:
            return super().kind(value)
        return (
            mode_status(value) if self.is_mode else life_status(value, self.table.header("status"))
        )


def _numbers(part: Part, meaning: str) -> Floats:
    """With NaN for a blank, and for a bound's open end."""
    is_open = among(part.text(meaning), _NOTHING.get(meaning, []))
    part.required(meaning, pc.invert(is_open))
    values = pc.if_else(is_open, None, part.value(meaning).cast(pa.float64()))
    part.reject(pc.fill_null(pc.less(values, 0), False), meaning, "negative")
    return np.asarray(values.to_numpy(zero_copy_only=False), dtype=np.float64)


def _bounds(part: Part, status: StatusColumn) -> Floats:
    """The lower and upper bounds, the entry, the count and the line of each row."""
    columns = part.table.columns

    def refuse(rows: NDArray[np.bool_], meaning: str, reason: str) -> None:
        part.reject(pa.array(rows), meaning, reason)

    meanings = ("time", "lower", "upper", "entry", "count")
    time, lower, upper, entry, count = (_numbers(part, meaning) for meaning in meanings)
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
    if "upper" in columns and squeeze(part.table.header("upper")).startswith("stateendtime"):
        # Weibull++ gives a suspension's time here, whatever its last inspection was.
        lower = np.where(survived & ~np.isnan(upper), upper, lower)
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
    lines = part.chunk.lines.to_numpy()
    return np.stack([lower, upper, np.nan_to_num(entry), np.nan_to_num(count, nan=1.0), lines])


def _counted(part: Part, bounds: Floats, notes: list[str]) -> Floats:
    """Each row's failures, and its suspensions, which lasted to the end of its interval."""
    failed, suspended = bounds.copy(), bounds.copy()
    failed[3], suspended[3] = (np.nan_to_num(_numbers(part, m)) for m in _KINDS_OF_COUNT)
    endless = np.isinf(bounds[1])
    if "failures" in part.table.columns:
        part.reject(pa.array(endless & (failed[3] > 0)), "failures", "failures with no upper bound")
    suspended[0], suspended[1] = np.where(endless, bounds[0], bounds[1]), np.inf
    falls = -np.diff(suspended[3])
    if len(falls) > 1 and falls.any() and (falls == failed[3, 1:]).all():
        suspended[3, :-1] = 0
        notes.append(
            f'"{part.table.header("suspensions")}" falls by each row\'s failures, '
            "so it is read as the units still working"
        )
    both = np.concatenate([failed, suspended], axis=1)
    return both[:, both[3] > 0]


def _listed(part: Part) -> Floats:
    """A column of the failures' times beside one of the survivors' times."""
    pieces = []
    for meaning in _KINDS_OF_COUNT:
        times, lines = _numbers(part, meaning), part.chunk.lines.to_numpy()
        upper = times if meaning == "failures" else np.full(len(times), np.inf)
        rows = np.stack([times, upper, np.zeros(len(times)), np.ones(len(times)), lines])
        pieces.append(rows[:, ~np.isnan(times)])
    return np.concatenate(pieces, axis=1)


def _stop_at_fault(table: Table, part: Part) -> None:
    index = pc.index(pc.is_valid(part.fault), True).as_py()
    if index >= 0:
        column, value = part.fault_column[index].as_py(), part.fault_value[index].as_py()
        cell = f'"{value or ""}" under "{column}": ' if column else ""
        raise table.error(part.chunk.lines[index].as_py(), f"{cell}{part.fault[index]}.")

"""A table's columns with what their headers speak of and what their cells are."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...schemas.errors import InputError
from ..formats.totals import data_chunks
from ..grid import Grid
from ..values.contents import are_dates
from ..values.currencies import Currencies
from ..values.dates import DateForm, DateSurvey
from ..values.numbers import STORED, NumberForm, NumberSurvey
from .header_words import notions

Floats = NDArray[np.float64]

NEARLY_ALL = 0.9
_MOST_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    texts: pa.Array
    stored: pa.Array  # whether the file holds the cell as a number
    from_1904: bool

    def says(self, *any_of: str) -> bool:
        return not notions(self.header).isdisjoint(any_of)

    @cached_property
    def values(self) -> pa.Array:
        return pc.unique(self.texts).drop_null()

    @property
    def filled(self) -> int:
        return int(len(self.texts) - self.texts.null_count)

    @cached_property
    def is_date(self) -> bool:
        is_event = self.says("failed", "reported", "delivered", "shipped", "in service", "expiry")
        digits_count = self.says("date") or (is_event and not self.says("id", "money", "quantity"))
        return are_dates(self.texts, digits_count)

    @cached_property
    def days(self) -> Floats:
        """The dates as numbers, with NaN where there is none."""
        survey, form = DateSurvey(self.from_1904), DateForm("day-first", "", self.from_1904)
        survey.add(self.texts, pa.repeat(0, len(self.texts)))
        with suppress(InputError):  # which the trial reading will report
            form = survey.decide("", None)
        return _floats(form.read(self.texts)[0].cast(pa.int32()))

    @cached_property
    def numbers(self) -> Floats | None:
        """None unless nearly every filled cell is a number or an amount."""
        if self.is_date or not self.filled:
            return None
        marked = pc.binary_join_element_wise(STORED, self.texts, "")
        cells, form = pc.if_else(self.stored, marked, self.texts), NumberForm("money", ".", "")
        if not pc.match_substring_regex(
            self.values[:50], r"^\W*\w{0,3}\W*\d[^a-z]*\w{0,3}$"
        ).true_count:
            return None
        survey = NumberSurvey("money", Currencies())
        survey.add(cells, pa.repeat(0, len(cells)))
        with suppress(InputError):
            form = survey.decide("", None)
        numbers = _floats(form.read(cells))
        return numbers if np.isfinite(numbers).sum() > 0.7 * self.filled else None

    @property
    def has_fractions(self) -> bool:
        return self.numbers is not None and bool((np.nan_to_num(self.numbers) % 1).any())

    @property
    def is_label(self) -> bool:
        """Whether the cells could be names or codes."""
        is_measure = self.numbers is not None and self.says("money", "total", "hours", "meter")
        is_count = self.numbers is not None and self.says("quantity")
        return bool(self.filled) and not (
            self.is_date or self.has_fractions or is_measure or is_count
        )

    @property
    def is_category(self) -> bool:
        """Whether the column sorts the rows into a few kinds."""
        return self.is_label and 1 < len(self.values) <= min(40, self.filled / 3)


@dataclass(frozen=True, eq=False)
class Sample:
    """The first rows of the files that make one table."""

    headers: list[str]
    columns: list[Column]

    def __len__(self) -> int:
        return len(self.columns[0].texts) if self.columns else 0

    @property
    def dates(self) -> list[Column]:
        return [column for column in self.columns if column.is_date]


def sample_of(grids: Sequence[Grid]) -> Sample:
    """The columns are those of the first grid. Another adds its rows if it has them all."""
    first = grids[0]
    headers = [header for header in first.headers if header and first.headers.count(header) == 1]
    texts: dict[str, list[pa.Array]] = {header: [] for header in headers}
    stored: dict[str, list[pa.Array]] = {header: [] for header in headers}
    rows = 0
    for grid in (grid for grid in grids if set(headers) <= set(grid.headers)):
        for chunk in data_chunks(grid, []) if rows < _MOST_ROWS else ():
            for header in headers:
                index = grid.headers.index(header)
                texts[header].append(chunk.text(index))
                stored[header].append(chunk.numeric.get(index, pa.repeat(False, len(chunk))))
            if (rows := rows + len(chunk)) >= _MOST_ROWS:
                break
    columns = [
        Column(
            header,
            pa.chunked_array(texts[header], pa.string()).combine_chunks(),
            pa.chunked_array(stored[header], pa.bool_()).combine_chunks(),
            first.from_1904,
        )
        for header in headers
    ]
    return Sample(first.headers, columns)


def share(holds: NDArray[np.bool_], *values: Floats) -> float:
    """The share of the rows with all these values in which something holds; NaN if none has."""
    known = np.isfinite(values).all(axis=0)
    return float(holds[known].mean()) if known.any() else np.nan


def follows(later: Floats, earlier: Floats) -> bool:
    return share(later >= earlier, later, earlier) >= NEARLY_ALL


def agree(one: Floats, other: Floats) -> bool:
    return share(np.abs(one - other) < 0.025, one, other) >= NEARLY_ALL


def _floats(values: pa.Array) -> Floats:
    return np.asarray(values.cast(pa.float64()).to_numpy(zero_copy_only=False), dtype=np.float64)

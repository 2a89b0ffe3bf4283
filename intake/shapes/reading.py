"""What every shape gives back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...schemas.rows import Batch, Layout
from ..columns.part import Part
from ..columns.table import Table


@dataclass(frozen=True)
class Reading:
    """A source that was read through once and found sound."""

    layout: Layout
    _table: Table
    _convert: Callable[[Part], Batch]

    def batches(self) -> Iterator[Batch]:
        """The typed rows in the file's order. A table with no rows gives no batch."""
        return map(self._convert, self._table.parts())

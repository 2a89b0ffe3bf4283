"""What a look inside a workbook tells before it is loaded.

The reader holds a sheet as one rectangle, so a stray far cell can ask for all memory. It gives
cells such as #REF! as blank, and does not say from which year the workbook counts its days.
"""

from dataclasses import dataclass, field

from ...schemas.errors import InputError
from .. import limits

Place = tuple[int, int]  # a row and a column, each from 0
Span = tuple[Place, Place]  # the first and the last cell of a merged range

UNCALCULATED = "#UNCALCULATED"


@dataclass
class SheetPreview:
    rows: int = 0
    columns: int = 0
    # The text of cells that the reader would give as blank, or as a result that was never one.
    texts: dict[Place, str] = field(default_factory=dict)
    formulas: dict[Place, str] = field(default_factory=dict)  # those whose result is in doubt
    merged: list[Span] = field(default_factory=list)  # where the reader does not give them


@dataclass
class Preview:
    sheets: dict[str, SheetPreview] = field(default_factory=dict)
    from_1904: bool = False

    def check_size(self, name: str) -> None:
        title = max(self.sheets, key=lambda t: self.sheets[t].rows * self.sheets[t].columns)
        largest = self.sheets[title]
        cells = sum(sheet.rows * sheet.columns for sheet in self.sheets.values())
        if cells > limits.WORKBOOK_CELLS:
            raise InputError(
                f'{name}: sheet "{title}" spans {largest.rows:,} rows by {largest.columns:,} '
                f"columns, and the limit is {limits.WORKBOOK_CELLS:,} cells for all sheets "
                "together. Delete stray cells, or export CSV."
            )

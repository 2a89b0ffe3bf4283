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


class Formulas:
    """Programs write a formula with no result, or with 0, for a spreadsheet to calculate."""

    def __init__(self, due_on_load: bool = False) -> None:
        self.due_on_load = due_on_load  # the workbook asks to be calculated when it is opened
        self.missing: dict[Place, str] = {}
        self.zeros: dict[Place, str] = {}
        self.calculated: set[int] = set()  # the columns in which some formula has a true result

    def add(self, place: Place, formula: str, result: str) -> None:
        if result in ("0", "0.0"):
            self.zeros[place] = formula
        elif result:
            self.calculated.add(place[1])
        else:
            self.missing[place] = formula

    def mark(self, sheet: SheetPreview) -> None:
        sheet.formulas |= self.missing
        sheet.texts |= dict.fromkeys(self.missing, UNCALCULATED)
        for place, formula in self.zeros.items():
            unproven = place[1] not in self.calculated
            if self.due_on_load or unproven:
                sheet.formulas[place] = formula
            if self.due_on_load and unproven:
                sheet.texts[place] = UNCALCULATED


@dataclass
class Preview:
    sheets: dict[str, SheetPreview] = field(default_factory=dict)
    from_1904: bool = False
    filled: int = 0  # cells in all sheets, or as many as the file's size allows

    def check_size(self, name: str) -> None:
        title = max(self.sheets, key=lambda t: self.sheets[t].rows * self.sheets[t].columns)
        largest = self.sheets[title]
        cells = sum(sheet.rows * sheet.columns for sheet in self.sheets.values())
        if cells > (most := limits.workbook_cells(self.filled)):
            raise InputError(
                f'{name}: sheet "{title}" spans {largest.rows:,} rows by {largest.columns:,} '
                f"columns, and the limit is {most:,} cells for all sheets "
                "together. Delete stray cells, or export CSV."
            )

"""How a grid's columns are to be read: the meaning and form of each, and which rows are kept."""

from collections.abc import Collection, Mapping
from datetime import date

from ...schemas.errors import InputError
from ...schemas.sources import SourceSettings
from ..grid import Grid
from ..values.dates import DateForm
from ..values.numbers import NumberForm
from .headers import position, squeeze

Filter = tuple[int, list[str], bool]  # a column, its values, and whether they are kept


class Plan:
    """What converting a chunk needs to know of the whole table. A survey fills in `forms`."""

    def __init__(
        self,
        grid: Grid,
        columns: Mapping[str, int],
        settings: SourceSettings,
        kinds: Mapping[str, str],
    ) -> None:
        self.grid, self.columns, self.settings = grid, columns, settings
        self.kinds = {**kinds, **{term: "money" for term in columns if term.startswith("cost+")}}
        self.forms: dict[str, DateForm | NumberForm] = {}
        self.placeholders: dict[str, list[date]] = {}
        self.filters: list[Filter] = [
            (self._filtered(header, setting), values, setting == "keep")
            for setting, rules in (("keep", settings.keep), ("drop", settings.drop))
            for header, values in rules.items()
        ]
        self.repair_filters: list[Filter] = []
        # The setting, a column and its values. Of two that match a row, the later one wins.
        self.marks = [
            (setting, self._filtered(header, setting), values)
            for setting, rules in settings.marks.items()
            for header, values in rules.items()
        ]

    def _filtered(self, header: str, setting: str) -> int:
        if header in self.columns and squeeze(header) not in map(squeeze, self.grid.headers):
            return self.columns[header]
        return position(self.grid, header, setting)

    def adds_up(self, meaning: str) -> bool:
        """Whether a cell that is merged over several rows must count only once."""
        is_totals = getattr(self.settings, "shape", None) == "sales-totals"
        return meaning.startswith(("cost", "credit")) or (meaning == "quantity" and is_totals)

    def others(self, beside: Collection[str] = ()) -> dict[str, int]:
        """The columns that have no meaning, or one of those `beside`, each under its own name."""
        taken = {index for meaning, index in self.columns.items() if meaning not in beside}
        others: dict[str, int] = {}
        for index, header in enumerate(self.grid.headers):
            if header and index not in taken:
                others[f"{header} ({index + 1})" if header in others else header] = index
        return others

    def header(self, meaning: str) -> str:
        return self.grid.headers[self.columns[meaning]]

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.grid.name}, line {line}: {cause}")

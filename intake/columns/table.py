"""A grid whose columns have meanings and forms.

The rows are gone through twice: to decide each column's form from all its cells, and to convert.
"""

from collections.abc import Callable, Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.rows import Column, Layout
from ...schemas.sources import RepairsSettings, SourceSettings
from ..formats.totals import data_chunks
from ..grid import Chunk, Grid
from ..values.currencies import CONVERT_COSTS, CONVERT_PRICES, Currencies, sign_in_header
from ..values.dates import DateForm, DateSurvey
from ..values.numbers import NumberSurvey
from .part import Part, among
from .placeholders import placeholders
from .plan import Filter, Plan
from .row_currencies import row_currencies

UNMET = "no row has"  # begins the note on a value that a setting lists and the file lacks

_MOST_BYTES_KEPT = 2**26  # of text
_DATES = "date reported sold usage_date observed_from observed_until ended made valued cover_end"
_NUMBERS = "age usage observed_from_age ended_age time lower upper entry"
KINDS = {
    **dict.fromkeys(_DATES.split(), "date"),
    **dict.fromkeys(_NUMBERS.split(), "number"),
    **dict.fromkeys(["cost", "credit", "price"], "money"),
    **dict.fromkeys(["count", "quantity"], "whole"),
}


class Table(Plan):
    """Call `survey` once; then `parts` gives the converted rows as often as it is asked."""

    def __init__(
        self,
        grid: Grid,
        columns: Mapping[str, int],
        settings: SourceSettings,
        kinds: Mapping[str, str] = KINDS,
    ) -> None:
        super().__init__(grid, columns, settings, kinds)
        self.notes, self.warnings = list(grid.notes), list(grid.warnings)
        self.currency: str | None = None
        self._sums_line = 0
        self._kept: list[Chunk] = []  # a larger file is read again

    def spare_units(self, is_no_repair: Callable[[Part], pa.Array]) -> None:
        """Where rows give units too, a filter on what only repairs have leaves the units in.

        Otherwise keeping one component would drop every unit that never failed.
        """
        of_units: set[int] = set()
        for chunk in data_chunks(self.grid, []) if self.filters else []:
            others = chunk.where(pc.and_(is_no_repair(Part(self, chunk)), pc.is_null(chunk.broken)))
            of_units |= {i for i, _, _ in self.filters if others.text(i).null_count < len(others)}
        of_units -= {self.columns.get(meaning) for meaning in ("status", "component", "cost")}
        of_units |= {self.columns[m] for m in ("unit", "product") if m in self.columns}
        self.repair_filters = [rule for rule in self.filters if rule[0] not in of_units]
        self.filters = [rule for rule in self.filters if rule[0] in of_units]

    def _rules(self) -> list[Filter]:
        return self.filters + self.repair_filters

    def survey(self, watch: Callable[[Part], None] | None = None) -> None:
        """Decide every column's form. `watch` sees the rows in use, as yet unconverted."""
        currencies, own = Currencies(), self.settings.converts_to
        # These must all be in one currency. Where costs are converted, that leaves the prices.
        money = [m for m in self.columns if self.kinds.get(m) == "money"]
        uniform = [m for m in money if m == "price" or not own]
        is_log = isinstance(self.settings, RepairsSettings)
        by_column = "currency" in self.columns and not own and (is_log or bool(money))
        surveys: dict[str, DateSurvey | NumberSurvey] = {}
        for meaning in self.columns:
            if kind := self.kinds.get(meaning):
                surveys[meaning] = (
                    DateSurvey(self.grid.from_1904)
                    if kind == "date"
                    else NumberSurvey(kind, currencies if meaning in uniform else Currencies())
                )
            if meaning in uniform and (sign := sign_in_header(self.header(meaning))):
                currencies.seen[sign] = self.grid.header_line
        read = used = 0
        unmet = {(i, value) for i, values, _ in self._rules() for value in values}
        unmet |= {(i, value) for _, i, values in self.marks for value in values}
        last: Chunk | None = None
        size = 0
        for chunk in data_chunks(self.grid, self.notes):
            last, size = chunk, size + chunk.raw.nbytes
            self._kept = [*self._kept, chunk] if size <= _MOST_BYTES_KEPT else []
            unmet -= {(i, v) for i, v in unmet if among(chunk.text(i), [v]).true_count}
            sound = pc.is_null(chunk.broken)
            part = Part(self, chunk.where(pc.and_not(sound, Part(self, chunk).dropped)))
            read, used = read + sound.true_count, used + len(part.chunk)
            for meaning, survey in surveys.items():
                survey.add(part.cells(meaning), part.chunk.lines)
            if by_column:
                currencies.add(part.cells("currency"), part.chunk.lines)
            if own:
                row_currencies(part, own)
            if watch:
                watch(part)
        if read and not used:
            self.warnings.append("`keep` and `drop` leave out every row")
        self.notes += [f'{UNMET} "{v}" under "{self.grid.headers[i]}"' for i, v in sorted(unmet)]
        under = [self.header(m) for m in ["currency"] * by_column + uniform]
        self.currency = currencies.only(
            self.grid.name + (f', column "{under[0]}",' if under else ""),
            CONVERT_COSTS if is_log and not own else CONVERT_PRICES,
        )
        for meaning, survey in surveys.items():
            where = f'{self.grid.name}, column "{self.header(meaning)}"'
            if isinstance(survey, DateSurvey):
                self.forms[meaning] = form = survey.decide(where, self.settings.date_order)
                self._find_placeholders(meaning, survey, form)
            else:
                self.forms[meaning] = survey.decide(where, self.settings.decimal)
            if doubt := survey.doubt:
                setting = "date_order" if isinstance(survey, DateSurvey) else "decimal"
                self.warnings.append(
                    f'how "{self.header(meaning)}" is read rests on {doubt} alone. Set `{setting}`'
                )
        if last is not None and len(last) and read > 1:
            self._pass_over_sums(Part(self, last.where(pc.equal(last.lines, last.lines[-1]))))

    def _find_placeholders(self, meaning: str, survey: DateSurvey, form: DateForm) -> None:
        texts = list(survey.counts)
        days = dict(zip(texts, form.read(pa.array(texts, pa.string()))[0].to_pylist(), strict=True))
        self.placeholders[meaning] = found = placeholders(days.values(), meaning)
        self.notes += [
            f'"{text}" under "{self.header(meaning)}" is not a date, '
            f"as on line {survey.lines[text]}"
            for text, day in days.items()
            if day in found
        ]

    def _pass_over_sums(self, last: Part) -> None:
        """A last row with no label is a totals row if it holds only numbers, and one adds up."""
        sums = {
            meaning: value
            for meaning in self.columns
            if self.kinds.get(meaning) in ("money", "whole")
            and (value := last.value(meaning)[0].as_py())
        }
        marks = ("unit", "date", "sold", "month", "time", "lower", "upper", "component", "claim")
        if not sums or any(last.text(meaning)[0].is_valid for meaning in marks):
            return
        totals = dict.fromkeys(sums, 0)
        for part in self.parts():
            for meaning in sums:
                totals[meaning] += pc.sum(part.value(meaning)).as_py() or 0
        if any(abs(totals[meaning] - 2 * value) < 0.01 for meaning, value in sums.items()):
            self._sums_line = last.chunk.lines[0].as_py()
            self.notes.append(f"passed over the totals row on line {self._sums_line}")

    def parts(self) -> Iterator[Part]:
        for chunk in self._kept or data_chunks(self.grid, []):
            yield Part(self, chunk.where(pc.not_equal(chunk.lines, self._sums_line)))

    def layout(self, unused: str = "not used") -> Layout:
        filtered = {index for index, _, _ in self._rules()}
        columns = []
        for index, header in enumerate(self.grid.headers):
            meanings = [meaning for meaning, at in self.columns.items() if at == index]
            for meaning in meanings:
                form = self.forms.get(meaning)
                described = form.description if form else "text"
                columns.append(Column(header, meaning.partition("+")[0], described))
            if header and not meanings:
                use = "keeps or drops rows" if index in filtered else unused
                if marking := [setting for setting, at, _ in self.marks if at == index]:
                    use = f"marks rows for {', '.join(f'`{setting}`' for setting in marking)}"
                columns.append(Column(header, None, use))
        remarks = tuple(self.notes), tuple(self.warnings)
        return Layout(self.grid.format, tuple(columns), self.currency, *remarks)

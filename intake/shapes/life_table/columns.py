"""Which column of a life table means what, and whether an unused one could change the fit."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from ....schemas.errors import InputError
from ...columns.headers import Vocabulary, match_columns, require, squeeze
from ...columns.status import status_of
from ...grid import Grid
from ...values.durations import time_unit

DASHES = ["*", ".", "•", "-", "–", "—"]
OPEN_ENDS = [*DASHES, "?", "-1", "−1", "-1.0", "-1.00", "-1,0", "-1,00", "n/a"]
OPEN_ENDS += ["inf", "+inf", "-inf", "infinity", "-infinity", "∞", "na", "nan", "null", "none"]

_TIMES = "days, hours, weeks, months, years, time"
_SCALES = f"{_TIMES}, age, minutes, seconds, cycles, kilocycles, kilometers, km, miles"


def _with(words: str, others: str = _SCALES) -> str:
    """Each word by itself, and before and after each of the others."""
    pairs = [(word, other) for word in words.split(", ") for other in others.split(", ")]
    return ", ".join([words, *(f"{a} {b}, {b} {a}" for a, b in pairs)])


_HOW_MANY = "number, number of, no, no of, num, n, qty, quantity, count, units, pcs"
VOCABULARY: Vocabulary = {
    "time": "time > age, life, lifetime, duration, time to failure, ttf, failure time, times, t, "
    "dis, days in service, state end time, time to f or s, time failed, time to event, "
    f"failure times > {_TIMES}, minutes, seconds, cycles, kilocycles > kilometers, "
    "kilometres, km, miles, mileage, distance, usage, copies",
    "lower": f"lower > lower bound, last inspected, last inspection, {_with('lower, left')}",
    "upper": f"upper > upper bound, {_with('upper, right')}",
    "status": "censored, censoring, censoring indicator, censor, cens, is censored, suspended, "
    "status, failed, failure, event, observed, state, delta, state f or s, f or s, "
    "censor code, censoring type, censor type > failures",
    "count": "count > counts, n, quantity, qty, frequency, freq, number in state > weight, number, "
    "units, number of units",
    "entry": "entry > entry age, entry time, truncation, left truncation, observed from, "
    "truncation time, age at entry, age at start",
    # These are told by their cells as well.
    "failures": "",
    "suspensions": "",
}
_COUNT_HEADERS = VOCABULARY["count"].replace(">", ",")
_FAILURES = _with("failures, failed, failure, fails, deaths, events, returns", _HOW_MANY)
_SUSPENSIONS = _with(
    "suspensions, suspended, suspension, censored, right censored, survivors, survived, surviving, "
    "withdrawn, withdrawals, removed, unfailed, passed, running",
    _HOW_MANY,
)
_STARTS = _with("start, from, begin", f"{_SCALES}, interval")
_ENDS = _with("end, to, stop", f"{_SCALES}, interval")
_AT_RISK = re.compile("atrisk|tested|ontest|inspected$|samplesize|entering|remaining|population")
_COUNTS = re.compile(
    r"\b(qty|quantity|counts?|freq\w*|pcs|pieces|anzahl|jumlah|how many|(number|no|num) (of|in))\b"
    r"|^#( ?(of )?(units|items|parts))?$|^(items|specimens|samples|cases|multiplicity|wt)$"
)
_MODE = re.compile("mode|cause|defect|fault|mechanism|reason|failuretype|failurecode|failedpart")
_ENTRY = re.compile("start|entry|enter|begin|initial|trunc|from|previous|prior|last ")
# Whole numbers under such a header name a unit or its conditions.
_LABEL = re.compile(
    r"\b(id|no|nr|num|number|serial|sn|unit|item|specimen|sample|obs\w*|row|index|order|rank|group"
    r"|subset|batch|lot|plant|site|line|type|mode|model|year|temp\w*|celsius|volt\w*|load|stress)\b"
)
_MORE_WORDS = {
    "failed": "ng nok notok bad defective defect faulty fractured fracture cracked ruptured "
    "worn leaked returned ausfall ausgefallen defekt rusak gagal",
    "survived": "pass passed good intact runout none nofail nofault nodefect withdrawn removed "
    "stillrunning operating operational functional functioning surviving susp rc io",
}
_MORE = {word: kind for kind, words in _MORE_WORDS.items() for word in words.split()}


def life_status(value: str, header: str) -> str | None:
    """As `status_of`, with the words of test reports."""
    return status_of(value, header) or _MORE.get(squeeze(value))


def mode_status(value: str) -> str:
    """A failure mode names a failure, and a survivor has none."""
    is_word = len(value) > 1 and not value.isdigit()  # "C" may be the third mode
    survived = is_word and life_status(value, "") == "survived"
    return "survived" if survived or value.lower() in ("", "0", *OPEN_ENDS) else "failed"


@dataclass(frozen=True, eq=False)
class Cells:
    """One column, in the rows that are used."""

    header: str
    texts: pa.Array
    lines: pa.Array

    @cached_property
    def values(self) -> list[str]:
        """The distinct ones, with "" for a blank."""
        return [value or "" for value in pc.unique(self.texts)[:1000].to_pylist()]

    @cached_property
    def numbers(self) -> list[float]:
        """The distinct numbers, roughly read; none if most cells are something else."""
        filled = [value for value in self.values if value and value.lower() not in OPEN_ENDS]
        bare = [re.sub(r"[., ](?=\d{3}\b)", "", value).replace(",", ".") for value in filled]
        found = [float(v) for v in bare if re.fullmatch(r"\d*\.?\d+([eE][-+]?\d+)?", v)]
        return found if 2 * len(found) >= len(bare) else []

    @property
    def is_whole(self) -> bool:
        return bool(self.numbers) and all(number.is_integer() for number in self.numbers)

    @property
    def kinds(self) -> set[str | None]:
        return {life_status(value, self.header) for value in self.values if value}

    @property
    def has_gaps(self) -> bool:
        """Whether some cells name something and others say that there is nothing."""
        return len({mode_status(value) for value in self.values}) > 1

    def is_headed(self, names: str) -> bool:
        bare = re.sub(r"[(\[].*[)\]]$", "", self.header)
        return squeeze(bare) in {squeeze(name) for name in names.split(",")}

    def example(self) -> str:
        at = max(pc.index(pc.invert(pc.is_in(self.texts, pa.array(["1", None]))), True).as_py(), 0)
        return f'"{self.header}" ("{self.texts[at].as_py() or ""}" on line {self.lines[at]})'


class LifeColumns:
    """`found` gives each meaning's position. Besides the vocabulary's, a meaning may be "mode"."""

    def __init__(
        self, grid: Grid, cells: list[Cells], named: dict[str, str], settled: Collection[int]
    ) -> None:
        """`settled` are the columns that options use in some other way."""
        self.grid, self.cells, self.named, self.settled = grid, cells, named, settled
        self.found = match_columns(grid, dict.fromkeys(VOCABULARY, ""), named)
        self._take_counts_by_kind()
        taken = dict.fromkeys(self.found, "")
        if "failures" in self.found:
            taken |= {"status": "", "count": ""}
        free = ["" if i in self.found.values() else h for i, h in enumerate(grid.headers)]
        rest = Grid(grid.name, grid.format, free, grid.chunks, grid.header_line)
        self.found |= match_columns(rest, VOCABULARY, dict.fromkeys(named, "") | taken)
        self._take_times()
        self._take_status()
        if self._lacks("count", "failures"):
            self._take(
                "count", [i for i, c in self._unused() if c.is_whole and _COUNTS.search(_words(c))]
            )

    def _unused(self) -> list[tuple[int, Cells]]:
        used = {*self.found.values(), *self.settled}
        cells = [(i, c) for i, c in enumerate(self.cells) if i not in used and any(c.values)]
        return [(i, c) for i, c in cells if self.grid.headers[i] or not c.header]

    def _lacks(self, *meanings: str) -> bool:
        return all(m not in self.found and m not in self.named for m in meanings)

    def _take(self, meaning: str, indices: list[int]) -> None:
        if len(indices) > 1:
            one, two = (self.cells[index].header for index in indices[:2])
            option = "status" if meaning == "mode" else meaning
            raise InputError(
                f'{self.grid.name}: both "{one}" and "{two}" could be the {option} column. '
                f'Say which: --column "{option}={one}".'
            )
        if indices:
            self.found[meaning] = indices[0]

    def _headed(self, names: str) -> list[int]:
        return [i for i, cells in self._unused() if cells.numbers and cells.is_headed(names)]

    def _take_counts_by_kind(self) -> None:
        """A lone column of 0 and 1 is a status; beside its opposite, or above 1, it counts."""
        if not self._lacks("status", "count"):
            return
        failures, suspensions = self._headed(_FAILURES), self._headed(_SUSPENSIONS)
        pair = [self.cells[index] for index in failures + suspensions]
        others = [cells for _, cells in self._unused() if cells not in pair]
        if failures and self._lacks("failures", "suspensions"):
            are_flags = all(set(cells.numbers) <= {0, 1} for cells in pair)
            has_count = any(cells.is_headed(_COUNT_HEADERS) for cells in others)
            has_status = any("survived" in cells.kinds and _in_words(cells) for cells in others)
            if has_status or (are_flags and has_count):
                return
            # 1 and 2 under "failed" are R's codes, and a lone column of failures holds times.
            is_code = pair[0].is_headed("failed, failure") and set(pair[0].numbers) <= {1, 2}
            is_flag = are_flags and not any(map(_is_at_risk, others))
            are_times = not pair[0].is_whole or not any(cells.numbers for cells in others)
            if not suspensions and (is_code or is_flag or are_times):
                return
        if self._lacks("failures"):
            self._take("failures", failures)
        if "failures" in self.found and self._lacks("suspensions"):
            self._take("suspensions", suspensions)

    def _take_times(self) -> None:
        found = self.found
        starts, ends = self._headed(_STARTS), self._headed(_ENDS)
        if starts and ends and self._lacks("lower", "upper", "time"):
            start, end = self.cells[starts[0]], self.cells[ends[0]]
            # A survivor with a start and a later end was observed between them.
            is_entry = self._survivors_span(start, end)
            self._take("entry" if is_entry else "lower", starts)
            self._take("time" if is_entry else "upper", ends)
        elif "lower" in found and "time" in found and self._lacks("upper"):
            found["upper"] = found.pop("time")  # Weibull++: "Last Inspected", "State End Time"
        if self._lacks("time", "lower", "upper"):
            others = [i for i, cells in self._unused() if cells.header]
            numeric = [i for i in others if self.cells[i].numbers and None in self.cells[i].kinds]
            if len(others) == 1 or (len(numeric) == 1 and time_unit(self.cells[numeric[0]].header)):
                found["time"] = (numeric or others)[0]
            elif not others and "failures" in found:
                return  # the two columns are lists of times
            elif not others and "status" in found and self.cells[found["status"]].numbers:
                found["time"] = found.pop("status")  # a lone column of "failures"
        require(
            self.grid, found, "time", "lower", hint="On the command line: --column time=HEADER."
        )
        if "lower" in found:
            require(self.grid, found, "upper")

    def _survivors_span(self, start: Cells, end: Cells) -> bool:
        flags = [c for _, c in self._unused() if c.kinds == {"failed", "survived"}]
        for cells in [self.cells[self.found["status"]]] if "status" in self.found else flags:
            rows = zip(*(c.texts.to_pylist() for c in (cells, start, end)), strict=True)
            if any(
                life_status(status or "", cells.header) == "survived"
                and first != last
                and all((text or "*").lower() not in OPEN_ENDS for text in (first, last))
                for status, first, last in rows
            ):
                return True
        return False

    def _take_status(self) -> None:
        """With no status every row is a failure, which must not come of an unknown header."""
        if "status" in self.found:
            cells = self.cells[self.found["status"]]
            if _MODE.search(squeeze(cells.header)) and cells.has_gaps and None in cells.kinds:
                self.found["mode"] = self.found.pop("status")
        if not self._lacks("status", "failures", "mode"):
            return
        unused = self._unused()
        told = [
            i for i, c in unused if "failed" in c.kinds and None not in c.kinds and _in_words(c)
        ]
        self._take("status", told)
        if told or "upper" in self.found:
            return
        modes = [i for i, c in unused if _MODE.search(squeeze(c.header)) and c.has_gaps]
        self._take("mode", modes[:1])
        for _, cells in [] if modes else unused:
            if "survived" in cells.kinds and len(cells.values) <= 5:
                raise InputError(
                    f'{self.grid.name}: "{cells.header}" may tell failures from survivors. Say so '
                    f'with --column "status={cells.header}" --failed VALUE, or give --column '
                    "status= if every row is a failure."
                )

    def doubts(self) -> Iterator[str]:
        """The unused columns that could change the fit, each with the option that decides."""
        for _, cells in self._unused():
            header, words = cells.header, _words(cells)
            varies = len(cells.values) > 1
            if _is_at_risk(cells) and self._lacks("suspensions") and "failures" in self.found:
                raise InputError(
                    f"{self.grid.name}: {cells.example()} seems to count the units at risk, whose "
                    "survivors would be left out. Add a column of suspensions, or give --column "
                    "suspensions= if there are none."
                )
            if varies and all(time_unit(v) and len(v.split()) == 1 for v in cells.values):
                if len(set(map(time_unit, cells.values))) > 1:
                    raise InputError(
                        f"{self.grid.name}: {cells.example()} gives the times in several units. "
                        f'Convert them to one, or choose one with --keep "{header}=…".'
                    )
            elif cells.numbers and _ENTRY.search(words) and self._lacks("entry", "lower"):
                yield _doubt(cells, "the age from which a unit was observed", "entry")
            elif cells.is_whole and self._lacks("count", "failures") and self._may_count(cells):
                total = sum(float(t) for t in cells.texts.drop_null().to_pylist() if t.isdigit())
                what = f"a count, which would make {total:,.0f} units of {len(cells.texts):,} rows"
                yield _doubt(cells, what, "count")
            elif cells.is_whole and cells.is_headed(_SUSPENSIONS) and self._lacks("suspensions"):
                if "status" not in self.named:
                    yield _doubt(cells, "a count of survivors", "suspensions")
            elif cells.is_whole and "failures" in self.found and self._lacks("suspensions"):
                if not _LABEL.search(words) or _COUNTS.search(words):
                    yield _doubt(cells, "a count of survivors", "suspensions")
            elif varies and "status" not in self.named and self._may_censor(cells):
                yield _doubt(cells, "what tells failures from survivors", "status")

    def _may_count(self, cells: Cells) -> bool:
        if _LABEL.search(_words(cells)) or time_unit(cells.header) or set(cells.numbers) <= {0, 1}:
            return False
        if cells.is_headed(VOCABULARY["time"].replace(">", ",")):  # a second clock
            return False
        first = min(cells.numbers)
        return sorted(cells.numbers) != [first + step for step in range(len(cells.texts))][:1000]

    def _may_censor(self, cells: Cells) -> bool:
        if self._lacks("status", "failures", "mode", "upper"):
            few = len(cells.values) <= 5 and not cells.numbers and not _LABEL.search(_words(cells))
            if cells.numbers and _LABEL.search(_words(cells)):
                return False
            return cells.has_gaps or (few and len(cells.values) < len(cells.texts))
        if (
            "status" not in self.found
            or cells.kinds != {"failed", "survived"}
            or not _in_words(cells)
        ):
            return False
        status = self.cells[self.found["status"]]
        pairs = set(zip(status.texts.to_pylist(), cells.texts.to_pylist(), strict=True))
        return any(
            {life_status(one or "", status.header), life_status(two or "", cells.header)}
            == {"failed", "survived"}
            for one, two in pairs
        )


def _words(cells: Cells) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cells.header)
    return " ".join(re.findall(r"[^\W_]+|#", spaced.casefold()))


def _in_words(cells: Cells) -> bool:
    """Yes and no, or 1 and 0, mean nothing under an unknown header."""
    flags = {"0", "1", "yes", "no", "y", "n", "true", "false", "t"}
    return not cells.numbers and flags.isdisjoint(value.lower() for value in cells.values)


def _is_at_risk(cells: Cells) -> bool:
    headed = _AT_RISK.search(squeeze(cells.header)) or cells.is_headed(f"{_COUNT_HEADERS}, total")
    return cells.is_whole and bool(headed)


def _doubt(cells: Cells, what: str, meaning: str) -> str:
    return (
        f"{cells.example()} is not used, but could be {what}. Use it with "
        f'--column "{meaning}={cells.header}", or confirm with --column {meaning}='
    )

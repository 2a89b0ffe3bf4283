"""Guessing what each column means, from its header and its cells, for `init` to write down.

A wrong guess is worse than a question. So a column is taken where its header and its cells agree,
or where the cells leave no other choice; and anything else that could matter is asked.
"""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from ...schemas.sources import Role
from ...schemas.words import kind_of_value, plain
from ..columns.table import KINDS
from .choices import Choices, examples, quoted
from .guess_cost import guess_cost
from .guess_dates import guess_repair_dates, guess_unit_dates
from .header_words import notions
from .join import Join, joins
from .sample import Column

_MOST_SEGMENTS = 200


def guess_columns(tables: Mapping[Role, Choices], shapes: Mapping[Role, str | None]) -> None:
    log, units = tables["repairs"], tables.get("units")
    if shapes["repairs"] == "nevada":
        return
    join = _join(log, units) if units and not shapes["units"] else None
    for role, table in tables.items():
        if shapes[role] != "sales-totals":
            _unit(table, needed=role != "repairs" or not shapes.get("units"))
    if shapes["repairs"] is None or not (log.known("date") or log.known("age")):
        if not log.free(lambda c: c.is_date and c.says("failed", "repaired")):
            log.take("age", *log.known("age")[:1] * (not log.known("date")))
        guess_repair_dates(log, units, join)
    guess_cost(log)
    if join is None:
        _product(log, ask=False)
    _measures(log)
    _component(log, join, units, ask=shapes["repairs"] is None)
    if shapes["repairs"] is None:
        _claim(log)
        _outcomes(log)
    if units:
        date = log["date"]
        guess_unit_dates(units, join, date.days if date else None)
        _product(units, ask=True)
        if shapes["units"]:
            counts = units.free(lambda c: c.numbers is not None and c.says("quantity"))
            units.settle("quantity", units.known("quantity"), counts)
    if readings := tables.get("readings"):
        if not readings.known("age"):
            readings.settle("date", readings.known("date"), readings.sample.dates)
        readings.settle("usage", readings.known("usage"), readings.free(_is_meter))
    for table in tables.values():
        _overrule_headers(table)


def _overrule_headers(table: Choices) -> None:
    """A run would take a column of dates under "Shipped" for a quantity."""
    for meaning, kind in KINDS.items():
        known = table.known(meaning)
        if meaning not in table.questions and kind != "date" and any(c.is_date for c in known):
            table.chosen.setdefault(meaning, [])


def _join(log: Choices, units: Choices) -> Join | None:
    found = [
        join
        for join in joins(log.sample, units.sample)
        if log["unit"] in (None, join.log) and units["unit"] in (None, join.units)
    ]
    if not found:
        return None
    best = found[0]
    rivals = [j for j in found if j.evidence > best.evidence - 0.3 and j.rows != best.rows]
    if rivals or not (best.is_sure or log["unit"] or units["unit"]):
        log.ask("unit", list(dict.fromkeys(join.log for join in (best, *rivals))))
        units.ask("unit", list(dict.fromkeys(join.units for join in (best, *rivals))))
        return None
    for table, column in ((log, best.log), (units, best.units)):
        table.take("unit", column)
        digits = best.digits
        if (
            digits
            and pc.match_substring_regex(column.values, rf"^\d{{1,{digits - 1}}}$").true_count
        ):
            table.settings["pad_units"] = digits
            table.assumed.append(
                f"In [{table.role}], `pad_units` puts back the leading zeros that ids have lost."
            )
    return best


def _unit(table: Choices, needed: bool) -> None:
    ids = table.free(lambda c: c.is_label and not c.says("kind", "model", "name", "status"))
    serials, others = ([c for c in ids if c.says(notion)] for notion in ("serial", "unit"))
    known = table.known("unit")
    table.settle("unit", [c for c in known if c in serials or not serials], serials, known)
    if needed:
        table.ask("unit", others)


def _claim(log: Choices) -> None:
    def could_be(column: Column) -> bool:
        """A claim is on one unit, and has few lines."""
        if (
            not column.is_label
            or column.says("party", "status")
            or 8 * len(column.values) < column.filled
        ):
            return False
        if (unit := log["unit"]) is None:
            return 2 * len(column.values) > column.filled
        pairs = pa.table({"id": column.texts, "unit": unit.texts}).drop_null()
        return bool(
            pairs.group_by(["id", "unit"]).aggregate([]).num_rows <= 1.05 * len(column.values)
        )

    ids = log.free(could_be)
    plainly = [c for c in ids if not c.says("name", "serial")]
    plainly = [
        c for c in plainly if c.says("claim", "case") or not c.says("part", "product", "sold")
    ]
    # A line's own id, or a record's key, is no id that people quote.
    plainly = [c for c in plainly if "line" not in plain(c.header).split()]
    ranks = [
        [c for c in plainly if c.says(word)] for word in ("claim", "case", "order", "reference")
    ]
    ranks = [[c for c in rank if c.says("id")] or rank for rank in ranks]
    names = [
        c for c in ids if plain(c.header).split()[-1:] == ["name"] and notions(c.header) == {"name"}
    ]
    names = [
        c
        for c in names
        if pc.match_substring_regex(c.values, r"^\S*\d$").true_count == len(c.values)
    ]
    codes = [column for column in plainly if _is_unique_code(column, log)]
    ranks = [
        [c for c in log.known("claim") if c.is_label],
        *ranks,
        names,
        codes * bool(log["unit"]),
    ]
    # Ids that part the rows alike serve alike, and the shorter is the one that people quote.
    best = sorted(next(filter(None, ranks), []), key=lambda column: len(column.values[0].as_py()))
    log.settle("claim", best if len({len(column.values) for column in best}) > 1 else best[:1])


def _is_unique_code(column: Column, log: Choices) -> bool:
    """Row numbers and readings vary in length, and would be repeated by the next export."""
    lengths = pc.min_max(pc.utf8_length(column.values)).as_py()
    is_code = max(4, lengths["max"] - 1) <= lengths["min"]
    is_code &= not pc.match_substring(column.values, " ").true_count
    is_unique = len(column.values) > max(10, 0.9 * len(log.sample))
    return is_code and is_unique and notions(column.header) <= {"id"}


def _could_name_segments(column: Column) -> bool:
    few = len(column.values) <= min(_MOST_SEGMENTS, max(12, column.filled / 3))
    return column.is_label and few and not column.says("party", "status", "currency", "serial")


def _in_words_first(columns: list[Column]) -> list[Column]:
    """Of a code and its description, which sort the rows alike, the description."""
    worded = [c for c in columns if c.says("name")] or [c for c in columns if c.numbers is None]
    if len({len(column.values) for column in columns}) > 1 and len(worded) != 1:
        return columns
    return (worded or columns)[:1]


def _unexplained(table: Choices) -> list[Column]:
    """Categories whose headers tell nothing, and whose values are no outcomes."""
    return table.free(
        lambda c: (
            c.is_category
            and c.numbers is None
            and notions(c.header) <= {"name", "kind", "id", "repaired", "order", "case", "date"}
            and not any(kind_of_value(value, c.header) for value in c.values.to_pylist())
        )
    )


def _product(table: Choices, ask: bool) -> None:
    names = table.free(lambda c: _could_name_segments(c) and not c.says("part", "component"))
    names = [c for c in names if "year" not in plain(c.header).split()]
    ranks = [[c for c in names if c.says(word)] for word in ("model", "product")[: 1 + ask]]
    ranks.append([c for c in names if ask and plain(c.header) in ("type", "typ", "tipo")])
    table.settle("product", table.known("product"), *map(_in_words_first, ranks))
    if ask:
        table.ask("product", _unexplained(table))


def _component(log: Choices, join: Join | None, units: Choices | None, ask: bool) -> None:
    def is_the_units_own(column: Column) -> bool:
        others = units.sample.columns if units and join else []
        return any(
            pc.equal(other.texts.take(join.rows), column.texts).true_count > 0.9 * column.filled
            for other in others
            if join
        )

    names = log.free(lambda c: _could_name_segments(c) and not is_the_units_own(c))
    parts = [
        column for column in names if column.says("part", "product") and not column.says("model")
    ]
    ranks = [
        [column for column in names if column.says("component")],
        [column for column in parts if column.says("causal", "failed")],
        [column for column in parts if column.says("part")],
        [column for column in names if column.says("fault") and not column.says("claim")],
    ]
    known = [column for column in log.known("component") if not column.says("id")]
    log.settle("component", known, *map(_in_words_first, ranks))
    if ask and not log.known("component"):
        log.ask("component", [c for c in names if c in parts or c in _unexplained(log)])


def _is_meter(column: Column) -> bool:
    return column.numbers is not None and column.says("meter") and not column.says("money", "share")


def _measures(log: Choices) -> None:
    if len(meters := log.known("usage") or log.free(_is_meter)) == 1:
        log.take("usage", *meters)
    log.settle(
        "currency",
        log.free(lambda c: c.says("currency") and c.numbers is None and not c.says("id"))[:1],
    )
    counts = log.free(
        lambda c: c.numbers is not None and c.says("quantity") and not c.has_fractions
    )
    counts = [c for c in counts if c.values.to_pylist() != ["1"] and not c.says("share", "meter")]
    log.settle("count", log.known("count"), [c for c in counts if c.says("returned")])


def _outcomes(log: Choices) -> None:
    """Refused claims and planned work are no repairs."""
    for column in log.free(lambda c: c.is_label and len(c.values) <= 40):
        kinds = {value: kind_of_value(value, column.header) for value in column.values.to_pylist()}
        unwanted = sorted(value for value, kind in kinds.items() if kind in ("refused", "planned"))
        if unwanted and len(unwanted) < len(kinds):
            log.settings.setdefault("drop", {})[column.header] = unwanted
            log.assumed.append(
                f"Rows with {', '.join(map(quoted, unwanted))} under {quoted(column.header)} are "
                "no claims, and are left out. If they are, change `drop`."
            )


def categories(table: Choices) -> dict[str, str]:
    """The unused columns that sort the rows into a few kinds, with some of their values."""
    unused = table.free(lambda c: c.is_category and len(c.values) <= 12 and not c.says("party"))
    filtered = table.settings.get("drop", {})
    unused = [c for c in unused if c not in table.known("product") and c.header not in filtered]
    return {column.header: examples(column) for column in unused}

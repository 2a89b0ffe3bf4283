"""A first warranty.toml, with comments, from what was guessed and what the user gave."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..values.currencies import CONVERT_COSTS, codes_of
from .guess import FolderGuess, TableGuess

_EXAMPLES = {
    "date_order": ('"day-first"', "or month-first, where the dates do not tell"),
    "decimal": ('","', 'or ".", where the numbers do not tell'),
    "columns": ('{ unit = "Serial No" }', "where a header is not recognised"),
    "drop": ('{ "Job Type" = ["planned"] }', "leaves rows out; `keep` does the opposite"),
}


@dataclass(frozen=True)
class GivenSettings:
    """What no file tells."""

    months: int | None = None
    days: int | None = None
    per_repair: float | None = None
    currency: str | None = None


@dataclass(frozen=True)
class Draft:
    text: str
    assumed: list[str]
    needs: list[str]


def draft_settings(guess: FolderGuess, terms: GivenSettings) -> Draft:
    repairs = guess.tables[0]
    needs = [need for table in guess.tables for need in table.needs]
    assumed = [
        'The log holds only claims under warranty. If it holds every repair, set covers = "all".'
    ]
    for table in guess.tables:
        for meaning, named in table.settings.get("columns", {}).items():
            if not named:
                continue
            headers = " + ".join(map(_toml, named if isinstance(named, list) else [named]))
            assumed.append(f"In [{table.role}], {meaning} is {headers}. If not, change `columns`.")
        if "*" not in str(table.settings["files"]):
            assumed.append(f"[{table.role}] lists its files by name: add later ones to `files`.")
        assumed += [*table.assumed, *_unused(table)]
        warnings = table.layout.warnings if table.layout else ()
        needs += [f"{table.files[0]}: {warning}." for warning in warnings]
    if repairs.settings.get("shape") == "nevada":
        assumed.append(
            "Units start their life at the end of their month of shipment. If they fail within "
            'that month too, set sale_timing = "middle" under [units].'
        )
    meanings = {column.meaning for column in repairs.layout.columns} if repairs.layout else set()
    if "age" in meanings and "age_unit" not in repairs.settings:
        assumed.append("Ages are in days. If not, set `age_unit`.")
    if "shape" not in repairs.settings and not any(t.role == "units" for t in guess.tables):
        needs.append(
            "A table of the units sold, under [units]. Without it, units that never failed are "
            "missing, and the failure rate is overstated."
        )
    lines = ["# Check these settings with: garansi check .", _currency(repairs, terms, needs)]
    for table in guess.tables:
        lines += _table(table)
    lines += ["", "[warranty]"]
    if terms.months or terms.days:
        lines.append(f"months = {terms.months}" if terms.months else f"days = {terms.days}")
    else:
        lines += ["# Needed: the length of cover, as one of these.", "# months =", "# days ="]
        needs.append(
            "The warranty's length: run init again with --months or --days, or set `months` or "
            "`days` under [warranty]."
        )
    lines += ["", "[costs]"]
    if terms.per_repair is not None:
        lines.append(f"per_repair = {terms.per_repair:.15g}  # where the log has no cost")
    elif not guess.has_cost:
        lines += ["# Needed, unless `columns` under [repairs] names a cost.", "# per_repair ="]
        needs.append(
            'A repair\'s cost: name its column with columns = { cost = "…" } under [repairs], or '
            "set `per_repair` under [costs], or run init again with --per-repair."
        )
    else:
        lines.append("# per_repair =  # where the log has no cost")
    return Draft("\n".join(lines) + "\n", assumed, needs)


def _unused(table: TableGuess) -> Iterator[str]:
    """What it means for the figure that some columns were not understood."""
    if table.layout is None or table.settings.get("shape") == "nevada":
        return
    meanings = {column.meaning for column in table.layout.columns}
    kinds = " or ".join(
        f"{_toml(header)} ({values})" for header, values in list(table.categories.items())[:4]
    )
    if table.role == "units" and kinds and "product" not in meanings:
        yield f"All units are one product. If {kinds} tells it, set `product` in `columns`."
    if table.role == "repairs" and "shape" not in table.settings:
        if kinds:
            yield f"Every row is a repair, whatever {kinds} says. If not, set `drop`."
        if None in meanings and "claim" not in meanings:
            yield (
                "No column is a claim's id, so a row that a later export corrects counts twice. "
                "If one is, set `claim` in `columns`."
            )


def _currency(repairs: TableGuess, terms: GivenSettings, needs: list[str]) -> str:
    sign = repairs.layout.currency if repairs.layout else None
    if terms.currency:
        if sign and terms.currency.upper() not in codes_of(sign) | {sign.upper()}:
            needs.append(
                f"One currency: the amounts carry {sign}, but {terms.currency} was given. "
                f"{CONVERT_COSTS}."
            )
        return f"currency = {_toml(terms.currency)}"
    if sign and re.fullmatch("[A-Z]{3}", sign):
        return f"currency = {_toml(sign)}  # as the amounts are marked"
    needs.append(
        "The currency, unless it is USD: run init again with --currency, or set `currency`."
    )
    return '# currency = "USD"'


def _table(table: TableGuess) -> list[str]:
    lines = ["", f"[{table.role}]"]
    if table.layout:
        lines.append(_comment(f"{table.files[0]}: {table.layout.format}"))
        used = [column for column in table.layout.columns if column.meaning]
        lines += [_comment(f'  {c.meaning}: "{c.header}", {c.form}') for c in used[:20]]
    lines += [_comment(f"Needed: {need}") for need in table.needs]
    lines += [f"{key} = {_toml(value)}" for key, value in table.settings.items()]
    if table.role == "repairs":
        lines.append('covers = "warranty"  # only claims under warranty; "all": every repair')
    for key, (example, remark) in _EXAMPLES.items():
        wanted = table.role == "repairs" or any(key in need for need in table.needs)
        if wanted and key not in table.settings:
            lines.append(f"# {key} = {example}  # {remark}")
    return lines


def _comment(text: str) -> str:
    """Headers come from users' files, so a line break in one must not start a setting."""
    return "# " + "".join(character if character.isprintable() else " " for character in text)


def _key(text: str) -> str:
    return text if re.fullmatch("[a-z_]+", text) else _toml(text)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {_toml(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

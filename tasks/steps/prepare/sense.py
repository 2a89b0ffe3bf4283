"""Whether the files, taken together, describe the fleet and the warranty that the settings do."""

import math
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise

from ....schemas.names import name_key
from ....schemas.warranty import DAYS_PER_MONTH
from ....warehouse.connection import Row
from ....warehouse.naming import POOL
from .notes import count, describe_cause
from .stakes import Stakes, listed, quoted

_QUIET_DAYS = 21  # without a sale; shorter ones are holidays
_STEADY_SALES = 6  # different days or months
_LONG_AGO = timedelta(5 * 365)
_BEYOND_CHANCE = 10  # a log likelihood ratio that one rate gives less than once in 20,000 times


def sense_of(stakes: Stakes, facts: Row) -> Iterator[str]:
    """`facts` is the row of the ledger's findings."""
    ledger = stakes.ledger
    if ledger.has_units:
        days = ledger.rows("meaning/sale_days")
        yield from _sales_long_ago(stakes, days)
        if facts["any_in_cover"]:
            yield from _sales_stop(stakes, days)
        else:
            yield _none_in_cover(stakes, facts)
        yield from _claims_stop(stakes)
        yield from _odd_serials(stakes)
        yield from _own_cover(stakes)
    if ledger.has_units and ledger.settings.repairs.shape == "log":
        yield from _log_against_units(stakes, facts)
    if facts["after_cover"] and ledger.settings.repairs.covers == "warranty":
        yield from _outside_cover(stakes)
    yield from _free_claims(stakes)
    yield from _pooled(stakes)


def _place(stakes: Stakes, row: Row) -> str:
    return stakes.loaded_at(row["load_id"], row["line"])


def _sales_stop(stakes: Stakes, days: list[Row]) -> Iterator[str]:
    """A silence counts if it is far longer than any between the sales of the last two years."""
    ledger, ended = stakes.ledger, stakes.ledger.settings.units.last_sale
    if not days or (ended and days[-1]["first"] <= ended):
        return
    last = max(day["last"] for day in days)
    recent = [day for day in days if (last - day["last"]).days <= 730]
    pauses = [(after["first"] - before["last"]).days for before, after in pairwise(recent)]
    silence = (ledger.as_of - last).days
    if len(recent) < _STEADY_SALES or silence <= max(_QUIET_DAYS, 1.8 * max(pauses)):
        return
    if ledger.settings.repairs.shape == "nevada" and silence <= 2 * DAYS_PER_MONTH:
        return  # a chart leaves out the month that has no returns yet
    missing = silence * sum(day["units"] for day in recent) / ((last - recent[0]["first"]).days + 1)
    yield (
        f"Sales stop on {last} ({quoted(stakes.header('sold', 'units'))} in "
        f"{_place(stakes, days[-1])}), {silence:,} days before the as-of date. At their usual "
        f"pace {missing:,.0f} units are missing, whose cover costs {stakes.of_units(missing)}. Add "
        f"the missing export; or, if sales did end, set last_sale = {last} in [units]."
    )


def _sales_long_ago(stakes: Stakes, days: list[Row]) -> Iterator[str]:
    """A system's own default date, such as 2000-01-01, stands years before every real sale."""
    if len(days) < _STEADY_SALES or days[1]["first"] - days[0]["last"] < _LONG_AGO:
        return
    if (first := days[0])["units"] > 1:
        yield (
            f"{count(first['units'], 'unit')} have {first['first']} under "
            f"{quoted(stakes.header('sold', 'units'))}, as in {_place(stakes, first)}, years "
            "before any other sale. If that stands for an empty cell, their cover is missing from "
            f"the reserve ({stakes.of_units(first['units'])}). Give the real dates, or list the "
            "text in `blanks` in [units]."
        )


def _none_in_cover(stakes: Stakes, facts: Row) -> str:
    headers = (stakes.header(meaning, "units") for meaning in ("cover_end", "sold", "age"))
    return (
        f"No unit is still in cover on {stakes.ledger.as_of}, so nothing is reserved for future "
        f"failures. The cover of {count(facts['units'], 'unit')} has ended, by "
        f"{listed(filter(None, headers))}. Check the length in [warranty], the as-of date, and "
        "that no export of newer units is missing."
    )


def _claims_stop(stakes: Stakes) -> Iterator[str]:
    """Claims that run at their usual rate and then stop dead point to a shorter term."""
    settings = stakes.ledger.settings
    for row in stakes.ledger.rows("meaning/early_stop"):
        rate, usual = row["last_third"] / row["time_last"], row["before"] / row["time_before"]
        due = rate * row["time_after"]
        is_spent = settings.leaves and row["before"] > 0.3 * row["units"]
        is_wave = row["youngest"] > 2 * row["age"] / 3  # of wear-out, which may have passed
        if row["age"] > 0.8 * row["length"] or rate < usual / 2 or is_spent or is_wave:
            continue
        if row["after"] < due / 5 and _surprise(row) > _BEYOND_CHANCE:
            yield (
                f"The claims of {row['product']} stop at an age of {row['age']:,.0f} "
                f"{settings.repairs.age_unit}, well short of the term of {row['length']:,.0f}: "
                f"{row['after']:,} came later, where about {due:,.0f} were due. Later ages would "
                f"cost {stakes.of_claims(rate * row['time_to_come'])} at the earlier rate. Check "
                "the length in [warranty], and that the export holds the claims of every age. "
                "If cover was made longer after the sale, keep the old term and use "
                "[[extensions]], or try it with `garansi what-if --months`."
            )


def _surprise(row: Row) -> float:
    """The log likelihood ratio of two rates, before and after the stop, against one for both."""
    spans = [(row["last_third"], row["time_last"]), (row["after"], row["time_after"])]
    common = sum(claims for claims, _ in spans) / sum(time for _, time in spans)
    return sum(claims * math.log(claims / time / common) for claims, time in spans if claims)


def _outside_cover(stakes: Stakes) -> Iterator[str]:
    (row,) = stakes.ledger.rows("meaning/outside_cover")
    share = row["outside"] / max(row["claims"], 1)
    if (share > 0.5 and row["outside"] >= 3) or (share > 0.2 and row["outside"] >= 10):
        yield (
            f"{row['outside']:,} of {count(row['claims'], 'claim')} ({share:.0%}, "
            f"{stakes.of_claims(row['unpriced'], row['cost'])}) fall outside cover and are left "
            f"out, as in {stakes.loaded_at(*row['place'])}. Check the length in [warranty], and "
            f"that {quoted(stakes.header('sold', 'units') or 'the sale')} starts the cover. If the "
            'log holds repairs after cover too, set covers = "all" in [repairs].'
        )


def _free_claims(stakes: Stakes) -> Iterator[str]:
    (row,) = stakes.ledger.rows("meaning/free_claims")
    if row["claims"] >= 5 and row["new_share"] > max(0.15, 4 * (row["old_share"] or 0)):
        yield (
            f"{row['claims']:,} of the newest claims have 0 under {quoted(stakes.header('cost'))}, "
            f"as in {stakes.loaded_at(*row['place'])}, which is rare among older ones. If they are "
            f"still open, they will cost {stakes.of_claims(row['claims'])}, and their zeros lower "
            "the mean cost. Export their status, or list the zero as it is written in `blanks`."
        )


def _odd_serials(stakes: Stakes) -> Iterator[str]:
    header = quoted(stakes.header("unit", "units") or stakes.header("unit"))
    for row in stakes.ledger.rows("meaning/odd_serials"):
        what = "a placeholder" if row["kind"] == "placeholder" else "several serials"
        money = stakes.of_claims(row["claims"]) if row["claims"] else stakes.of_units(row["rows"])
        yield (
            f"{quoted(row['example'][:60])} under {header} in {_place(stakes, row)} seems to be "
            f"{what}, but counts as one unit. Such ids are on {count(row['rows'], 'row')} of "
            f"units and {count(row['claims'], 'claim')} ({money}). Give each unit its own serial, "
            'or give such a row its number of units with columns = { quantity = "…" } in [units].'
        )


def _log_against_units(stakes: Stakes, facts: Row) -> Iterator[str]:
    """A claim's product and sale date are its unit's, whatever the log itself says."""
    settings = stakes.ledger.settings
    product, sold = stakes.header("product"), stakes.header("sold")
    if not (product or sold):
        return
    (row,) = stakes.ledger.rows("meaning/log_against_units")
    named = {name_key(name) for name in (*settings.warranty.products, *settings.costs.products)}
    strays = row["strays"] or []
    if strays and (row["named"] > row["products"] or named & set(map(name_key, strays))):
        yield (
            f"The log names products under {quoted(product)} that no unit has: {listed(strays)}, "
            f"as in {stakes.place(*row['stray_place'])}. Their {count(row['rows'], 'row')} "
            f"({stakes.of_claims(row['unpriced'], row['cost'])}) count under the unit's product, "
            'with its terms. Name the units\' column with columns = { product = "…" } in [units], '
            'or confirm with columns = { product = "" } in [repairs].'
        )
    if row["dates"] >= 3 and row["differing"] > 0.1:
        yield (
            f"{quoted(sold)} in the log differs from {quoted(stakes.header('sold', 'units'))} of "
            f"the units on {count(row['dates'], 'row')}, as in {stakes.place(*row['date_place'])}, "
            f"and is not used. That concerns {stakes.of_unit_days(row['days'] * facts['units'])}. "
            'Name the date that starts the cover with columns = { sold = "…" } in [units], or '
            'confirm with columns = { sold = "" } in [repairs].'
        )


def _own_cover(stakes: Stakes) -> Iterator[str]:
    """One date ends the cover of all of a unit's components, whatever their own terms."""
    header, settings = stakes.header("cover_end", "units"), stakes.ledger.settings
    rows = stakes.ledger.rows("meaning/own_cover") if header else []
    causes = stakes.ledger.rows("ledger/causes") if header else []
    for cause in (cause for cause in causes if cause["column"] in (header, "cover_end")):
        yield (
            f"{describe_cause(cause)}. With no usable {quoted(header)}, these units get the term "
            f"in [warranty] ({stakes.of_units(cause['rows'])}). Give their real last day of cover, "
            "or confirm by listing the text in `blanks` in [units]."
        )
    for row in rows if "cover_end" not in settings.units.headers else []:
        own, usual = (settings.warranty.terms(row["product"], c) for c in (row["component"], None))
        if own.ages != usual.ages:
            yield (
                f"{quoted(header)} also ends the cover of {row['component']}, in place of its own "
                f"term, on {count(row['units'], 'unit')} of {row['product']}, as in "
                f"{stakes.loaded_at(*row['place'])}. That concerns up to "
                f"{stakes.of_unit_days(row['unit_days'])}. Follow the terms with "
                'columns = { cover_end = "" } in [units], '
                f"or confirm with cover_end = {quoted(header)} there."
            )
            return


def _pooled(stakes: Stakes) -> Iterator[str]:
    if pooled := stakes.ledger.pooled:
        rows, names = sum(row["rows"] for row in pooled), sorted({row["name"] for row in pooled})
        yield (
            f"{quoted(stakes.header('component'))} seems to hold free text: {len(names):,} names "
            f"are each on few rows, such as {listed(names[:2])}. Their {rows:,} "
            f"rows ({stakes.of_claims(rows)}) are pooled as the component {quoted(POOL)}. Name a "
            'coarser column with columns = { component = "…" } in [repairs], or "" for none, or '
            "use `merge`."
        )

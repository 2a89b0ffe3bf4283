"""How the several rows of one claim or of one month's sales were taken, and where it is a guess."""

from collections.abc import Iterator

from ....warehouse.connection import Row
from ....warehouse.lines import (
    NEARLY_ALL,
    amounts_of,
    hints_at_total,
    says_claim_total,
    says_line,
    says_running,
)
from .notes import count
from .stakes import Stakes, listed, quoted

_PATTERN = 3  # so many claims of one kind are no accident
_SAY_WHICH = (
    'Say which in [repairs]: cost_of = "claim" if a line holds its whole claim\'s cost, or '
    'cost_of = "line" if the lines add up.'
)


def how_rows_were_read(stakes: Stakes) -> Iterator[str]:
    if sign := stakes.header("sign"):
        yield f"The amounts that {quoted(sign)} marks as credits are taken off the cost."
    (units,) = stakes.ledger.rows("meaning/unit_readings")
    if units["returned"]:
        yield f"{count(units['returned'], 'unit')} on negative rows: taken off the sales."
    if units["own_cover"]:
        header = quoted(stakes.header("cover_end", "units"))
        yield f"{count(units['own_cover'], 'unit')}: covered until {header}, whatever the term."
    if units["false_serials"]:
        yield (
            f"Claims with {listed(units['false_serials'])} under {quoted(stakes.header('unit'))} "
            "name no single unit, and are counted under their month of sale."
        )
    (joined,) = stakes.ledger.rows("meaning/joined")
    if joined["claims"]:
        text = (
            f"{count(joined['claims'], 'claim')} on {count(joined['lines'], 'line')}: each is one "
            "failure, at its net cost."
        )
        if joined["reversed"]:
            text += f" Reversed in full, and so no failure: {joined['reversed']:,}."
        if joined["of_several_parts"]:
            text += f" Claims on several components: {joined['of_several_parts']:,}."
        yield text
    if joined["repeated"]:
        yield (
            f"{quoted(stakes.header('cost'))} holds a claim's whole cost, so its latest amount "
            f"counts once: {count(joined['repeated'], 'line')} with "
            f"{stakes.money(joined['repeated_cost'])} add nothing. If lines do add up, set "
            'cost_of = "line" in [repairs].'
        )


def doubts_on_lines(stakes: Stakes) -> Iterator[str]:
    ledger, repairs = stakes.ledger, stakes.ledger.settings.repairs
    if repairs.has_lines and not repairs.cost_of:
        for pattern in ledger.warehouse.select("FROM line_patterns ORDER BY ALL"):
            if doubt := _doubt_on_amounts(stakes, pattern):
                yield (
                    f"On {count(pattern['claims'], 'claim')} with several lines, as in "
                    f"{stakes.place(pattern['position'], pattern['line'])}, "
                    f"{quoted(pattern['cost_header'])} {doubt}. That concerns "
                    f"{stakes.money(pattern['at_stake'])}. {_SAY_WHICH}"
                )
        yield from _lines_without_cost(stakes)
        yield from _repeated_rows(stakes)
    roles: list[str] = [source.role for source in ledger.inputs]
    is_said = "later_rows" in repairs.model_fields_set or repairs.cost_of == "claim"
    if roles.count("repairs") > 1 and repairs.has_lines and not is_said:
        yield from _replaced_claims(stakes)
    if roles.count(stakes.section("units")) > 1:
        yield from _replaced_totals(stakes)


def _doubt_on_amounts(stakes: Stakes, pattern: Row) -> str | None:
    header, is_joined = pattern["cost_header"], pattern["is_joined"]
    if pattern["revalued"] > 0.5:
        is_plain = says_running(header) or pattern["falling"] < 0.2
        return None if is_plain else "often falls between valuations, of which only the last counts"
    if is_joined and amounts_of(pattern, stakes.ledger.settings.repairs) != "lines":
        return None
    is_equal = pattern["equal"] >= NEARLY_ALL
    if says_running(header) or (says_claim_total(header) and (is_joined or is_equal)):
        return "seems to be the whole claim's, but the lines are added up"
    if pattern["revised"] > 0.5:
        return "is added up over what seem to be versions of one claim"
    if pattern["claims"] < _PATTERN or says_line(header):
        return None
    # One price on every line may be a flat rate, if the lines name their kinds or have no id.
    may_be_flat = pattern["amounts"] < _PATTERN and (pattern["by_kind"] > 0.5 or not is_joined)
    if is_equal and (not may_be_flat or hints_at_total(header)):
        return "is the same on each line, but is added up"
    if pattern["summed"] >= NEARLY_ALL:
        return "on one line is the sum of the others, but all are added up"
    # An export may list the newest first, so amounts that only fall are as telling.
    is_steady = min(pattern["falling"], pattern["rising"]) <= 1 - NEARLY_ALL
    is_series = pattern["dated"] > 0.5 and pattern["by_kind"] < 0.5
    if is_joined and is_steady and is_series and pattern["claims"] >= 2 * _PATTERN:
        return "moves one way from date to date, as a running total does, but is added up"
    return None


def _lines_without_cost(stakes: Stakes) -> Iterator[str]:
    (loose,) = stakes.ledger.rows("meaning/loose_lines")
    if loose["rows"] >= _PATTERN:
        yield (
            f"{count(loose['rows'], 'row')} have nothing under {quoted(stakes.header('cost'))}, "
            "beside a row of the same unit and day that has a cost, as in "
            f"{stakes.place(*loose['place'])}. With no claim id, each counts as one more claim "
            f'({stakes.of_claims(loose["rows"])}). Name the id with columns = {{ claim = "…" }} '
            'in [repairs], or join a unit\'s rows of one day with cost_of = "line".'
        )
    (joined,) = stakes.ledger.rows("meaning/joined")
    if joined["unpriced_parts"] >= _PATTERN and not stakes.ledger.settings.costs.components:
        yield (
            "Claims without a cost name several components under "
            f"{quoted(stakes.header('component'))}, as in {stakes.place(*joined['place'])}, and "
            "each component is priced as a whole claim. That adds "
            f'{stakes.of_claims(joined["unpriced_parts"])}. Set cost_of = "claim" in [repairs] to '
            'count each claim once, or confirm with cost_of = "line".'
        )


def _repeated_rows(stakes: Stakes) -> Iterator[str]:
    for found in stakes.ledger.rows("meaning/repeats"):
        total = stakes.ledger.rows("ledger/overview")[0]["total_cost"] or 0
        if found["rows"] < _PATTERN or found["cost"] * 20 < total:
            continue
        advice = (
            "If they are further payments, export a column that tells them apart, such as a "
            "document number, so that `later_rows` can add them."
            if found["across"]
            else _SAY_WHICH
        )
        yield (
            f"{count(found['rows'], 'row')} repeat another of their claim in every column, as in "
            f"{stakes.place(*found['place'])}, and count once. That leaves out "
            f"{stakes.money(found['cost'])} under {quoted(stakes.header('cost'))}. {advice}"
        )


def _replaced_claims(stakes: Stakes) -> Iterator[str]:
    """An overlapping export repeats most of the claims that it shares, and mends a few a little."""
    if says_running(stakes.header("cost") or ""):
        return
    doubted = [
        pair
        for pair in stakes.ledger.rows("meaning/replaced_claims")
        if 2 * pair["changed"] > pair["shared"] and not _are_corrections(pair)
    ]
    if doubted:
        first = doubted[0]
        yield (
            f"A later file has other lines for {count(sum(p['changed'] for p in doubted), 'claim')}"
            f", as in {stakes.place(first['position'], first['line'])} after "
            f"{stakes.file(first['earlier'])}, and only one file's lines count. That leaves out "
            f"{stakes.money(sum(pair['cost'] for pair in doubted))} under "
            f"{quoted(stakes.header('cost'))}. If the later lines are credits or further costs, "
            'set later_rows = "add" in [repairs]; if they are corrections, later_rows = "replace".'
        )


def _are_corrections(pair: Row) -> bool:
    if pair["credited"] or pair["other_kind"]:
        return False
    are_slight = pair["mended"] >= 0.8 * pair["changed"]
    is_minority = 2 * pair["changed"] < pair["earlier_claims"]
    return bool(pair["changed"] < _PATTERN or (are_slight and is_minority))


def _replaced_totals(stakes: Stakes) -> Iterator[str]:
    """An export that restates the sales repeats most of the months that it shares."""
    units = stakes.ledger.settings.units
    if "later_rows" in units.model_fields_set:
        return
    pairs = stakes.ledger.rows("meaning/replaced_totals")
    if doubted := [pair for pair in pairs if 2 * pair["changed"] > pair["shared"]]:
        first, lost = doubted[0], sum(pair["units"] for pair in doubted)
        adding = (
            'set later_rows = "add" in [units]'
            if units.shape == "sales-totals"
            else "give them one row, or different products"
        )
        yield (
            f"{stakes.place(first['position'], first['line'])} replaces the "
            f"{quoted(stakes.header('quantity', 'units'))} that {stakes.file(first['earlier'])} "
            f"gives for the same month or batch. That leaves out {count(lost, 'unit')} in all "
            f"({stakes.of_units(lost)}). If the files add up, {adding}; if the later one corrects "
            'the other, set later_rows = "replace" in [units].'
        )

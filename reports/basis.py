"""What a figure rests on: whether it is booked, what was assumed, and which record holds it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..warehouse.chain import links
from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from .effects import TRENDED, Key, key_of, segments_with
from .terms import terms_of
from .wording import count, day, figure, listed, money, percent, sentence

_LISTED = 4
_MOVING = "claims may differ by month of sale or production, by calendar month and by season"
_ALIKE = "units of one age are assumed to fail alike in every month"


@dataclass(frozen=True)
class Standing:
    label: str  # "Booked", "Superseded" or "Not booked"
    detail: str


def standing_of(run: StoredRun) -> Standing:
    closes = run.warehouse.select("FROM main.closes WHERE month = ? ORDER BY close_id", run.as_of)
    if not closes:
        return Standing("Not booked", "The month is open.")
    last = closes[-1]
    when = f"by {last['closed_by']} on {day(last['closed_at'])}"
    if last["run_id"] == run.run_id and len(closes) == 1:
        return Standing("Booked", f"Closed {when}.")
    reason = last["restatement_reason"]
    if last["run_id"] == run.run_id:
        before = closes[-2]
        was = f"{money(before['provision'])} (run {before['run_id']})"
        return Standing("Booked", f"Restated from {was} {when}: {reason}")
    other = f"{money(last['provision'])} (run {last['run_id']})"
    if any(close["run_id"] == run.run_id for close in closes):
        return Standing("Superseded", f"The month was restated to {other} {when}: {reason}")
    return Standing("Not booked", f"The month is already closed at {other}.")


def _by_segment(texts: Iterable[str]) -> str:
    """One text if the segments agree, and otherwise the commonest with their counts."""
    tally = Counter(texts).most_common()
    if not tally:
        return "There is no segment."
    if len(tally) == 1:
        return f"{sentence(tally[0][0])}."
    named = [f"{text} ({count(number, 'segment')})" for text, number in tally[:_LISTED]]
    if rest := sum(number for _, number in tally[_LISTED:]):
        named.append(f"otherwise in {count(rest, 'segment')}")
    return f"{sentence('; '.join(named))}."


def _cost_source(segment: Row, trended: set[Key]) -> str:
    basis: str = segment["cost_basis"]
    basis = "the mean cost in the log" if basis.partition(";")[0].endswith("in the log") else basis
    return basis + TRENDED * (key_of(segment) in trended)


def provision_range(total: Row) -> Row:
    """The reserve's range, moved by the adjustments, so that it speaks of the headline figure."""
    return {end: total[end] + total["adjustments"] for end in ("low", "high")}


def range_limits(total: Row) -> str:
    if total["sd_drift"]:
        return (
            "The range lets the rate of claims drift or jump, but foresees no recall or new fault."
        )
    return "The range does not allow for a future unlike the past, such as a new fault or new uses."


def assumptions(run: StoredRun, segments: list[Row]) -> Iterator[tuple[str, str]]:
    settings = run.settings
    yield (
        "Reserve",
        "The expected cost of covered claims that the log does not hold yet, on units sold by "
        f"{day(run.as_of)}. Claims that have happened but are not yet reported are included.",
    )
    yield (
        "Range",
        "The cost should fall in it nine times in ten. It allows for chance, the estimates, the "
        f"spread of claim costs and the choice of model. {range_limits(run.total)}"
        + " Adjustments are taken as exact."
        * bool(run.total["adjustments"]),
    )
    moving, trended = (segments_with(run, kind) for kind in ("vintage", "cost"))
    yield (
        "Vintage and calendar",
        _by_segment(_MOVING if key_of(row) in moving else _ALIKE for row in segments),
    )
    yield "Terms", _by_segment(terms_of(settings, row, run.as_of) for row in segments)
    yield (
        "The log holds",
        "Every repair." if settings.repairs.covers == "all" else "Only claims under warranty.",
    )
    yield (
        "After a repair",
        "The unit leaves: repeat repairs are not reserved for."
        if settings.leaves
        else "The unit stays covered for the rest of its term, and can fail again.",
    )
    yield "Cost per claim", _by_segment(_cost_source(row, trended) for row in segments)
    yield "Reporting lag", _by_segment(row["lag_basis"] for row in segments)
    yield "Choice of model", _choice(run)
    for name, rate in (
        ("Discount rate", settings.accounting.discount_rate),
        ("Cost inflation", settings.accounting.inflation),
    ):
        yield name, f"{percent(rate, 2)} a year." if rate else "None."
    yield from _beside(run)
    yield "Current part", "What falls due within twelve months, and all management adjustments."


def _beside(run: StoredRun) -> Iterator[tuple[str, str]]:
    """The assumptions that only some projects have."""
    total = run.total
    if total["open_claims"] is not None:
        yield "Open claims", "They count as failures, and are reserved at their expected cost."
    if total["recoverable"] is not None:
        text = "Each segment will recover the share of its cost that it has so far."
        yield "Supplier recoveries", f"{text} The reserve is not reduced by them."
    if run.settings.repairs.campaigns:
        yield "Campaigns", "They count as payments, but stay out of the models and their charts."
    if rates := sorted({(row["currency"], row["rate"]) for row in run.view("exchange_rates")}):
        named = listed([f"{currency} at {figure(rate, 6)}" for currency, rate in rates])
        text = "Payments are at the rates of their own months."
        yield "Exchange rates", f"Claims to come are valued with {named}. {text}"


def _choice(run: StoredRun) -> str:
    model = run.settings.model
    if pinned := [name for name in (model.process, model.family) if name]:
        return f"Pinned in the settings: {', '.join(pinned)}."
    if model.selection == "published":
        return "Greselda's algorithm, exactly as published."
    return "For each segment, a weighted average of the models that agree with its claims."


def provenance(run: StoredRun) -> Iterator[tuple[str, str]]:
    record = run.record
    yield "Run", run.run_id
    yield "Finished", f"{record['finished_at']:%Y-%m-%d %H:%M:%S} UTC"
    yield "Opens from run", record["opening_run"] or "none"
    yield "Seed", str(record["seed"])
    libraries = {"garansi": record["code_version"], **record["library_versions"]}
    yield "Versions", ", ".join(f"{name} {version}" for name, version in libraries.items())
    yield "Code hash", record["code_hash"]
    yield "Settings hash", record["settings_hash"]
    yield "Input hash", record["input_hash"]
    yield "Chain hash of this run", record["chain_hash"]
    yield "Chain head", chain_head(run)


def chain_head(run: StoredRun) -> str:
    """The last link as the warehouse stands now, which seals every run and close before it."""
    head: str = links(run.warehouse)[-1]["hash"]
    return head


def verify_command(run: StoredRun) -> str:
    return f"garansi verify . {run.run_id} --head {chain_head(run)}"

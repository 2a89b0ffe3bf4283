"""What a backtest's cuts show together: the misses, the intervals that held, and a verdict."""

from datetime import date

from ....warehouse.connection import Row
from .past_forecast import FORECASTS

_LEAST_GAIN = 0.001  # as a share of what came; a smaller one would not show in the figures
_MANY_STRETCHES = 10  # with fewer, a 90% interval is not even expected to miss once


def judge(cuts: list[Row]) -> Row:
    """The cuts are in order of date."""
    errors = {
        unit: {name: _error(cuts, name, unit) for name in FORECASTS} for unit in ("claims", "cost")
    }
    better = {unit: _is_better(cuts, unit) for unit in errors}
    segments = [row for cut in cuts for row in cut["segments"]]
    sentences = [_held_sentence(cuts, segments), _rate_sentence(errors, better), _weight(cuts)]
    return {
        "error": errors["claims"],
        "error_cost": errors["cost"],
        "intervals": _held(cuts),
        "segment_intervals": _held(segments),
        "beats_recent_rate": better,
        "verdict": " ".join(filter(None, sentences)),
    }


def _is_better(cuts: list[Row], unit: str) -> bool:
    gain = _missed(cuts, "recent_rate", unit) - _missed(cuts, "forecast", unit)
    return bool(gain > _LEAST_GAIN * abs(sum(cut[f"actual_{unit}"] for cut in cuts)))


def _missed(cuts: list[Row], name: str, unit: str) -> float:
    return float(sum(abs(cut[f"{name}_{unit}"] - cut[f"actual_{unit}"]) for cut in cuts))


def _error(cuts: list[Row], name: str, unit: str) -> Row:
    """Misses over all cuts, as shares of what came: signed, and absolute."""
    actual = sum(cut[f"actual_{unit}"] for cut in cuts)
    if actual <= 0:
        return {"bias": None, "absolute": None}
    bias = sum(cut[f"{name}_{unit}"] for cut in cuts) / actual - 1
    return {"bias": bias, "absolute": _missed(cuts, name, unit) / actual}


def _held(rows: list[Row]) -> Row:
    return {"count": len(rows)} | {key: sum(x[key] for x in rows) for key in ("held", "held_cost")}


def _held_sentence(cuts: list[Row], segments: list[Row]) -> str:
    whole, each = _held(cuts), _held(segments)
    text = (
        f"The 90% range held on {whole['held']} of {len(cuts)} date{'s' * (len(cuts) > 1)} for "
        f"claims, and on {whole['held_cost']} for cost."
    )
    if len(segments) > len(cuts):
        text += (
            f" Of the segments' {len(segments):,} ranges, {each['held']:,} held for claims and "
            f"{each['held_cost']:,} for cost."
        )
    return text


def _rate_sentence(errors: dict[str, Row], better: dict[str, bool]) -> str:
    def figures(unit: str) -> str:
        own, rate = (errors[unit][name]["absolute"] for name in ("forecast", "recent_rate"))
        return f"for {unit}" + ("" if own is None else f" (out by {own:.1%} against {rate:.1%})")

    clauses = [
        f"did {words} than the recent rate {' and '.join(map(figures, units))}"
        for words, wanted in (("no better", False), ("better", True))
        if (units := [unit for unit in better if better[unit] == wanted])
    ]
    return f"On this project the model {', but '.join(clauses)}."


def _weight(cuts: list[Row]) -> str:
    """Cuts whose months overlap are judged on the same claims, and count as one."""
    stretches, until = 0, date.min
    for cut in cuts:
        if cut["as_of"] >= until:
            stretches, until = stretches + 1, cut["until"]
    if stretches >= _MANY_STRETCHES:
        return ""
    if stretches == len(cuts):
        return f"{'One date proves' if stretches == 1 else 'So few dates prove'} little either way."
    return (
        f"The forecasts overlap, and count as only {stretches} separate "
        f"test{'s' * (stretches > 1)}, so they prove little either way."
    )

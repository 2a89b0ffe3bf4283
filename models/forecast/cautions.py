"""The warnings that tell a reader how far to trust a segment's reserve."""

from ..exposure.exposure import Exposure
from ..exposure.lag import LagLaw
from ..exposure.segment import Segment
from ..names import FALLBACK
from ..selection.selected import Selection
from ..selection.wording import describe

_MUCH_EXTRAPOLATED = 0.25
_HANDFUL = 10
_LARGE_CHANGE = 0.2
_STEEP = 25.0
# Lags longer than the log is old cannot be seen, which matters once the mean is this share of it.
_LONG_LAG = 0.25


def cautions(
    segment: Segment, selection: Selection, exposure: Exposure, extrapolated: float
) -> tuple[str, ...]:
    found = [*selection.warnings, *selection.unused]
    spans = exposure.outstanding
    leading = selection.leader.future(exposure, spans)[0]
    left = float(spans.weight @ spans.length)
    if leading <= 0:
        if left > 0 and spans.first.any():
            found.append("Cover is still running, but the leading model expects no more claims.")
        return tuple(found)
    if exposure.claim_count > 0 and exposure.watched > 0:
        steepness = leading / left / (exposure.claim_count / exposure.watched)
        if steepness > _STEEP:
            found.append(f"The forecast has claims at {steepness:,.0f} times their rate so far.")
    if extrapolated > _MUCH_EXTRAPOLATED and exposure.oldest > 0:
        found.append(
            f"{extrapolated:.0%} of the reserve lies past the oldest age observed, "
            f"{exposure.oldest:,.6g} {exposure.age_unit}."
        )
    alone = selection.leader.name.process != FALLBACK and not selection.borrowed
    if alone and exposure.event_count < _HANDFUL:
        found.append(f"The estimate rests on only {exposure.event_count:g} failures.")
    if selection.runner_up is not None:
        change = selection.runner_up.future(exposure, exposure.outstanding)[0] / leading - 1
        if abs(change) > _LARGE_CHANGE:
            found.append(
                f"The runner-up, the {describe(selection.runner_up.name)}, expects "
                f"{abs(change):.0%} {'more' if change > 0 else 'fewer'} claims than the leader."
            )
    lags = segment.lags
    if lags is not None and exposure.lag.mean > _LONG_LAG * lags.horizon.max(initial=0.0):
        found.append(
            "The log is too young to show the longest reporting lags, so the unreported claims "
            "may be understated."
        )
    return tuple(found)


def lag_cautions(segment: Segment, lag: LagLaw) -> list[str]:
    if not lag.is_inferred:
        return []
    return [
        f"The log's last weeks hold too few claims of {segment.product}. They are taken to be "
        f"late, by {lag.mean / segment.day:,.0f} days on average, and are reserved for. If the "
        "export stops early, set complete_through in [repairs]; if reports take time, add a "
        "reported column or set report_lag_days in [model], to 0 if they do not."
    ]

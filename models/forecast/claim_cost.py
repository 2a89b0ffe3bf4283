"""The mean cost of a claim, and how much claims differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..exposure.segment import ClaimCosts

# With fewer costs than this, their spread is partly taken to be that of an exponential law.
_FEW_COSTS = 5
_LARGE_CLAIMS = 3
_LARGE_SHARE = 0.25
_LARGE_RATIO = 10.0


@dataclass(frozen=True)
class Severity:
    mean: float
    variance: float  # of one claim's cost
    mean_variance: float  # of the estimate of the mean
    basis: str
    warnings: tuple[str, ...] = ()
    source: str = ""  # names the pool that it was taken from, where it is not the segment's own


def severity(costs: ClaimCosts) -> Severity | None:
    """The cost of a segment's claims, or None where it has neither a cost nor an assumed one."""
    known = float(costs.counts.sum())
    if known == 0:
        if costs.assumed is None:
            return None
        return Severity(costs.assumed, 0.0, 0.0, "the cost per repair in the settings")
    amounts, counts = costs.amounts, costs.counts
    claims = known + costs.missing
    notes = [f"the mean of {known:,.0f} cost{'s' * (known != 1)} in the log"]
    if free := counts[amounts == 0].sum():
        notes.append(f"{free:,.0f} of them zero")
    if costs.missing and costs.assumed is not None:
        amounts, counts = np.append(amounts, costs.assumed), np.append(counts, costs.missing)
        notes.append(f"{costs.missing:,} without a cost, taken at the one in the settings")
    elif costs.missing:
        notes.append(f"{costs.missing:,} without a cost, taken at that mean")
    size = float(counts.sum())
    gross = float(counts @ amounts) / size
    unseen = max(0.0, 1 - size / _FEW_COSTS)
    variance = (float(counts @ (amounts - gross) ** 2) + unseen * gross**2) / max(size - 1, 1)
    mean = gross + costs.credit_total / claims
    warnings = _large_claims(costs)
    if costs.credits:
        notes.append(f"less {costs.credits:,} credit{'s' * (costs.credits != 1)}")
        notes[-1] += f" of {-costs.credit_total:,.2f} in all"
    if mean <= 0 < gross:
        mean = gross
        notes[-1] = "credits left out"
        warnings.append(
            "Credits cancel all that the claims cost, so they are left out of the mean."
        )
    elif mean <= 0:
        mean = 0.0
        warnings.append("Every claim in the log cost nothing, so the reserve is zero.")
    if costs.missing > known:
        warnings.append(f"{costs.missing:,} of {claims:,.0f} claims have no cost in the log.")
    return Severity(mean, variance, variance / size, "; ".join(notes), tuple(warnings))


def _large_claims(costs: ClaimCosts) -> list[str]:
    total, size = float(costs.counts @ costs.amounts), float(costs.counts.sum())
    if size < 3 * _LARGE_CLAIMS or total <= 0:
        return []
    paid = costs.amounts > 0
    amounts, counts = costs.amounts[paid], costs.counts[paid]
    median = amounts[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
    top = np.diff(np.minimum(np.cumsum(counts[::-1]), _LARGE_CLAIMS), prepend=0)[::-1]
    top = top * (amounts > _LARGE_RATIO * median)
    large, number = float(top @ amounts), float(top.sum())
    if large < _LARGE_SHARE * total:
        return []
    subject = "The largest claim makes" if number == 1 else f"The {number:.0f} largest claims make"
    return [
        f"{subject} up {large / total:.0%} of the cost. The mean, which is used, is "
        f"{total / size:,.2f}; the others average {(total - large) / (size - number):,.2f}."
    ]


def pooled(pool: Sequence[ClaimCosts]) -> Severity | None:
    """The cost of several segments' claims together, for one that has none of its own."""
    own = [(found, costs) for costs in pool if (found := severity(costs)) is not None]
    if not own:
        return None
    weight = np.array([max(float(costs.counts.sum()) + costs.missing, 1.0) for _, costs in own])
    weight /= weight.sum()
    means = np.array([found.mean for found, _ in own])
    mean = float(weight @ means)
    within = float(weight @ [found.variance for found, _ in own])
    error = float(weight**2 @ [found.mean_variance for found, _ in own])
    # The borrower's own mean may differ from the pool's as much as its members do, or by a quarter.
    between = max(float(weight @ (means - mean) ** 2), (mean / 4) ** 2)
    return Severity(mean, within, error + between, "")

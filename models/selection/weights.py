"""The rules that turn likelihoods and the observed curve's verdicts into weights."""

import math
from collections.abc import Mapping

from ..exposure.segment import ModelName
from ..names import PARAMETRIC
from .observed_curve import Agreement

# What a model must gain in −2 ln L, beyond its parameters' penalty, to draw level. The second
# figure is added in proportion to the share of the reserve that lies past the observed ages.
_FAMILY_HANDICAP = {
    # Early in life these two are the Weibull over again, and would give its shape three votes.
    "gamma": (1.0, 4.0),
    "log-logistic": (1.0, 4.0),
    "burr-xii": (2.0, 10.0),
    "pareto": (6.0, 10.0),
    "beta": (4.0, 10.0),
    "weibull-mixture": (2.0, 6.0),
    "limited-failure": (2.0, 8.0),
}
_PROCESS_HANDICAP = {
    "delayed-renewal": (3.0, 0.0),
    "power-law": (1.0, 1.0),
    "power-law-frailty": (2.0, 1.0),
}
# With few failures the likelihood could not overturn a lean to the lower extrapolations, so that
# is applied in full only from this many on.
_LEAN_EVENTS = 100
_SHARPENING = 0.5
# How far the logarithm of a reserve may stray from the latest observed rate's, as a variance, and
# the variance below which a model's extrapolation is taken as it is.
_DRIFT, _FIRM = 0.4, 0.05

PLAUSIBLE = 10.0  # a model that trails by more than this is out of the running
_LEAST_WEIGHT = 0.05
_SHAPE_LEVEL = 0.002
# Between these shifts the mean cumulative function's weight rises from nothing to all.
_SHIFT_RAMP = (0.75, 1.75)
_MOST_SHIFT = 3.0
_HOLD = 4.0  # last month's model leads until it trails by this much


def penalty(size: int, events: float) -> float:
    """Akaike's, with the small-sample correction on the number of failures."""
    return 2 * size + (2 * size * (size + 1) / max(events - size - 1, 1) if size > 1 else 0.0)


def handicap(name: ModelName, unseen: float) -> float:
    """A family from the wider catalogue is handicapped as the mixture is."""
    family = name.family if name.family in PARAMETRIC else "weibull-mixture"
    pairs = (_FAMILY_HANDICAP.get(family), _PROCESS_HANDICAP.get(name.process))
    return sum(pair[0] + unseen * pair[1] for pair in pairs if pair)


def for_extrapolation(weight: float, reserve: float, unseen: float, events: float) -> float:
    """Weights over the square of their reserves give the least expected relative error.

    Far past the data a wrong Weibull overstates by about twice as much as a wrong lognormal
    understates, and plain weights would book too much. The result is then sharpened, which keeps
    the average from being pulled low where the likelihood does favour the higher model.
    """
    lean = unseen * min(events / _LEAN_EVENTS, 1.0)
    return float(weight ** (1 + _SHARPENING * lean) * reserve ** (-2 * (1 + _SHARPENING) * lean))


def credibility(ratio: float, variance: float) -> float:
    """The share of its weight that a model keeps, the rest going to the latest observed rate.

    `ratio` is its reserve over that rate's, and `variance` the variance of the ratio's logarithm.
    The blend has the ratio raised to a power below 1, as a normal prior on the logarithm gives.
    """
    power = _DRIFT / (_DRIFT + max(variance - _FIRM, 0.0))
    return power if abs(ratio - 1) < 1e-9 else float((ratio**power - 1) / (ratio - 1))


def same_reserve(events: float) -> float:
    """The share by which two reserves may differ and count as one: ¼ of the least error."""
    return 0.25 / math.sqrt(events)


def wrong_shape(agreement: Agreement) -> bool:
    return not agreement.shape_p >= _SHAPE_LEVEL


def wrong_reserve(agreement: Agreement) -> bool:
    return not abs(agreement.shift) <= _MOST_SHIFT


def contradicts(agreement: Agreement) -> bool:
    return wrong_shape(agreement) or wrong_reserve(agreement)


def observed_weight(shift: float) -> float:
    low, high = _SHIFT_RAMP
    return min(max((abs(shift) - low) / (high - low), 0.0), 1.0)


def from_scores(scores: Mapping[ModelName, float]) -> dict[ModelName, float]:
    best = min(scores.values())
    return normalised({name: math.exp((best - score) / 2) for name, score in scores.items()})


def favour_previous_model(
    weights: Mapping[ModelName, float], previous: ModelName | None
) -> dict[ModelName, float]:
    """Raise last month's model just enough to lead, unless the evidence against it is clear.

    Past that point the help fades out, so that the reserve does not jump when it ends.
    """
    held = dict(weights)
    if previous is not None and held.get(previous):
        behind = 2 * math.log(max(held.values()) / held[previous])
        if behind > 0:
            held[previous] *= math.exp(max(min(behind, 2 * _HOLD - behind), 0) / 2) * (1 + 1e-9)
    return normalised(held)


def booked(weights: Mapping[ModelName, float]) -> dict[ModelName, float]:
    """The weights that are large enough to matter, heaviest first."""
    ranked = sorted(weights.items(), key=lambda item: -item[1])
    least = min(_LEAST_WEIGHT, ranked[0][1])
    return normalised({name: weight for name, weight in ranked if weight >= least})


def normalised(weights: Mapping[ModelName, float]) -> dict[ModelName, float]:
    total = sum(weights.values())
    return {name: weight / total for name, weight in weights.items()}

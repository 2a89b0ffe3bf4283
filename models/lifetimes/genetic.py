"""A seeded genetic search, which needs neither derivatives nor a starting point."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats
from .errors import NoEstimateError
from .optimiser import BoundaryError, Maximum, maximise

_INDIVIDUALS, _GENERATIONS = 20, 500
_CROSSOVER, _MUTATION = 0.65, 0.25
_SETTLED = 1e-11  # the spread of fitness, relative to its size, at which nothing is left to gain


def genetic_maximum(
    fitness: Callable[[Floats], Any],
    start: Floats,
    spread: float,
    seed: int,
    arrange: Callable[[Floats], Floats] = np.asarray,
) -> Maximum:
    """The estimate is the search's own. Newton's method then checks it and gives the covariance.

    The first generation lies within `spread` of the start. `arrange` rewrites the fittest point.
    """
    point, value, generations = _search(fitness, start - spread, start + spread, seed)
    point = arrange(point)
    try:
        summit = maximise(fitness, point, vectorised=True)
    except BoundaryError as problem:
        way = None if problem.direction is None else point + problem.direction - start
        raise BoundaryError(str(problem), way) from None
    if summit.value - value > 1e-3:
        raise NoEstimateError(
            f"the genetic search stopped {summit.value - value:.3g} short of the highest "
            f"log-likelihood after {generations} generations: try another seed or solver"
        )
    return Maximum(point, value, summit.covariance, generations)


def _search(
    fitness: Callable[[Floats], Any], low: Floats, high: Floats, seed: int
) -> tuple[Floats, float, int]:
    """The highest point that 20 individuals, first drawn from a box, reach in 500 generations.

    `fitness` takes points as rows. Each individual breeds one child, which replaces it if fitter.
    With probability 0.65 the child crosses towards the winner of a tournament, and with probability
    0.25 it mutates; a child that did neither mutates too. A mutation follows the population's own
    scatter, so it narrows along ridges. Children may leave the box.
    """
    rng = np.random.default_rng(seed)

    def scored(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.asarray(fitness(points), float)
        return np.where(np.isfinite(values), values, -np.inf)

    pool = rng.uniform(low, high, (10 * _INDIVIDUALS, low.size))
    scores = scored(pool)
    best = np.argsort(-scores, kind="stable")[:_INDIVIDUALS]
    people, scores = pool[best], scores[best]
    if scores[0] == -np.inf:
        raise NoEstimateError(
            "the data are impossible for every individual of the first generation"
        )
    generations = 0
    while generations < _GENERATIONS and np.ptp(scores) > _SETTLED * (1 + abs(scores.max())):
        rivals = rng.integers(_INDIVIDUALS, size=(_INDIVIDUALS, 3))
        mates = people[rivals[np.arange(_INDIVIDUALS), scores[rivals].argmax(axis=1)]]
        crossed = rng.random((_INDIVIDUALS, 1)) < _CROSSOVER
        mutated = (rng.random((_INDIVIDUALS, 1)) < _MUTATION) | ~crossed
        scatter = rng.normal(size=(_INDIVIDUALS, _INDIVIDUALS)) @ (people - people.mean(axis=0))
        children = people + crossed * rng.uniform(0, 2, (_INDIVIDUALS, 1)) * (mates - people)
        children += np.where(mutated, 1.5, 0.7) * scatter / np.sqrt(_INDIVIDUALS)
        theirs = scored(children)
        fitter = theirs > scores
        people[fitter], scores[fitter] = children[fitter], theirs[fitter]
        generations += 1
    return people[scores.argmax()], float(scores.max()), generations

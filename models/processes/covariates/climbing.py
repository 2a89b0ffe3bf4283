"""Maximum likelihood where each row depends on a few baseline parameters and on one sum b · x."""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import optimize

from ...arrays import Floats
from ...lifetimes import Maximum, NoEstimateError

# Each row's log-likelihood, times its count, from the baseline's point and each row's b · x.
Rows = Callable[[Floats, Floats], Floats]

_PROBE = 2e-4
_FLAT = 1e-3


def climb(
    rows: Rows, matrix: Floats, counts: Floats, start: Floats, precision: Floats | None = None
) -> Maximum:
    """The point is the baseline's parameters and then the coefficients b.

    Differences are taken in the baseline and in b · x, and the chain rule gives the rest, so their
    cost does not grow with the number of terms. `precision` is that of a normal prior about zero
    on each coefficient; the value that is returned leaves the prior out.
    """
    size, terms = start.size, matrix.shape[1]
    spread = np.sqrt(counts @ matrix**2 / counts.sum())
    spread = np.where(np.isin(matrix, (0.0, 1.0)).all(axis=0) | (spread == 0), 1.0, spread)
    scaled, units = matrix / spread, np.append(np.ones(size), spread)
    prior = (
        np.append(np.zeros(size), np.zeros(terms) if precision is None else precision) / units**2
    )

    def loss(point: Floats) -> float:
        value = float(prior @ point**2 / 2 - rows(point[:size], scaled @ point[size:]).sum())
        return value if np.isfinite(value) else np.inf

    @lru_cache(maxsize=1)
    def slopes(key: bytes) -> tuple[Floats, Floats]:
        point = np.frombuffer(key)
        gradient, hessian = _derivatives(rows, point[:size], scaled @ point[size:], scaled)
        if not np.isfinite(hessian).all():
            return np.zeros(point.size), np.zeros_like(hessian)
        return prior * point - gradient, np.diag(prior) - hessian

    first = np.append(start, np.zeros(terms))
    with np.errstate(all="ignore"):
        if not np.isfinite(loss(first)):
            raise NoEstimateError("the data are impossible at the starting values")
        found = optimize.minimize(
            loss,
            first,
            method="trust-exact",
            jac=lambda point: slopes(point.tobytes())[0],
            hess=lambda point: slopes(point.tobytes())[1],
            options={"gtol": 1e-5, "maxiter": 80, "max_trust_radius": 3.0},
        )
        gradient, information = slopes(found.x.tobytes())
    if np.linalg.eigvalsh(information)[0] > _FLAT:
        covariance = np.linalg.inv(information)
        step = covariance @ gradient
        if gradient @ step < 1e-3:
            point = found.x - step
            with np.errstate(all="ignore"):
                value = float(rows(point[:size], scaled @ point[size:]).sum())
            return Maximum(point / units, value, covariance / np.outer(units, units), found.nit)
    raise NoEstimateError("no finite estimate: with these covariates the likelihood has no summit")


def _derivatives(rows: Rows, base: Floats, sums: Floats, matrix: Floats) -> tuple[Floats, Floats]:
    size, centre = base.size, rows(base, sums)
    steps = _PROBE * np.eye(size + 1)

    def differences(step: Floats) -> tuple[Floats, Floats]:
        ahead, behind = (rows(base + way[:size], sums + way[size]) for way in (step, -step))
        return (ahead - behind) / (2 * _PROBE), (ahead + behind - 2 * centre) / _PROBE**2

    rises, bends = zip(*map(differences, steps), strict=True)
    gradient = np.append([rise.sum() for rise in rises[:size]], rises[size] @ matrix)
    hessian = np.zeros((gradient.size, gradient.size))
    hessian[range(size), range(size)] = [bend.sum() for bend in bends[:size]]
    hessian[size:, size:] = (matrix.T * bends[size]) @ matrix
    for one, other in combinations(range(size + 1), 2):
        mixed = (differences(steps[one] + steps[other])[1] - bends[one] - bends[other]) / 2
        if other < size:
            hessian[one, other] = hessian[other, one] = mixed.sum()
        else:
            hessian[one, size:] = hessian[size:, one] = mixed @ matrix
    return gradient, hessian

"""What a family of joint lifetimes must supply."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

import numpy as np

from ..arrays import Floats
from ..lifetimes.parameters import ByName, Formulas, Numbers, Range
from ..lifetimes.quadrature import invert

# The scale and shape of a rough Weibull through each coordinate of the data.
Margins = Sequence[tuple[float, float]]

NO_LAW = "Beyond that, some rectangle has a negative probability"
RATE = Range(0, math.inf, (0,), NO_LAW)


class JointFamily(Formulas, ABC):
    """Formulas for finite lives of zero or more, one array for each coordinate."""

    dimension = 2
    # False where the law has a crease along a curve that moves with the parameters. The density
    # then has no regular maximum, so `log_rates` is not needed and the fit groups the data.
    regular = True
    smooth = False  # it has a density everywhere, and so no ties

    @abstractmethod
    def log_sf(self, lives: Sequence[Numbers], values: ByName) -> Numbers:
        """ln P(every life exceeds its value), which is −H."""

    @abstractmethod
    def starts(self, margins: Margins) -> list[ByName]:
        """Points from which to climb the likelihood; the highest summit wins."""

    def log_rates(self, x: Numbers, y: Numbers, values: ByName) -> tuple[Numbers, Numbers, Numbers]:
        """The logarithms of ∂H/∂x, of ∂H/∂y, and of the density over S."""
        raise ValueError(f"{self.name} has no density here: use its sf and cdf")

    def with_parameters(self, names: Collection[str]) -> "JointFamily":
        """The family in the dimension that these parameters imply."""
        return self

    def moments(self, values: ByName) -> tuple[Floats, Floats] | None:
        """The means and the covariance matrix, where there is a formula."""
        return None

    def laplace(self, s: Numbers, t: Numbers, values: ByName) -> Numbers:
        raise ValueError(f"{self.name} has no formula for its Laplace transform")

    def sample(self, n: int, rng: np.random.Generator, values: ByName) -> Floats:
        """By inversion: X from its margin, then Y from P(Y > y | X), good to about 1e-7."""
        first, second = rng.random((2, n))
        x = invert(lambda t: self.log_sf((t, 0.0), values), np.log1p(-first))

        def falls(y: Numbers) -> Numbers:
            before, after = (self.log_sf((x * side, y), values) for side in (1 - 1e-4, 1 + 1e-4))
            return before + np.log(np.maximum(-np.expm1(after - before), 0.0))

        return np.column_stack([x, invert(falls, np.log1p(-second) + falls(0.0))])

"""Life data as counts in cells of age, which can be drawn and refitted many samples at a time."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..lifetimes import Distribution, LifeData
from ..lifetimes.family import Family
from ..lifetimes.parameters import Coordinates

_PROBE = 1e-6


@dataclass(frozen=True, eq=False)
class AgeTable:
    """One row for each sample, and one column for each cell between two `edges`."""

    edges: Floats
    at_risk: Floats
    failures: Floats

    @classmethod
    def of(cls, data: LifeData, edges: Floats, law: Distribution) -> "AgeTable":
        """A unit that enters or leaves within a cell counts for its share of the cell's risk.

        That share, and the division of an interval that spans several cells, follow `law`.
        """
        cells, origin = edges.size - 1, law.log_sf(edges[0])

        def failed_by(ages: Floats) -> Floats:
            return -np.expm1(law.log_sf(ages) - origin)

        marks = failed_by(edges)

        def passed(ages: Floats, counts: Floats) -> Floats:
            """Σ count × the share of each cell that lies beyond the age."""
            cell = np.clip(np.searchsorted(edges, ages, "right") - 1, 0, cells - 1)
            share = (failed_by(ages) - marks[cell]) / np.maximum(np.diff(marks), 1e-300)[cell]
            share = np.where(ages >= edges[-1], 1.0, np.clip(share, 0, 1))
            later = np.bincount(cell + 1, counts * share, cells + 1)
            steps = np.bincount(cell, counts * (1 - share), cells + 1) + later
            return np.cumsum(steps, dtype=float)[:cells]

        failed = ~data.censored
        lower, upper, count = data.lower[failed], data.upper[failed], data.count[failed]
        last = np.maximum(np.searchsorted(edges, upper * (1 - 1e-12)) - 1, 0)
        start, end = failed_by(lower), failed_by(upper)
        split = (lower * (1 + 1e-12) < edges[last]) & (end > start)
        failures = np.bincount(last[~split], count[~split], cells + 1)[:cells].astype(float)
        shares = np.clip((marks - start[split, None]) / (end - start)[split, None], 0, 1)
        failures += count[split] @ np.diff(shares)
        at_risk = passed(data.entry, data.count) - passed(data.lower[~failed], data.count[~failed])
        at_risk = np.maximum(at_risk - np.cumsum(failures) + failures, failures)
        return cls(
            edges, np.where(at_risk > 1e-12 * data.units, at_risk, 0.0)[None], failures[None]
        )

    def draw(self, hazards: Floats, samples: int, rng: np.random.Generator) -> "AgeTable":
        """New samples that fail with these cumulative hazards in each cell.

        Units enter as they did, and survivors are censored at the rate at which they were.
        """
        at_risk, failures = self.at_risk[0], self.failures[0]
        left = at_risk - failures
        change = np.diff(at_risk, prepend=0.0) + np.append(0.0, failures[:-1])
        change[np.abs(change) < 1e-9] = 0.0
        leaving = np.clip(-change / np.maximum(np.append(0.0, left[:-1]), 1e-300), 0, 1)
        joined = np.floor(np.cumsum(np.maximum(change, 0.0))[:, None] + rng.random(samples))
        joining = np.diff(joined, axis=0, prepend=0.0).astype(np.int64)
        chances = -np.expm1(-hazards)
        present = np.zeros(samples, np.int64)
        drawn = np.empty((2, hazards.size, samples))
        for cell in range(hazards.size):
            if leaving[cell] > 0:
                present -= rng.binomial(present, leaving[cell])
            present += joining[cell]
            failed = rng.binomial(present, chances[cell])
            drawn[0, cell], drawn[1, cell] = present, failed
            present -= failed
        return AgeTable(self.edges, drawn[0].T, drawn[1].T)

    def hazards(self, coordinates: Coordinates[Family], points: Floats) -> Floats:
        alive = coordinates.family.log_sf(self.edges, coordinates.values(points))
        # Where no unit is left the difference is NaN, which `fmin` passes over.
        result: Floats = np.maximum(np.fmin(alive[..., :-1] - alive[..., 1:], 30.0), 1e-30)
        return result

    def refit(self, coordinates: Coordinates[Family], start: Floats) -> tuple[Floats, Floats]:
        """Each sample's maximum likelihood by Fisher scoring: its point and its hazards."""
        samples, size = self.at_risk.shape[0], start.size
        points = np.tile(start, (samples, 1))
        hazards = np.tile(self.hazards(coordinates, start[None]), (samples, 1))
        reach = np.ones(samples)
        active = np.arange(samples)
        for iteration in range(20):
            # All samples start at one point, so the first derivatives serve them all.
            around = points[active if iteration else active[:1], None] + _PROBE * np.eye(size)
            moved = self.hazards(coordinates, around.reshape(-1, size))
            now, at_risk, failures = hazards[active], self.at_risk[active], self.failures[active]
            slopes = (moved.reshape(len(around), size, -1) - now[:, None]) / _PROBE
            chance = -np.expm1(-now)
            score = slopes @ (failures / chance - at_risk)[:, :, None]
            information = (slopes * (at_risk * (1 - chance) / chance)[:, None]) @ slopes.mT
            curvature, axes = np.linalg.eigh(information)
            along = (axes.mT @ score)[:, :, 0]
            damped = np.maximum(np.maximum(curvature, 1e-9), np.abs(along) / reach[active, None])
            step = (axes @ (along / damped)[:, :, None])[:, :, 0]
            trial = self.hazards(coordinates, points[active] + step)
            rise = failures * np.log(-np.expm1(-trial) / chance)
            better = (rise - (at_risk - failures) * (trial - now)).sum(axis=1) > 0
            points[active[better]] += step[better]
            hazards[active[better]] = trial[better]
            reach[active[~better]] = np.abs(along / damped).max(axis=1)[~better] / 3
            active = active[(along**2 / damped).sum(axis=1) > 0.02]
            if not active.size:
                break
        return points, hazards

    def distances(self, hazards: Floats) -> Floats:
        """Each sample's largest gap between the product-limit curve and the model's."""
        watched = self.at_risk > 0
        observed = np.cumprod(1 - self.failures / np.where(watched, self.at_risk, 1.0), axis=1)
        expected = np.exp(-np.cumsum(hazards * watched, axis=1))
        result: Floats = np.abs(observed - expected).max(axis=1)
        return result

"""Components that fail together, and coincidences that are only chance."""

import numpy as np
import pytest

from garansi.models.exposure.events import histories_from_events
from garansi.models.forecast.coincidences import common_shocks

UNITS = 20_000


class Fleet:
    """Units of ages up to two years, and Poisson streams of repairs on them in whole days."""

    def __init__(self, seed=0, units=UNITS):
        self.rng = np.random.default_rng(seed)
        self.ends = self.rng.integers(1, 731, units).astype(float)

    def stream(self, rate, factor=1.0):
        owner = np.repeat(np.arange(self.ends.size), self.rng.poisson(rate * factor * self.ends))
        return np.array([owner, np.ceil(self.rng.uniform(0, self.ends[owner]))])

    def shocks(self, streams, **options):
        histories = {
            name: histories_from_events(*events, end=self.ends, cover=730, **options)
            for name, events in streams.items()
        }
        return common_shocks(histories, 1.0)


def test_a_shared_shock_is_found_with_the_share_that_was_simulated():
    fleet = Fleet()
    both = fleet.stream(1e-4)
    pump, seal = (np.hstack([fleet.stream(rate), both]) for rate in (3e-4, 6e-4))
    (found,) = fleet.shocks({"seal": seal, "fan": fleet.stream(1e-3), "pump": pump})
    assert (found.component, found.other) == ("pump", "seal")
    assert found.together == len({*map(tuple, pump.T)} & {*map(tuple, seal.T)})
    assert found.shared == pytest.approx(1 / (1 + 3 + 6), abs=0.015)


def test_a_rare_shared_shock_is_found_among_many_components():
    fleet = Fleet()
    streams = {f"part {number:03}": fleet.stream(2e-5) for number in range(45)}
    both = fleet.stream(2e-6)
    for name in ("part 007", "part 042"):
        streams[name] = np.hstack([streams[name], both])
    assert [(s.component, s.other) for s in fleet.shocks(streams)] == [("part 007", "part 042")]


def hard_use(fleet):
    factor = fleet.rng.gamma(0.1, 10, UNITS)
    return [fleet.stream(2e-3, factor) for _ in range(3)]


def dead_on_arrival(fleet):
    dead = (np.flatnonzero(fleet.rng.random(UNITS) < 0.05) for _ in range(3))
    return [np.hstack([fleet.stream(5e-4), [units, 0 * units]]) for units in dead]


def booked_every(days):
    def streams(fleet):
        """On every such day of the calendar, but for a few strays."""
        for _ in range(3):
            owner, age = fleet.stream(2e-3)
            late = (fleet.ends[owner.astype(int)] - age) % days
            yield np.array([owner, age + late * (fleet.rng.random(age.size) > 0.02)])

    return streams


@pytest.mark.parametrize("cause", [hard_use, dead_on_arrival, booked_every(7), booked_every(30)])
def test_ties_of_independent_components_are_not_flagged(cause):
    fleet = Fleet()
    a, b, c = cause(fleet)
    assert len({*map(tuple, a.T)} & {*map(tuple, b.T)}) > 30
    assert fleet.shocks({"a": a, "b": b, "c": c}) == []


def test_a_log_kept_by_the_month_shows_the_shared_shock_and_no_other():
    fleet = Fleet()
    fleet.ends = 30 * np.ceil(fleet.ends / 30)
    both = fleet.stream(3e-4)
    streams = {name: np.hstack([fleet.stream(1e-3), both]) for name in "ab"}
    streams["c"] = fleet.stream(1e-3)
    monthly = {k: np.array([unit, 30 * np.ceil(age / 30)]) for k, (unit, age) in streams.items()}
    (found,) = fleet.shocks(monthly, width=30)
    assert (found.component, found.other) == ("a", "b")
    assert found.shared == pytest.approx(3 / 23, abs=0.015)


def test_a_run_stores_the_pair_that_fails_together(project, run_plain, sql):
    rows = [f"u{i},{part},{20 + 31 * i}" for i in range(12) for part in ("pump", "seal")]
    rows += [f"u{i},fan,{400 - 29 * i}" for i in range(12)] + [f"u{i},pump,500" for i in (20, 21)]
    units = "unit,age\n" + "".join(f"u{i},600\n" for i in range(50))
    folder = project("unit,component,age\n" + "\n".join(rows) + "\n", units)
    run_plain(folder)
    (found,) = sql(folder, "SELECT component, other, together, shared FROM common_shocks")
    assert found == ("pump", "seal", 12, pytest.approx(12 / 14))

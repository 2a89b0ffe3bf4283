import csv
from datetime import date

import numpy as np
import pytest
from calibration.observed import observe

from garansi.models.exposure.events import histories_from_events
from garansi.models.exposure.segment import ClaimCosts, Method, Segment
from garansi.models.exposure.usage.fleet import Fleet
from garansi.models.reserving import forecast, select_model
from garansi.models.simulation.fleet import draw_claims, draw_sales


@pytest.fixture(scope="session")
def read_rows():
    def read(path):
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture(scope="session")
def segment_of():
    """A segment of the given claims, each costing 100, with no sale dates."""

    def build(units, ages, *, cover, segment=(), **fleet):
        longest = float(np.max(cover))
        fields = {
            "product": "machine",
            "component": "part",
            "fleet": Fleet.plain(histories_from_events(units, ages, cover=cover, **fleet), longest),
            "costs": ClaimCosts(np.zeros(0), np.zeros(0), assumed=100.0),
            "cover": longest,
            "as_of": date(2026, 10, 31),
        }
        return Segment(**fields | dict(segment))

    return build


@pytest.fixture(scope="session")
def example(examples, read_rows, segment_of):
    def build(name, component, cover, file="repairs.csv"):
        units = read_rows(examples / name / "units.csv")
        rows = [
            row for row in read_rows(examples / name / file) if row.get("component") == component
        ]
        index = {unit["unit"]: place for place, unit in enumerate(units)}
        return segment_of(
            [index[row["unit"]] for row in rows],
            [float(row["age"]) for row in rows],
            end=[float(unit["age"]) for unit in units],
            cover=cover,
            segment={"terms": (182.5, 365.0, 547.5, 730.0, 912.5)},
        )

    return build


@pytest.fixture(scope="session")
def valve_seats(example):
    return example("valve-seats", "valve seat", 730.0)


@pytest.fixture(scope="session")
def simulated():
    """A simulated segment and its true outstanding cost."""

    def draw(failures, sales, seed=0, **names):
        rng = np.random.default_rng(seed)
        sold = draw_sales(sales, rng)
        return observe(sales, sold, draw_claims(failures, sales, sales.units, rng), **names)

    return draw


@pytest.fixture(scope="session")
def reserve():
    return lambda segment, **method: forecast(segment, select_model(segment, Method(**method)))

import runpy
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from garansi.schemas.project import load_project
from garansi.tasks.steps.prepare.segmenting import method_of
from garansi.tasks.steps.preparing import ingest
from garansi.tasks.steps.results.estimating import estimate
from garansi.tasks.steps.run import prepare
from garansi.tasks.steps.studies.trial import trial_run


@pytest.fixture(scope="session")
def draw_pairs():
    """Bivariate Weibull lives by Lee's method, which is not the one that the product uses."""

    def draw(size, rng, age=(120, 1.5), usage=(76_000, 1.2), delta=0.4):
        u = rng.random(size)
        v = rng.exponential(size=size) + rng.exponential(size=size) * (rng.random(size) < delta)
        return (
            age[0] * (u**delta * v) ** (1 / age[1]),
            usage[0] * ((1 - u) ** delta * v) ** (1 / usage[1]),
        )

    return draw


@pytest.fixture(scope="session")
def estimates():
    """A project's segments, selections and forecasts, with nothing written."""

    def of(folder, as_of="2026-10-31"):
        with trial_run(load_project(folder), date.fromisoformat(as_of)) as store:
            return estimate(prepare(store, ingest(store))[1].value, method_of(store.settings))

    return of


@pytest.fixture(scope="session")
def calibration():
    return runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibrate_usage.py"))


@pytest.fixture(scope="session")
def table():
    def text(header, *columns):
        rows = (",".join(map(str, row)) for row in zip(*np.broadcast_arrays(*columns), strict=True))
        return "\n".join([header, *rows]).replace("nan", "") + "\n"

    return text


@pytest.fixture
def webs(example):
    """The photocopier with its cleaning web alone, under other terms."""

    def write(terms, more=""):
        folder = example("photocopier", more)
        repairs, settings = folder / "repairs.csv", folder / "warranty.toml"
        header, *lines = repairs.read_text().splitlines(keepends=True)
        repairs.write_text("".join([header, *(line for line in lines if "web" in line)]))
        settings.write_text(settings.read_text().replace("days = 1825", terms))
        return folder

    return write

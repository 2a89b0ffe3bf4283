from dataclasses import dataclass
from pathlib import Path

import pytest

from garansi.intake.reading import read_source
from garansi.intake.sources import Source
from garansi.schemas import rows
from garansi.schemas.sources import RepairsSettings, SourceSettings, UnitsSettings

SECTIONS = {"repairs": RepairsSettings, "units": UnitsSettings, "readings": SourceSettings}
SECTIONS |= {"rates": SourceSettings, "plan": SourceSettings}
SCHEMAS = {
    "repairs": rows.REPAIRS,
    "units": rows.UNITS,
    "readings": rows.READINGS,
    "problems": rows.PROBLEMS,
    "rates": rows.RATES,
    "plan": rows.PLAN,
}


@dataclass
class Result:
    layout: rows.Layout
    repairs: list
    units: list
    readings: list
    problems: list
    rates: list
    plan: list

    def __call__(self, *names, of="repairs"):
        """One field of each row, or a tuple of several."""
        picked = [tuple(row[name] for name in names) for row in getattr(self, of)]
        return picked if len(names) > 1 else [value for (value,) in picked]


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text, bytes or a path. The stored copy has no suffix, so only its content can tell."""
    stored = tmp_path_factory.mktemp("sources") / "stored"

    def read(content, role="repairs", into=None, **settings):
        if not isinstance(content, Path):
            stored.write_bytes(content.encode() if isinstance(content, str) else content)
        path = content if isinstance(content, Path) else stored
        own = SECTIONS[role](**settings)
        own = own.converting_to(into) if into else own
        reading = read_source(Source(role, "log.csv", "", path), own)
        found = {kind: [] for kind in SCHEMAS}
        for batch in reading.batches():
            for kind, schema in SCHEMAS.items():
                if (table := getattr(batch, kind)) is not None:
                    assert table.schema == schema
                    found[kind] += table.to_pylist()
        return Result(reading.layout, **found)

    return read


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a few rows span several batches."""
    monkeypatch.setattr("garansi.intake.formats.text.BLOCK_BYTES", 48)
    monkeypatch.setattr("garansi.intake.columns.table._MOST_BYTES_KEPT", 60)

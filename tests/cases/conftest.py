"""One simulated fleet, `exports/clean`, to be written out again as other systems would."""

import csv
import itertools
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from garansi.schemas.project import load_project
from garansi.tasks.steps.preparing import derive_gaps, ingest, validate
from garansi.tasks.steps.studies.trial import trial_run

CLEAN = Path(__file__).parent / "exports" / "clean"


@dataclass(frozen=True)
class Claim:
    n: int
    id: str
    unit: str
    date: date
    cost: Decimal  # all different, unlike those of the clean files


@dataclass(frozen=True)
class Unit:
    n: int
    id: str
    sold: date


@dataclass(frozen=True)
class Seen:
    """What a run would hand to its models, and what it would say."""

    figures: tuple  # failures, their cost, and the units in service
    warnings: list
    notes: list
    components: list

    def warning(self, *words):
        """The one warning, which must hold all of these."""
        assert len(self.warnings) == 1, self.warnings
        assert [word for word in words if word not in self.warnings[0]] == [], self.warnings


class Exports:
    def __init__(self, folder):
        self._folders = (folder / str(n) for n in itertools.count())
        claims, units = (
            list(csv.reader((CLEAN / name).read_text().splitlines()))[1:]
            for name in ("claims.csv", "units.csv")
        )
        self.claims = [
            Claim(
                n,
                id,
                unit,
                date.fromisoformat(day),
                Decimal(10_000 + 3700 * n % 19_300 + 4 * n) / 100,
            )
            for n, (id, unit, day, _) in enumerate(claims)
        ]
        self.units = [Unit(n, u[0], date.fromisoformat(u[2])) for n, u in enumerate(units)]
        self.sold = {unit.id: unit.sold for unit in self.units}
        self.cost = sum(claim.cost for claim in self.claims)
        self.right = (96, self.cost, 300)

    def log(self, more="Cost", lines=lambda claim: [claim.cost], ids="Claim No"):
        """`lines` gives each claim's rows, as their cells under the headers in `more`."""
        rows = [f"{c.id},{c.unit},{c.date},{line}" for c in self.claims for line in lines(c)]
        return "\n".join([f"{ids},Serial No,Repair Date,{more}", *rows, ""])

    def fleet(self, more="Model", cells=lambda unit: "P1", sold="Sale Date"):
        rows = [f"{unit.id},{unit.sold},{cells(unit)}" for unit in self.units]
        return "\n".join([f"Serial No,{sold},{more}", *rows, ""])

    def write(self, claims=None, units=None, log="", fleet="", terms="months = 24"):
        """`claims` and `units` are a file's text, or several by the ends of their names."""
        folder = next(self._folders)
        folder.mkdir()
        for role, files in (("claims", claims or self.log()), ("units", units or self.fleet())):
            for name, text in (files if isinstance(files, dict) else {"": files}).items():
                (folder / f"{role}{name}.csv").write_text(text)
        (folder / "warranty.toml").write_text(
            f'[repairs]\nfiles = "claims*.csv"\n{log}\n[units]\nfiles = "units*.csv"\n{fleet}\n'
            f'[model]\nprocess = "renewal"\nfamily = "exponential"\n[warranty]\n{terms}\n'
        )
        return folder

    def see(self, *files, as_of="2026-06-30", **settings):
        project = load_project(self.write(*files, **settings))
        with trial_run(project, date.fromisoformat(as_of), with_history=False) as store:
            outcome = derive_gaps(store, validate(store, ingest(store)))
            facts = outcome.value.rows("segments/facts", earlier_only=False)
        units = {fact["product"]: fact["units"] for fact in facts}
        return Seen(
            (
                *(sum(fact[key] for fact in facts) for key in ("claims", "paid")),
                sum(units.values()),
            ),
            *([n.text for n in outcome.notes if n.level == level] for level in ("warning", "note")),
            [fact["component"] for fact in facts],
        )

    def are_right(self, *files, **settings):
        seen = self.see(*files, **settings)
        assert (seen.figures, seen.warnings) == (self.right, [])
        return seen


@pytest.fixture
def exports(tmp_path):
    return Exports(tmp_path)

"""Real repair histories, cut short: each forecast against the repairs that followed.

Give the folder that holds MachineH.csv, ValveSeat.csv and madison-buses/. They carry other
people's licences and are not in the repository. The table is printed in Markdown.
"""

import argparse
import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from calibration.observed import AS_OF
from calibration.scenarios import flat_rate

from garansi.models.arrays import Floats, Integers
from garansi.models.exposure.events import histories_from_events
from garansi.models.exposure.segment import ClaimCosts, Method, Segment
from garansi.models.exposure.usage.fleet import Fleet as Units
from garansi.models.reserving import forecast, select_model


@dataclass
class Fleet:
    """Each unit's window of ages, and each repair's unit and age."""

    entry: Floats
    end: Floats
    unit: Integers
    age: Floats
    width: float = 0.0


def read(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))[1:]


def histories(path: Path) -> Fleet:
    rows = read(path)
    ends = {row[0]: float(row[1]) for row in rows if row[-1] == "End"}
    repairs = [row for row in rows if row[-1] != "End"]
    unit = np.array([list(ends).index(row[0]) for row in repairs])
    ages = np.array([float(row[1]) for row in repairs])
    return Fleet(np.zeros(len(ends)), np.array(list(ends.values())), unit, ages)


def month(text: str) -> int:
    return 12 * int(text[:4]) + int(text[5:])


def buses(folder: Path) -> tuple[Fleet, Floats]:
    """Ages in months, and the month in which each bus was bought."""
    units, repairs = read(folder / "units.csv"), read(folder / "repairs.csv")
    bought, first, last = np.array([[month(x) for x in row[2:5]] for row in units], float).T
    names = [row[0] for row in units]
    unit = np.array([names.index(row[0]) for row in repairs])
    ages = np.array([month(row[1]) for row in repairs]) - bought[unit]
    return Fleet(first - bought, last - bought + 0.5, unit, ages, width=1.0), bought


def cuts(folder: Path) -> Iterator[tuple[str, str, Fleet, Floats, Floats]]:
    """The ages to which each unit is known, and those to which it is forecast."""
    machines, seats = histories(folder / "MachineH.csv"), histories(folder / "ValveSeat.csv")
    for name, fleet, unit, spans in (
        ("MachineH", machines, "hours", (6000, 4500, 3000, 1500)),
        ("ValveSeat", seats, "days", (400, 300, 200, 100)),
    ):
        # The records are taken to end on one date, so every unit loses its last stretch.
        for span in spans:
            yield name, f"last {span:,} {unit}", fleet, fleet.end - span, fleet.end
    fleet, bought = buses(folder / "madison-buses")
    for year in (1977, 1979, 1981, 1983):
        known = month(f"{year}-05") - bought + 0.5
        yield "Madison buses", f"June {year} to May {year + 2}", fleet, known, known + 24


def backtest(fleet: Fleet, known: Floats, until: Floats) -> list[str]:
    watched = known > fleet.entry
    known, until = np.minimum(known, fleet.end), np.minimum(until, fleet.end)
    mine = watched[fleet.unit]
    seen = mine & (fleet.age <= known[fleet.unit])
    actual = int(np.sum(mine & ~seen & (fleet.age <= until[fleet.unit])))
    history = histories_from_events(
        (np.cumsum(watched) - 1)[fleet.unit[seen]],
        fleet.age[seen],
        entry=fleet.entry[watched],
        end=known[watched],
        cover=until[watched],
        width=fleet.width,
    )
    costs, cover = ClaimCosts(np.ones(1), np.array([1.0 * seen.sum()])), float(until.max())
    segment = Segment("fleet", "part", Units.plain(history, cover), costs, cover, AS_OF)
    found = forecast(segment, select_model(segment, Method()))
    low, high, flat = found.spread.low, found.spread.high, flat_rate(segment)
    return [
        f"{seen.sum()}",
        f"{actual}",
        f"{found.future_claims:.1f}",
        f"{low:.0f} to {high:.0f}" + ("" if low <= actual <= high else ", **missed**"),
        f"{flat:.1f}",
        found.process + (f", {found.family}" if "renewal" in found.process else ""),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print("| Data | Held back | Known | Actual | Forecast | 90% interval | Flat rate | Leader |")
    print("| --- | --- | ---: | ---: | ---: | --- | ---: | --- |")
    for name, held, *cut in cuts(folder):
        print("| " + " | ".join([name, held, *backtest(*cut)]) + " |", flush=True)


if __name__ == "__main__":
    main()

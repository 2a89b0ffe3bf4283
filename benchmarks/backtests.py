"""Real repair histories, cut short: each forecast against the repairs that followed.

The data carry other people's licences and are not in the repository. Give a folder that holds:

    fleets/NAME/units.csv     unit, sold; product and ended where the source has them
    fleets/NAME/repairs.csv   unit, date
    MachineH.csv, ValveSeat.csv   unit, age, and last the event; a unit's record closes with "End"
    madison-buses/            units.csv, whose third to fifth columns are the months bought, first
                              seen and last seen; and repairs.csv, with each unit and month

The NAMEs, and where the data are published:

    cincinnati    the City of Cincinnati's work orders, in jrodrigues250/fleet-maintenance-analytics
    backblaze     Backblaze's disk drives, as summarised by Mittman in emittman/BB_data_analysis
    titan         the GPUs of Ostrouchov et al. (SC20), in olcf/TitanGPULife
    streetcars    the Toronto Transit Commission's streetcar delays, from the city's open data
    gpu-servers   the faults of Shou et al. (2025), in stepfun-ai/InfiniteHBD-Trace

MachineH and ValveSeat are from Meeker, Escobar and Pascual, and the buses from Rust (1987), in
OpenSourceEconomics/zurcher-data. The repositories are on GitHub.

The dated fleets get an assumed warranty and go through `garansi backtest`'s own function. A case
is one product at one cut, and its outcome is all the covered claims that the units sold by then
went on to make. Scores are on the scale of log(1 + claims): the error is the mean absolute one,
and the interval score is the width plus 20 times the miss. The tables are printed in Markdown.
"""

import argparse
import csv
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from calibration.observed import AS_OF
from calibration.scenarios import flat_rate

from garansi.models.arrays import Floats, Integers
from garansi.models.exposure.events import histories_from_events
from garansi.models.exposure.segment import ClaimCosts, Method, Segment
from garansi.models.exposure.usage.fleet import Fleet as Units
from garansi.models.reserving import forecast, select_model
from garansi.schemas.project import load_project
from garansi.tasks.steps.studies.backtesting import backtest_project
from garansi.tasks.steps.studies.past_intervals import intervals

_FEWEST_KNOWN, _FEWEST_DUE = 20, 10  # claims before a cut, and after it at the flat rate
_LEAST_KEPT = 0.75  # of the cover left; no method can foresee that working units will be scrapped


@dataclass(frozen=True)
class Dated:
    """A fleet's assumed warranty, and the month ends at which its records are cut."""

    cover: int  # days
    first_cut: str
    step: int  # months
    end: date  # of the records
    leaves: bool = False  # a unit's record ends at its first repair


DATED = {
    "cincinnati": Dated(1095, "2010-12", 12, date(2023, 7, 31)),
    "backblaze": Dated(365, "2014-06", 3, date(2016, 3, 31), leaves=True),
    "titan": Dated(1095, "2014-12", 6, date(2019, 7, 31), leaves=True),
    "streetcars": Dated(730, "2015-11", 6, date(2020, 5, 31)),
    "gpu-servers": Dated(340, "2024-06", 3, date(2025, 3, 12)),
}
# The same fleets under other warranties and cuts. No rule or prior was settled on these cases.
ASIDE = {
    "cincinnati": Dated(730, "2011-04", 18, date(2023, 7, 31)),
    "backblaze": Dated(270, "2014-08", 3, date(2016, 3, 31), leaves=True),
    "titan": Dated(1460, "2015-03", 6, date(2019, 7, 31), leaves=True),
    "streetcars": Dated(540, "2016-03", 6, date(2020, 5, 31)),
    "gpu-servers": Dated(300, "2024-08", 3, date(2025, 3, 12)),
}


def dated_tables(folder: Path, fleet: Dated) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The units, and their covered repairs: one a day at most, whatever the component."""
    units = pd.read_csv(folder / "units.csv", dtype=str)
    units = pd.DataFrame({"product": "all", "ended": None, **units}).set_index("unit")
    units = units[["product"]].join(units[["sold", "ended"]].apply(pd.to_datetime))
    repairs = pd.read_csv(folder / "repairs.csv", dtype={"unit": str}, parse_dates=["date"])
    repairs = repairs[["unit", "date"]].drop_duplicates()
    age = repairs["date"] - repairs["unit"].map(units["sold"])
    return units, repairs[age.dt.days.between(0, fleet.cover)]


def fair_cases(
    fleet: Dated, units: pd.DataFrame, repairs: pd.DataFrame
) -> Iterator[tuple[date, str, date]]:
    """Each cut and product with enough claims to judge, and the day on which its cover runs out."""
    expiry = units["sold"] + pd.Timedelta(days=fleet.cover)
    gone = pd.concat([expiry, units["ended"]], axis=1).min(axis=1)
    scrapped = gone.mask(units.index.isin(repairs["unit"]) & fleet.leaves, expiry)
    for cut in pd.date_range(fleet.first_cut, fleet.end, freq=f"{fleet.step}ME"):
        known = repairs.loc[repairs["date"] <= cut, "unit"].map(units["product"]).value_counts()
        for product, own in units[units["sold"] <= cut].groupby("product"):
            last, claims = expiry[own.index].max().date(), known.get(product, 0)
            active = own.index[gone[own.index] > cut]
            watched = (gone[own.index].clip(upper=cut) - own["sold"]).dt.days.clip(lower=0).sum()
            left, kept = ((ends[active] - cut).dt.days.sum() for ends in (expiry, scrapped))
            is_ample = claims >= _FEWEST_KNOWN and claims * left >= _FEWEST_DUE * watched
            if is_ample and kept >= _LEAST_KEPT * left and last <= fleet.end:
                yield cut.date(), product, last


def dated_cases(folder: Path, name: str, fleet: Dated) -> pd.DataFrame:
    units, repairs = dated_tables(folder / "fleets" / name, fleet)
    cases = list(fair_cases(fleet, units, repairs))
    with tempfile.TemporaryDirectory() as temporary:
        project = Path(temporary)
        units.to_csv(project / "units.csv")
        repairs.to_csv(project / "repairs.csv", index=False)
        (project / "warranty.toml").write_text(
            '[repairs]\nfiles = "repairs.csv"\n'
            + 'after_repair = "leaves"\n' * fleet.leaves
            + '[units]\nfiles = "units.csv"\n'
            + f"[warranty]\ndays = {fleet.cover}\n[costs]\nper_repair = 1\n"
        )
        dates, months = sorted({case[0] for case in cases}), fleet.cover // 28 + 1
        # Only whole months are scored, and no case's cover outlasts the records.
        as_of = (fleet.end + pd.offsets.MonthEnd(0)).date()
        result = backtest_project(load_project(project), as_of, dates, months, lambda _: None)
    found = {
        (cut["as_of"], row["product"].lower()): row | {"fleet": name, "until": cut["until"]}
        for cut in result["cuts"]
        for row in cut["segments"]
    }
    rows = [found[cut, product.lower()] for cut, product, _ in cases]
    if short := sum(row["until"] < case[2] for row, case in zip(rows, cases, strict=True)):
        until = max(row["until"] for row in rows)
        print(f"{name}: the log's end is thin, so {short} cases are scored only to {until}.\n")
    return pd.DataFrame(rows)


def scores(name: str, cases: pd.DataFrame) -> list[str]:
    columns = ("actual_claims", "forecast_claims", "recent_rate_claims", "low", "high")
    actual, mean, recent, low, high = (np.log1p(cases[column]) for column in columns)
    error, rates_error = (mean - actual).abs().mean(), (recent - actual).abs().mean()
    score = high - low + 20 * (actual - actual.clip(low, high)).abs()
    figures = (error, rates_error, error / rates_error, (high - low).mean(), score.mean())
    return [name, f"{len(cases)}", f"{cases['held'].mean():.0%}", *(f"{x:.2f}" for x in figures)]


@dataclass
class Fleet:
    """Each unit's window of ages, and each repair's unit and age."""

    entry: Floats
    end: Floats
    unit: Integers
    age: Floats
    day: float  # in the unit of the ages
    width: float = 0.0


def read(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))[1:]


def histories(path: Path, day: float) -> Fleet:
    rows = read(path)
    ends = {row[0]: float(row[1]) for row in rows if row[-1] == "End"}
    repairs = [row for row in rows if row[-1] != "End"]
    unit = np.array([list(ends).index(row[0]) for row in repairs])
    ages = np.array([float(row[1]) for row in repairs])
    return Fleet(np.zeros(len(ends)), np.array(list(ends.values())), unit, ages, day)


def month(text: str) -> int:
    return 12 * int(text[:4]) + int(text[5:])


def buses(folder: Path) -> tuple[Fleet, Floats]:
    """Ages in months, and the month in which each bus was bought."""
    units, repairs = read(folder / "units.csv"), read(folder / "repairs.csv")
    bought, first, last = np.array([[month(x) for x in row[2:5]] for row in units], float).T
    names = [row[0] for row in units]
    unit = np.array([names.index(row[0]) for row in repairs])
    ages = np.array([month(row[1]) for row in repairs]) - bought[unit]
    return Fleet(first - bought, last - bought + 0.5, unit, ages, 12 / 365.25, width=1.0), bought


def cuts(folder: Path) -> Iterator[tuple[str, str, Fleet, Floats, Floats]]:
    """The ages to which each unit is known, and those to which it is forecast."""
    machines = histories(folder / "MachineH.csv", 24)
    seats = histories(folder / "ValveSeat.csv", 1)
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
    units = Units.plain(history, cover)
    segment = Segment("fleet", "part", units, costs, cover, AS_OF, day=fleet.day)
    found = forecast(segment, select_model(segment, Method()))
    bounds = intervals(found.draws, found.draws, found.draws.expected.size, True, Method().seed)
    low, high, flat = bounds["low"], bounds["high"], flat_rate(segment)
    return [
        f"{seen.sum()}",
        f"{actual}",
        f"{found.future_claims:.1f}",
        f"{low:.0f} to {high:.0f}" + ("" if low <= actual <= high else ", **missed**"),
        f"{flat:.1f}",
        found.process + (f", {found.family}" if "renewal" in found.process else ""),
    ]


def show(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=[*DATED, "undated"], help="default: all")
    parser.add_argument("--aside", action="store_true", help="the cases that were kept aside")
    arguments = parser.parse_args()
    folder, wanted = arguments.folder, arguments.only or [*DATED, "undated"]
    fleets = ASIDE if arguments.aside else DATED
    if dated := [dated_cases(folder, name, fleets[name]) for name in fleets if name in wanted]:
        cases = pd.concat(dated, ignore_index=True)
        errors = ("Error", "Recent rate's error", "Ratio")
        show("Fleet", "Cases", "Held", *errors, "Width", "Interval score")
        show("---", *["---:"] * 7)
        for name, own in (*cases.groupby("fleet", sort=False), ("All cases", cases)):
            show(*scores(name, own))
        print()
    if "undated" in wanted:
        show(
            "Data",
            "Held back",
            "Known",
            "Actual",
            "Forecast",
            "90% interval",
            "Flat rate",
            "Leader",
        )
        show("---", "---", "---:", "---:", "---:", "---", "---:", "---")
        for name, held, *cut in cuts(folder):
            show(name, held, *backtest(*cut))


if __name__ == "__main__":
    main()

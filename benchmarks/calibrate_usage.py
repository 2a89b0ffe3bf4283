"""How well reserves come true under 36 months or 60,000 km, with readings only on claims.

The table is Markdown, and the exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

# One thread for each process; this must be set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from calibration.observed import claim_costs, sold_by_age
from calibration.scenarios import reserve, true_model

from garansi.models.exposure.events import histories_from_events
from garansi.models.exposure.lag import ReportLags
from garansi.models.exposure.segment import Method, Segment
from garansi.models.exposure.terms import Terms
from garansi.models.exposure.usage.fleet import Fleet, Meter
from garansi.models.joint import region
from garansi.models.simulation.fleet import Failures, Sales, draw_claims, draw_rates, draw_sales

AS_OF, MONTH = np.datetime64("2025-12-31"), 365.25 / 12
CLAIMS = (150, 700)
TERMS = Terms(region("rectangle", 36 * MONTH, 60_000))


def _sales(km_a_year: float, spread: float, days: int = 1460, **more: float) -> Sales:
    terms = {"usage_limit": 60_000, "usage_rate": km_a_year / 365.25, "usage_spread": spread}
    return Sales(0, days, 1096, **terms, **more)


KINDS = {
    "usage": (
        (Failures(0.3, 1.8, acceleration=0.8), _sales(18_000, 0.5)),
        (Failures(0.08, 1.2, acceleration=1.0), _sales(25_000, 0.6, 1200, growth=1.0)),
        (Failures(1.5, 2.2, acceleration=0.5), _sales(20_000, 0.4, 1800, growth=-1.0)),
        (Failures(0.05, 0.7, acceleration=1.0), _sales(14_000, 0.7)),
    ),
    "usage-other-lives": (
        (Failures(0.3, 1.0, life="lognormal", acceleration=1.0), _sales(20_000, 0.5)),
        (Failures(1.2, 1.8, repair="minimal", acceleration=0.7), _sales(24_000, 0.4)),
        (Failures(0.5, 1.2, repair="minimal", frailty=2, acceleration=0.5), _sales(16_000, 0.6)),
        (Failures(0.2, 3.5, weak_share=0.05, acceleration=1.0), _sales(22_000, 0.5)),
    ),
    "usage-late-reports": (
        (Failures(0.35, 1.5, acceleration=1.0), _sales(20_000, 0.5, mean_lag=60)),
        (Failures(1.0, 2.2, acceleration=0.6), _sales(30_000, 0.4, growth=1.0, mean_lag=50)),
    ),
    "young-usage": (
        (Failures(0.4, 1.6, acceleration=1.0), _sales(20_000, 0.5, 426)),
        (Failures(0.3, 1.2, life="lognormal", acceleration=0.7), _sales(25_000, 0.6, 426)),
    ),
}


def draw(failures: Failures, sales: Sales, rng: np.random.Generator) -> tuple[pd.DataFrame, ...]:
    """The units, and every claim that their cover will ever bring. Day 0 is the as-of date."""
    age = -draw_sales(sales, rng)
    sold = pd.DatetimeIndex(AS_OF - age)
    cover = (sold + pd.DateOffset(months=36) - sold).days.to_numpy()
    drawn = draw_claims(failures, sales, sales.units, rng, draw_rates(sales, sales.units, rng))
    claims = pd.DataFrame(vars(drawn)).assign(day=drawn.age - age[drawn.unit])
    claims["known"] = claims["day"] + claims["lag"] <= 0
    units = pd.DataFrame({"sold": sold, "age": age, "cover": cover})
    return units, claims[drawn.age <= cover[drawn.unit]]


def segment_of(units: pd.DataFrame, log: pd.DataFrame) -> Segment:
    """What a run makes of these units and claims; a test holds the two together."""
    end = np.minimum(units["age"], units["cover"])
    histories = histories_from_events(
        log["unit"], log["age"], end=end, age=units["age"], cover=units["cover"]
    )
    read = log.groupby(["unit", "age"], as_index=False)["usage"].max()
    owner = np.unique(read["unit"], return_inverse=True)[1]
    first_claim = np.full(histories.count.size, np.inf)
    np.minimum.at(first_claim, owner, read["age"].to_numpy(float))
    fleet = replace(
        Fleet.plain(histories, TERMS.region.longest, sold_by_age(histories.age)),
        periods=(TERMS,),
        new=TERMS,
        first_claim=first_claim,
        sampled=np.isfinite(first_claim),
        meter=Meter(owner, read["age"].to_numpy(float), read["usage"].to_numpy(float)),
    )
    cost, day, age = (log[name].to_numpy() for name in ("cost", "day", "age"))
    return Segment(
        product="car",
        component="part",
        costs=claim_costs(cost, day, day - age),
        cover=TERMS.region.longest,
        as_of=AS_OF.item(),
        lags=ReportLags(log["lag"].to_numpy(float), -log["day"].to_numpy(float), np.ones(len(log))),
        fleet=fleet,
    )


def fleet(kind: str, seed: int, number: int) -> tuple[Segment, Failures, float]:
    """A segment with 150 to 700 claims in its log, how it fails, and its true outstanding cost."""
    failures, sales = KINDS[kind][number % len(KINDS[kind])]
    rng = np.random.default_rng([seed, zlib.crc32(kind.encode()), number])
    wanted, size = np.exp(rng.uniform(*np.log(CLAIMS))), 20_000
    for attempt in range(100):
        units, claims = draw(failures, replace(sales, units=size), rng)
        log, later = claims[claims["known"]], claims[~claims["known"]]
        if attempt and CLAIMS[0] <= len(log) <= CLAIMS[1]:
            return segment_of(units, log), failures, float(later["cost"].sum())
        size = size if attempt % 10 else round(size * wanted / len(log))
    raise ValueError(f"no fleet of the kind {kind} had {CLAIMS[0]} to {CLAIMS[1]} claims")


def forecasts(segment: Segment, failures: Failures, truth: float) -> list[float]:
    """The truth; the reserve and its bounds; that of the true model; that of age alone."""
    by_age = Fleet.plain(segment.histories, segment.cover, segment.fleet.dates)
    told = reserve(segment, true_model(failures))[0]
    return [
        truth,
        *reserve(segment, Method()),
        told,
        reserve(replace(segment, fleet=by_age), Method())[0],
    ]


def one_fleet(job: tuple[str, int, int]) -> list[float]:
    return forecasts(*fleet(*job))


def summary(kind: str, rows: list[list[float]]) -> tuple[list[str], bool]:
    """The table's row, and whether it meets every target."""
    truth, booked, low, high, told, by_age = np.array(rows).T
    young, settings = kind.startswith("young"), len(KINDS[kind])
    bias, held = booked.sum() / truth.sum() - 1, np.mean((low <= truth) & (truth <= high))
    biases = [booked[i::settings].sum() / truth[i::settings].sum() - 1 for i in range(settings)]
    error, least = (np.sqrt(np.mean((x - truth) ** 2)) / truth.mean() for x in (booked, told))
    met = {
        "bias": abs(bias) <= (0.10 if young else 0.05),
        "coverage": held >= 0.85,
        "error": error <= (2.2 if young else 1.5) * least,
    }
    cells = [kind, f"{bias:+.1%}", f"{min(biases):+.1%} to {max(biases):+.1%}", f"{held:.1%}"]
    cells += [f"{error:.1%}", f"{error / least:.2f}", f"{by_age.sum() / truth.sum() - 1:+.1%}"]
    return [*cells, ", ".join(x for x in met if not met[x]) or "none"], all(met.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=200, help="of each kind; at least 4")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    options = parser.parse_args()
    if options.fleets < 4:
        parser.error("--fleets must be at least 4, one for each setting of a kind")
    header = ["Fleet", "Bias", "Bias by setting", "90% interval holds", "RMSE"]
    header += ["RMSE ÷ true model's", "Bias by age alone", "Targets missed"]
    print("| " + " | ".join(header) + " |\n| --- |" + " ---: |" * (len(header) - 1))
    passed = True
    with ProcessPoolExecutor(options.processes) as pool:
        for kind in options.kinds:
            jobs = [(kind, options.seed, number) for number in range(options.fleets)]
            cells, met = summary(kind, list(pool.map(one_fleet, jobs, chunksize=4)))
            print("| " + " | ".join(cells) + " |", flush=True)
            passed &= met
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())

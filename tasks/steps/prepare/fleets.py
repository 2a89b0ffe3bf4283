"""Each segment's units from the ledger: their histories, dates, terms, prices and meters."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....models.arrays import Integers
from ....models.exposure.terms import Terms
from ....models.exposure.usage.fleet import AssumedRate, Dates, Fleet, Meter
from ....models.joint.regions import region
from ....schemas.cover import Cover
from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ....warehouse.connection import Row
from ....warehouse.ledger import Columns, Ledger
from .history_rows import histories_of, last_gaps
from .notes import count

# Cover that only usage ends is followed for a century, or for this many times its usual length.
LONGEST_DAYS, _LONGEST_MULTIPLE = 36525, 50
_ENOUGH_READINGS = 5000
_CALENDAR_DAYS = 4  # by which a term in months can exceed as many equal months
_USUAL_SPREAD = 0.5  # of ln rate, where one reading cannot tell it


def terms_of(cover: Cover, settings: Settings) -> Terms:
    day = settings.day or 1.0
    return Terms(
        region(cover.region, cover.ages.in_age_unit(day), cover.usages),
        cover.policy,
        cover.free_length(day) or math.inf,
        cover.free_usage or math.inf,
    )


def usual_cover(fleet: Fleet) -> float:
    """A new unit's limit on age; without one, the age at which a usual rate ends its cover."""
    new = fleet.new.region
    return new.longest if math.isfinite(new.longest) else float(new.exit_age(fleet.usual_rate))


def read_fleets(
    ledger: Ledger, earlier_only: bool, all_meters: bool
) -> tuple[dict[int, Fleet], dict[int, Fleet]]:
    """Every segment's fleet, and a sample with meters of those whose fleet is read without them.

    Meters take a row for each unit, so only a limit on usage or a refund brings them all, unless
    `all_meters` asks for them.
    """
    facts = ledger.rows("segments/usage_facts")

    def read(wanted: list[Row], metered: bool, sample: bool = False) -> dict[int, Fleet]:
        if not wanted:
            return {}
        steps = {
            row["product"]: math.ceil(sample * row["readings"] / _ENOUGH_READINGS) for row in wanted
        }
        ledger.warehouse.run(
            "segments/sampling", products=[*steps], steps=[max(n, 1) for n in steps.values()]
        )
        meter = ledger.columns("segments/meter") if metered else None
        by_number = {fact["segment"]: fact for fact in wanted}
        windows = dict(ledger.by_segment("segments/windows", segments=[*by_number]))
        streamed = ledger.by_segment(
            "segments/histories", earlier_only=earlier_only, segments=[*by_number], metered=metered
        )
        return {
            n: _fleet(ledger, by_number[n], facts, rows, last_gaps(rows, windows.pop(n)), meter)
            for n, rows in streamed
        }

    plain = [fact for fact in facts if fact["is_plain"] and not all_meters]
    fleets = read(plain, False) | read([f for f in facts if all_meters or not f["is_plain"]], True)
    return fleets, read(
        [fact for fact in plain if fact["readings"] or fact["has_rate"]], True, True
    )


def _fleet(
    ledger: Ledger,
    fact: Row,
    facts: list[Row],
    table: pa.Table,
    last: pa.Table,
    meter: Columns | None,
) -> Fleet:
    settings, names = ledger.settings, (fact["product"], fact["component"])
    covers = settings.warranty.covers(*names)
    new = settings.warranty.terms(*names, ledger.as_of)
    histories = histories_of(table, last, settings)
    period = last["period"].to_numpy().astype(np.int64)
    usual = math.nan if fact["price"] is None else fact["price"]
    listed = np.nan_to_num(last["price"].to_numpy().astype(float), nan=usual)
    given = np.array([cover.price or math.nan for cover in covers])[period]
    # Nobody knows a batch's members apart, so each one's first claim is its own first failure.
    gaps, first_claim = histories.gaps, last["first_claim"].to_numpy().copy()
    first = (gaps.order == 1) & ~gaps.censored
    np.minimum.at(first_claim, gaps.history[first], gaps.length[first])
    fleet = Fleet(
        histories=histories,
        dates=_dates(last),
        periods=tuple(terms_of(cover, settings) for cover in covers),
        period=_held_once(period),
        new=terms_of(new, settings),
        price=_held_once(np.where(np.isnan(given), listed, given)),
        new_price=new.price or usual,
        first_claim=first_claim,
        sampled=last["sampled"].to_numpy(),
        meter=_meter(meter, last["owner"].to_numpy()) if meter else Meter(),
        whole_log=settings.repairs.covers == "all",
        assumed=_assumed(settings, fact, facts) if meter else None,
        model=settings.model.usage_model,
        acceleration=settings.model.acceleration,
        is_complete=ledger.has_units,
    )
    if meter and not fleet.has_rates and fact["readings"]:
        # The units that have readings are all newer than the ones asked for.
        fleet = replace(fleet, assumed=_as_read([fact]))
    require_inputs(fleet, settings, *names)
    if np.isfinite(histories.cover).all():
        return _with_longer_cover(fleet, settings, *names)
    longest = LONGEST_DAYS * settings.day if settings.day else math.inf
    if math.isinf(longest):
        regions = [terms.region for terms in fleet.in_force]
        longest = _LONGEST_MULTIPLE * max(float(one.exit_age(fleet.usual_rate)) for one in regions)
    fleet = replace(fleet, histories=replace(histories, cover=np.minimum(histories.cover, longest)))
    return _with_longer_cover(fleet, settings, *names)


def _with_longer_cover(fleet: Fleet, settings: Settings, product: str, component: str) -> Fleet:
    """Units whose cover outlasts their term keep its limit on usage, as a period of their own."""
    periods, period, cover = list(fleet.periods), fleet.period.copy(), fleet.histories.cover
    slack = _CALENDAR_DAYS * (settings.day or 1.0)
    for index, terms in enumerate(fleet.periods):
        is_longer = (fleet.period == index) & (cover > terms.region.longest + slack)
        if not (terms.limits_usage and is_longer.any()):
            continue
        if terms.region.kind == "triangle":
            raise InputError(
                f'the warranty of {component!r} on {product!r} has the region "triangle", which '
                "cannot be combined with an extension or with a cover_end later than its term. "
                "Give such units a product of their own, with the longer term."
            )
        ages = (*terms.region.ages[:-1], float(cover[is_longer].max()))
        period[is_longer] = len(periods)
        periods.append(replace(terms, region=replace(terms.region, ages=ages)))
    return replace(fleet, periods=tuple(periods), period=_held_once(period))


def require_inputs(fleet: Fleet, settings: Settings, product: str, component: str) -> None:
    whose = f"{component!r} on {product!r}"
    if fleet.limits_usage and not fleet.has_rates:
        raise InputError(
            f"the warranty of {whose} has a limit on usage, but no unit has a usage reading. Add a "
            "usage column to the repairs or the units, or assume a rate in [warranty] of "
            "warranty.toml, such as rate = { per_year = 20000, sd = 8000 }."
        )
    refunded = np.array([terms.refunds for terms in fleet.periods])[fleet.period]
    if np.isnan(fleet.price[refunded]).any() or (fleet.new.refunds and math.isnan(fleet.new_price)):
        raise InputError(
            f"the warranty of {whose} refunds a share of the price, but no price is known. Add a "
            "price column to the units, or set price in [warranty] of warranty.toml."
        )
    if fleet.limits_usage and fleet.model == "bivariate" and settings.model.covariates:
        raise InputError(
            'warranty.toml, [model]: usage_model = "bivariate" takes no covariates: remove one'
        )


def _held_once(values: NDArray[Any]) -> NDArray[Any]:
    """Most fleets have one value throughout, which then takes no memory for each unit."""
    bits = values.view(np.int64)
    is_constant = bits.size > 0 and (bits == bits[0]).all()
    return np.broadcast_to(values[0], values.shape) if is_constant else values


def _dates(rows: pa.Table) -> Dates:
    sold, made = (rows[name].to_numpy().astype(np.int64) for name in ("sold", "made"))
    unrecorded = _held_once(rows["unrecorded"].to_numpy().astype(float))
    if not (known := (made >= 0) & (sold >= 0)).any() or not rows["by_production"][0].as_py():
        return Dates(sold, sold, unrecorded)
    # A unit without a production date is taken to have waited for its sale as long as most do.
    wait = round(np.median((sold - made)[known]))
    return Dates(
        sold, np.where((made < 0) & (sold >= 0), sold - wait, made), unrecorded, "production"
    )


def _meter(readings: Columns, owner: Integers) -> Meter:
    first, last = (np.searchsorted(readings["unit_id"], owner, side) for side in ("left", "right"))
    history = np.repeat(np.arange(owner.size), last - first)
    rows = np.arange(history.size) - np.searchsorted(history, history) + first[history]
    return Meter(history, readings["age"][rows], readings["usage"][rows])


def _assumed(settings: Settings, fact: Row, facts: list[Row]) -> AssumedRate | None:
    """The settings' rate; or, for a product with no reading yet, that of others with its limit."""
    if rate := settings.warranty.assumed_rate(fact["product"]):
        return AssumedRate(*rate.moments(settings.day or 1.0), rate.family)
    if fact["readings"] or fact["is_plain"]:
        return None

    def limit(row: Row) -> tuple[float, ...]:
        return settings.warranty.terms(row["product"], row["component"]).usages

    peers = {row["product"]: row for row in facts if row["readings"] and limit(row) == limit(fact)}
    return _as_read([*peers.values()]) if peers else None


def _as_read(products: Sequence[Row]) -> AssumedRate:
    """A lognormal law with the mean and variance of these products' readings, in logarithms."""
    size, centres, spreads = np.array(
        [(row["readings"], row["log_mean"], row["log_sd"] or _USUAL_SPREAD) for row in products]
    ).T
    centre = np.average(centres, weights=size)
    variance = np.average(spreads**2 + (centres - centre) ** 2, weights=size)
    mean = math.exp(centre + variance / 2)
    names = products[0]["product"] if len(products) == 1 else count(len(products), "other product")
    return AssumedRate(mean, mean * math.sqrt(math.expm1(variance)), borrowed_from=names)

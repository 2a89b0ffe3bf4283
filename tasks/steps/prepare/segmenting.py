"""From the ledger's reduced rows to the segments that the models take."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ....models.effects.product import compare_components
from ....models.exposure.histories import Gaps
from ....models.exposure.lag import ReportLags
from ....models.exposure.segment import ClaimCosts, DatedCosts, Method, ModelName, Prior, Segment
from ....models.exposure.terms import MULTIPLES
from ....models.names import check_method, lifetime_name
from ....schemas.errors import InputError
from ....schemas.names import name_key
from ....schemas.settings import Settings
from ....warehouse.connection import Row
from ....warehouse.ledger import Columns, Ledger
from ....warehouse.naming import FEW_CLAIMS
from .covariates import require_covariates
from .fleets import read_fleets, usual_cover

Key = tuple[str, str]


@dataclass(frozen=True)
class Portfolio:
    """The segments of one ledger, each with its row of counts and payments."""

    segments: list[Segment]
    facts: list[Row]


def key_of(product: str, component: str) -> Key:
    """Identifies a segment from run to run, whichever spelling is the commonest at the time."""
    return name_key(product), name_key(component)


def method_of(settings: Settings) -> Method:
    model = settings.model
    lag = model.report_lag_days
    if lag and settings.day is None:
        raise InputError("[model]: report_lag_days needs ages that are times, or age_per_day")
    method = Method(
        selection=model.selection,
        process=model.process,
        family=model.family,
        smoothing=model.smoothing,
        seed=model.seed,
        mean_lag=None if lag is None else lag * (settings.day or 1),
        candidates=tuple(model.candidates),
        covariates=tuple(model.covariates),
        covariate_model=model.covariate_model,
        links=tuple(model.links.items()),
        effects=model.effects,
        has_inflation="inflation" in settings.accounting.model_fields_set,
        has_log_end=settings.repairs.complete_through is not None,
    )
    try:
        check_method(method)
    except ValueError as error:
        raise InputError(f"warranty.toml, [model]: {error}") from None
    family, candidates = method.family, tuple(map(lifetime_name, method.candidates))
    return replace(method, family=family and lifetime_name(family), candidates=candidates)


def read_portfolio(
    ledger: Ledger,
    previous: Mapping[Key, ModelName] | None = None,
    earlier_only: bool = False,
    all_meters: bool = False,
    method: Method | None = None,
) -> Portfolio:
    """`earlier_only` leaves out the units that the ledger has marked as new.

    `all_meters` is as in `read_fleets`. Segments that are to be fitted need the `method`.
    """
    settings, with_effects = ledger.settings, method and method.has_effects
    facts = ledger.rows("segments/facts", earlier_only=earlier_only)
    fleets, samples = read_fleets(ledger, earlier_only, all_meters)
    facts = [fact for fact in facts if fact["segment"] in fleets]
    amounts = ledger.columns("segments/amounts")
    dated = ledger.columns("segments/dated_costs") if with_effects else None
    lags = _lend_lags(_lags(ledger.columns("segments/lags")), facts)
    largest = sorted(facts, key=lambda fact: -fact["claims"])[: settings.model.detailed_segments]
    detailed = {fact["segment"] for fact in largest}
    segments = []
    for fact in facts:
        product, component = fact["product"], fact["component"]
        fleet = fleets[fact["segment"]]
        cover = usual_cover(fleet)
        own = _rows_of(amounts, fact["segment"])
        segments.append(
            Segment(
                product=product,
                component=component,
                fleet=fleet,
                costs=ClaimCosts(
                    amounts=own["amount"],
                    counts=own["claims"],
                    missing=fact["missing"],
                    credits=fact["credits"],
                    credit_total=float(fact["credit_total"]),
                    assumed=settings.costs.repair_cost(product, component),
                    dated=_dated_costs(dated, fact["segment"]) if dated else None,
                    open_repairs=fact["open_repairs"],
                    open_refunds=float(fact["open_refunds"]),
                ),
                cover=cover,
                as_of=ledger.as_of,
                terms=tuple(cover * k for k in MULTIPLES),
                age_unit=settings.repairs.age_unit,
                day=settings.day or 1.0,
                ages_are_times=settings.day is not None,
                resolution=_resolution(fleet.histories.gaps, settings.day or 1.0),
                lags=lags.get(product),
                prior=_prior(settings, product, component),
                previous=(previous or {}).get(key_of(product, component)),
                detailed=fact["segment"] in detailed,
                sample=samples.get(fact["segment"]),
            )
        )
    require_covariates(ledger, segments)
    return Portfolio(compare_components(segments, method) if method else segments, facts)


def require_costs(portfolio: Portfolio) -> None:
    repairs = any(not all(terms.refunds for terms in s.fleet.in_force) for s in portfolio.segments)
    if repairs and not any(
        len(s.costs.amounts) or s.costs.assumed is not None for s in portfolio.segments
    ):
        raise InputError(
            "no claim in the log has a cost, so there is nothing to price a repair with. "
            'Name its column with columns = { cost = "…" } in [repairs] of warranty.toml, or set '
            "per_repair in [costs]."
        )


def _rows_of(columns: Columns, segment: int) -> Columns:
    start, stop = np.searchsorted(columns["segment"], [segment, segment + 1])
    return {name: values[start:stop] for name, values in columns.items()}


def _dated_costs(columns: Columns, segment: int) -> DatedCosts:
    own = _rows_of(columns, segment)
    return DatedCosts(own["month"], own["age"], own["claims"], own["total"])


def _lags(rows: Columns) -> dict[str, ReportLags]:
    products, starts = np.unique(rows["product"], return_index=True)
    bounds = np.sort(np.append(starts, len(rows["product"])))
    lags = {}
    for product, start in zip(products, starts, strict=True):
        own = slice(start, bounds[np.searchsorted(bounds, start) + 1])
        lags[product] = ReportLags(rows["lag"][own], rows["horizon"][own], rows["claims"][own])
    return lags


def _lend_lags(own: dict[str, ReportLags], facts: list[Row]) -> dict[str, ReportLags]:
    """A product with few claims takes the lags of the largest that has one of its components.

    Its own would be missing or far too short, as only its quickest reports can have arrived.
    """
    claims, sizes = Counter[str](), {name: float(lags.count.sum()) for name, lags in own.items()}
    lenders: dict[str, tuple[float, str]] = {}
    for fact in facts:
        product, component = fact["product"], fact["component"]
        claims[product] += fact["claims"]
        if sizes.get(product, 0) >= FEW_CLAIMS:
            offer = (sizes[product], product)
            lenders[component] = max(offer, lenders.get(component, offer))
    offers = sorted(
        (lenders[fact["component"]], fact["product"])
        for fact in facts
        if max(claims[fact["product"]], sizes.get(fact["product"], 0)) < FEW_CLAIMS
        and fact["component"] in lenders
    )
    return own | {name: replace(own[lender], borrowed_from=lender) for (_, lender), name in offers}


def _resolution(gaps: Gaps, day: float) -> float:
    """The coarsest step, of a day or a power of ten, that all failure ages are multiples of."""
    ages = np.unique(gaps.length[~gaps.censored & (gaps.width == 0)])
    if not ages.any():
        return min(day, 1.0)
    for step in sorted({day, 1.0, 0.1, 0.01, 0.001}, reverse=True):
        if np.allclose(ages / step, np.round(ages / step), rtol=0, atol=1e-6):
            return step
    return min(day, 0.001)


def _prior(settings: Settings, product: str, component: str) -> Prior | None:
    """The most specific prior that applies."""
    fitting = [
        prior
        for prior in settings.model.priors
        if key_of(prior.product or product, prior.component or component)
        == key_of(product, component)
    ]
    if not fitting:
        return None
    best = max(fitting, key=lambda prior: (bool(prior.component), bool(prior.product)))
    return Prior(best.claims_per_unit, best.weight)

"""The cost of a new unit's warranty under a range of terms, by the models that a run would use."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import product as combinations
from typing import Any

from ....models.exposure.segment import Segment
from ....models.exposure.terms import MULTIPLES, POLICIES, usage_limits
from ....models.forecast.quotes import Quote, Quotes, longest_within
from ....schemas.errors import InputError
from ....schemas.project import Project
from ....schemas.settings import Settings
from ....warehouse.connection import Row
from ..prepare.cover_notes import SEVERAL_REFUNDS
from ..prepare.fleets import require_inputs, terms_of
from ..prepare.segmenting import method_of
from ..preparing import ingest
from ..results.estimating import select_models
from ..run import prepare
from .offers import Request
from .trial import trial_run

_MOST_MULTIPLE = 64  # of the present cover: the search for the longest stops here


def price_terms(project: Project, as_of: date, request: Request) -> dict[str, Any]:
    with trial_run(project, as_of) as store:
        method = method_of(store.settings)
        _, portfolio = prepare(store, ingest(store), all_meters=True)
    segments = portfolio.value.segments
    if request.price is not None:
        segments = [replace(s, fleet=replace(s.fleet, new_price=request.price)) for s in segments]
    quotes = Quotes(segments, lambda changed: select_models(changed, method))
    members: dict[str, list[int]] = defaultdict(list)
    for index, segment in enumerate(segments):
        members[segment.product].append(index)
    products = [_Product(quotes, own, project.settings, as_of, request) for own in members.values()]
    if request.region and not any(math.isfinite(sum(p)) for one in products for p in one.limits):
        raise InputError("--region has no effect without a limit on age and one on usage")
    try:
        wholes = [one.whole() for one in products]
    except ValueError as error:
        raise InputError(f"these terms cannot be priced: {error}") from None
    return {
        "as_of": as_of,
        "currency": project.settings.currency,
        "age_unit": project.settings.repairs.age_unit,
        "budget": request.budget,
        "segments": [one.part(index) for one in products for index in one.members],
        "products": wholes,
        "warnings": list(
            dict.fromkeys(
                [note.text for note in portfolio.notes if note.level == "warning"]
                + [SEVERAL_REFUNDS.format(one.name) for one in products if one.repeats_refunds()]
            )
        ),
    }


class _Product:
    """All of a product's components are priced under the same terms, so that they add up."""

    def __init__(
        self, quotes: Quotes, members: list[int], settings: Settings, as_of: date, request: Request
    ) -> None:
        self.members, self._quotes, self._settings, self._request = (
            members,
            quotes,
            settings,
            request,
        )
        self._segments = [quotes.segments[index] for index in members]
        self.name, fleet = self._segments[0].product, self._segments[0].fleet
        cover = settings.warranty.terms(self.name, self._segments[0].component, as_of)
        if len(members) > 1:
            cover = settings.warranty.terms(self.name, None, as_of)
        self._present = terms_of(cover, settings)
        age = self._present.region.ages[-1]
        self._usages = list(request.usages) or [math.inf]
        if not request.usages and fleet.has_rates:
            self._usages = usage_limits(self._present, fleet.usual_rate)
            self._usages += [] if self._present.limits_usage else [math.inf]
        terms = request.terms or sorted({age * multiple for multiple in MULTIPLES})
        self.limits = [pair for pair in combinations(terms, self._usages) if min(pair) < math.inf]
        if not self.limits:
            raise InputError("cover with no limit on age and none on usage never ends")
        self._policies = list(dict.fromkeys(request.policies)) or self._default_policies()
        for segment, policy in combinations(self._segments, self._policies):
            self._require(segment, policy)
        self._rows: dict[int, list[Row]] = defaultdict(list)

    def _default_policies(self) -> list[str]:
        """Those that the data and the settings can price."""
        wanted = self._request.free_share is not None or self._request.price is not None
        known = all(math.isfinite(segment.fleet.new_price) for segment in self._segments)
        refunds = wanted or known
        free = not self._present.refunds or self._can_price_repairs()
        return [policy for policy in POLICIES if (free if policy == "free" else refunds)] or [
            "free"
        ]

    def _can_price_repairs(self) -> bool:
        return any(
            len(s.costs.amounts) or s.costs.assumed is not None for s in self._quotes.segments
        )

    def _require(self, segment: Segment, policy: str) -> None:
        fleet, names = segment.fleet, (segment.product, segment.component)
        if policy == "free" and not self._can_price_repairs():
            raise InputError(
                "the log holds only refunds, so the cost of a free repair is not known. Set "
                "per_repair in [costs] of warranty.toml."
            )
        if policy != "free" and math.isnan(fleet.new_price):
            raise InputError(
                f"a {policy} policy refunds a share of the price, and {self.name!r} has none. Give "
                "--price, add a price column to the units, or set price in [warranty]."
            )
        offer = self._request.offer(fleet.new, segment.cover, min(self._usages), policy)
        require_inputs(replace(fleet, new=offer), self._settings, *names)

    def _quote(self, index: int, limits: Sequence[tuple[float, float]], policy: str) -> list[Quote]:
        offers = [self._request.offer(self._present, *pair, policy) for pair in limits]
        return self._quotes.of(index, offers)

    def repeats_refunds(self) -> bool:
        prices = [segment.fleet.new_price for segment in self._segments]
        return self._policies != ["free"] and len(set(prices)) < len(prices)

    def whole(self) -> Row:
        """The seller's cost is c_s + c·E[N]: supplying the unit, and then its claims."""
        rows = []
        for policy in self._policies:
            parts = [self._quote(index, self.limits, policy) for index in self.members]
            for index, quotes in zip(self.members, parts, strict=True):
                self._rows[index] += [
                    self._row(*pair, policy, [quote])
                    for pair, quote in zip(self.limits, quotes, strict=True)
                ]
            rows += [
                self._row(*pair, policy, [part[place] for part in parts])
                for place, pair in enumerate(self.limits)
            ]
        present = [
            self._quotes.of(index, [self._quotes.segments[index].fleet.new])[0]
            for index in self.members
        ]
        supply = self._settings.costs.unit_cost(self.name)
        for row in rows:
            row["seller_cost"] = (
                None if supply is None else row["cost_per_unit"] + Decimal(str(supply))
            )
        return {
            "product": self.name,
            "present_cost": _money(present),
            "terms": rows,
            "longest": self._within_budget(),
        }

    def part(self, index: int) -> Row:
        """After `whole`."""
        segment, model = self._quotes.segments[index], self._quotes.models()[index]
        return {
            "product": segment.product,
            "component": segment.component,
            "process": model.selection.leader.name.process,
            "family": model.selection.leader.name.family,
            "claim_cost": model.cost and model.cost.mean,
            "usage_model": self._quotes.usage_model(index),
            "terms": self._rows[index],
            "warnings": list(dict.fromkeys(self._quotes.cautions(index))),
        }

    def _row(self, term: float, usage: float, policy: str, quotes: Sequence[Quote]) -> Row:
        offer = self._request.offer(self._present, term, usage, policy)
        return {
            "term": term if math.isfinite(term) else None,
            "usage": usage if math.isfinite(usage) else None,
            "region": offer.region.kind,
            "policy": policy,
            "expected_claims": math.fsum(quote.claims for quote in quotes),
            "cost_per_unit": _money(quotes),
            "extrapolated": any(quote.extrapolated for quote in quotes),
        }

    def _within_budget(self) -> list[Row]:
        """The longest term under each limit on usage; or the most usage, if age has no limit."""
        if self._request.budget is None:
            return []
        by_usage = all(math.isinf(term) for term, _ in self.limits)
        return [
            self._longest(self._request.budget, policy, usage)
            for policy, usage in combinations(self._policies, [None] if by_usage else self._usages)
        ]

    def _longest(self, budget: float, policy: str, usage: float | None) -> Row:
        @cache
        def quotes(limit: float) -> list[Quote]:
            pair = (math.inf, limit) if usage is None else (limit, usage)
            return [self._quote(index, [pair], policy)[0] for index in self.members]

        def cost(limit: float) -> float:
            return math.fsum(quote.cost for quote in quotes(limit))

        start = min(self._usages) if usage is None else self._segments[0].cover
        most, shape = _MOST_MULTIPLE * start, self._request.region or self._present.region.kind
        if shape == "rectangle" and usage not in (None, math.inf) and cost(math.inf) <= budget:
            limit = math.inf
        else:
            limit = _rounded_down(min(longest_within(cost, budget, start, most), most))
        pair = (math.inf, limit) if usage is None else (limit, usage)
        if limit == 0:
            return self._row(1.0, pair[1], policy, []) | {"usage" if usage is None else "term": 0.0}
        return self._row(*pair, policy, quotes(limit))


def _rounded_down(limit: float) -> float:
    """To a whole number, or to three figures where that is finer."""
    if limit <= 0:
        return 0.0
    decimals = max(2 - math.floor(math.log10(limit)), 0)
    return float(math.floor(limit * 10**decimals) / 10**decimals)


def _money(quotes: Sequence[Quote]) -> Decimal:
    return sum((round(Decimal(quote.cost), 4) for quote in quotes), Decimal(0))

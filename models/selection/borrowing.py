"""Thin segments borrow a claims curve, and segments without a cost borrow one."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.segment import Method, ModelName, Segment
from ..forecast.claim_cost import Severity, pooled
from ..names import BORROWED, FALLBACK, NO_FAMILY
from ..processes.process import Model
from ..processes.tabulated import Tabulated, tabulate
from ..results import Candidate
from .selected import Member, Selection

AMPLE = 20  # events; a segment with this many borrows nothing
_SHAPE_EVENTS = 5  # a segment with fewer says nothing of how claims vary with age
# Products differ, so however well the others are known they are worth only this many claims.
_PEER_WORTH = 3.0
# With this probability the borrowed belief does not apply, and is worth this share as much.
_DOUBT, _DOUBTED_WORTH = 0.1, 0.1
_POINTS = 200
_MOST_DONORS = 10  # that are named; the errors of more than these cancel out


@dataclass(frozen=True)
class _Peer:
    segment: Segment
    selection: Selection
    exposure: Exposure

    @classmethod
    def of(cls, segment: Segment, selection: Selection) -> "_Peer":
        exposure = Exposure(segment.histories, selection.lag, segment.resolution)
        return cls(segment, selection, exposure)

    def own_curve(self, ages: Floats) -> Floats:
        members = self.selection.members
        return np.asarray(sum(one.weight * one.model.accumulated(ages) for one in members))


def borrow_claims(
    segments: Sequence[Segment], selections: Sequence[Selection], method: Method
) -> list[Selection]:
    components: dict[str, list[int]] = defaultdict(list)
    for index in sorted(range(len(segments)), key=lambda index: segments[index].product):
        components[segments[index].component].append(index)
    pinned = method.process or method.family or method.selection == "published"
    result = list(selections)
    for indices in components.values():
        group = {index: _Peer.of(segments[index], selections[index]) for index in indices}
        thin = [
            index
            for index, peer in group.items()
            if peer.exposure.event_count < AMPLE
            and (not pinned or peer.selection.leader.name.process == FALLBACK)
            and (peer.segment.prior or len(group) > 1)
        ]
        for index, peer in group.items():
            if peer.segment.prior and peer.exposure.event_count < AMPLE and index not in thin:
                unused = "The settings fix how it is modelled, so its prior is not used."
                result[index] = replace(peer.selection, warnings=(*peer.selection.warnings, unused))
        if thin:
            pool = _Pool(group)
            for index in thin:
                result[index] = pool.lend(index)
    return result


class _Pool:
    """One component on all its products."""

    def __init__(self, peers: dict[int, _Peer]) -> None:
        self._peers, self._place = peers, {index: row for row, index in enumerate(peers)}
        self._products = [peer.segment.product for peer in peers.values()]
        far = max(
            max(
                peer.segment.cover,
                peer.segment.histories.cover.max(initial=0),
                peer.exposure.oldest,
            )
            for peer in peers.values()
        )
        self._ages = far * np.linspace(0, 1, _POINTS + 1) ** 2
        self._claims = np.array([peer.exposure.claim_count for peer in peers.values()])
        self._events = np.array([peer.exposure.event_count for peer in peers.values()])
        self._at_risk = np.array(
            [peer.exposure.mean_at_risk(self._ages) for peer in peers.values()]
        )
        # A thin segment's own fit must not set the shape at ages that it has not seen.
        self._votes = self._events * (self._events >= _SHAPE_EVENTS)
        rises = np.array(
            [
                np.diff(peer.own_curve(self._ages)) if vote else np.zeros(_POINTS)
                for peer, vote in zip(peers.values(), self._votes, strict=True)
            ]
        )
        self._weights = (self._at_risk + 1e-3 * self._votes[:, None]) * (self._votes > 0)[:, None]
        self._weighted = self._weights * rises
        # Each borrower takes itself out of the sums, so that many borrowers cost no more each.
        self._sums = [x.sum(axis=0) for x in (self._at_risk, self._weights, self._weighted)]
        self._seen = self._at_risk @ self._shape(None)
        self._largest = np.argsort(-self._seen, kind="stable")[: _MOST_DONORS + 1].tolist()

    def lend(self, index: int) -> Selection:
        peer, own = self._peers[index], self._place[index]
        prior, rise = peer.segment.prior, self._shape(own)
        donors: tuple[tuple[str, float], ...] = ()
        if prior is not None:
            over_cover = np.interp(peer.segment.cover, self._ages, np.append(0, np.cumsum(rise)))
            wanted = prior.claims_per_unit
            if peer.segment.histories.first_only:
                wanted = -math.log1p(-min(wanted, 0.999))
            level, worth, source = wanted / float(over_cover), prior.weight, "the settings' prior"
        else:
            seen = float(self._at_risk[own] @ rise)
            expected = float((self._sums[0] - self._at_risk[own]) @ rise)
            events = float(self._events.sum() - self._events[own])
            # Peers that have seen less than this segment have nothing to tell it.
            if expected <= (seen if events == 0 else 1e-12 * seen):
                return peer.selection
            level = max(float(self._claims.sum() - self._claims[own]), 0.5) / expected
            worth = 1 / (1 / _PEER_WORTH + 1 / max(events, 0.5))
            rows = sorted(row for row in self._largest if row != own)
            shares = (self._at_risk[rows] @ rise / expected).tolist()
            donors = tuple(
                (self._products[row], share)
                for row, share in zip(rows, shares, strict=True)
                if share > 0
            )
            lenders = np.count_nonzero(self._seen) - bool(self._seen[own])
            names = " and ".join(name for name, _ in donors)
            source = names if len(donors) <= 2 else f"{lenders} other products"
            source = f"{peer.segment.component} on {source}"
        totals = np.append(0.0, np.cumsum(level * rise))
        tail = level * rise[-1] / (self._ages[-1] - self._ages[-2])
        model, share = updated(Tabulated(self._ages, totals, tail), worth, peer.exposure)
        return _with_borrowed(peer, model, share, source, donors)

    def _shape(self, without: int | None) -> Floats:
        """Claims per unit in each cell of age: the peers' curves, weighted where they have data."""
        voters, (_, weights, weighted) = np.count_nonzero(self._votes), self._sums
        if without is not None and self._votes[without]:
            voters -= 1
            weights, weighted = weights - self._weights[without], weighted - self._weighted[without]
        return np.maximum(weighted, 0.0) / weights if voters else np.diff(self._ages)


def updated(prior: Tabulated, worth: float, exposure: Exposure) -> tuple[Model, float]:
    """Scale a borrowed curve by the segment's own claims, and give the share left borrowed.

    With a gamma prior worth k claims, n claims where the curve expects E give it the factor
    (k + n) / (k + E). A weaker prior is mixed in, and takes over where n and E are far apart.
    """
    windows, each = exposure.windows, exposure.claims_per_event
    seen = prior.accumulated(windows.end) - prior.accumulated(windows.entry)
    expected, n = float(windows.weight @ seen) / each, exposure.event_count
    k = max(worth, 1e-6) * np.array([1.0, _DOUBTED_WORTH])
    fit = special.gammaln(k + n) - special.gammaln(k) + k * np.log(k)
    odds = special.softmax(fit - (k + n) * np.log(k + expected) + np.log([1 - _DOUBT, _DOUBT]))
    factors = (k + n) / (k + expected)
    factor = float(odds @ factors)
    variance = float(odds @ (factors**2 / (k + n) + (factors - factor) ** 2))
    model = Model(
        name=ModelName(BORROWED, NO_FAMILY),
        process=tabulate(exposure, prior.ages, factor * prior.totals, factor * prior.tail_rate),
        parameters={"factor": factor, "prior_claims": worth},
        standard_errors={"factor": math.sqrt(variance)},
        size=1,
        relative_variance=variance / factor**2,
    )
    return model, float(odds @ (k / (k + expected)))


def _with_borrowed(
    peer: _Peer, model: Model, share: float, source: str, donors: tuple[tuple[str, float], ...]
) -> Selection:
    own, events = peer.selection, peer.exposure.event_count
    # The segment's own models take over by degrees, so that no one claim makes the reserve jump.
    kept = max(events - _SHAPE_EVENTS, 0) / (AMPLE - _SHAPE_EVENTS)
    if own.leader.name.process == FALLBACK:
        kept = 0.0
    members = [Member(1 - kept, model)]
    members += [Member(kept * one.weight, one.model) for one in own.members if kept]
    members.sort(key=lambda member: -member.weight)
    leads, share = members[0].model is model, share * (1 - kept)
    status = "chosen" if leads else "plausible"
    row = Candidate(BORROWED, NO_FAMILY, "histories", status, f"from {source}", weight=1 - kept)
    rows = [replace(row, parameters=model.parameters, standard_errors=model.standard_errors)]
    for row in own.candidates:
        if row.weight and not kept:
            row = replace(row, status="set aside", note="too few failures to stand alone")
        elif row.status == "chosen" and leads:
            row = replace(row, status="plausible", note="it shares in the average")
        rows.append(replace(row, weight=kept * row.weight))
    seen = f"{events:g} failure{'s' * (events != 1)}"
    reason = f"With {seen} of its own, it takes its curve from {source}, scaled by its own claims."
    return replace(
        own,
        members=tuple(members),
        reason=reason if leads else own.reason,
        warnings=(
            f"With {seen} of its own, {share:.0%} of the estimate is borrowed from {source}.",
            *(own.warnings if kept else ()),
        ),
        candidates=tuple(sorted(rows, key=lambda row: -row.weight)),
        runner_up=members[1].model if kept else None,
        misfit=kept * own.misfit,
        borrowed=share,
        donors=donors,
    )


def borrow_costs(segments: Sequence[Segment], selections: Sequence[Selection]) -> list[Selection]:
    """Give a segment without a cost that of its component, else its product, else all claims."""
    ordered = sorted(segments, key=lambda segment: (segment.product, segment.component))
    pools: dict[str, Severity | None] = {}

    def pool(words: str, product: str | None, component: str | None) -> Severity | None:
        if words not in pools:
            pools[words] = pooled(
                [
                    other.costs
                    for other in ordered
                    if product in (None, other.product) and component in (None, other.component)
                ]
            )
        found = pools[words]
        if found is None:
            return None
        warning = f"It has no claim cost of its own, so it takes the mean cost of {words}."
        return replace(found, basis=f"the mean cost of {words}", warnings=(warning,), source=words)

    return [
        replace(
            selection,
            severity=selection.severity
            or pool(f"{segment.component} on other products", None, segment.component)
            or pool(f"the other components of {segment.product}", segment.product, None)
            or pool("all claims", None, None),
        )
        for segment, selection in zip(segments, selections, strict=True)
    ]

"""Thin segments borrow a claims curve, and segments without a cost borrow one."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..costing.claim_cost import Severity, pooled
from ..names import BORROWED, FALLBACK, NO_FAMILY
from ..processes.exposure import Exposure
from ..processes.process import Model
from ..processes.tabulated import Tabulated, tabulate
from ..results import Candidate
from ..segment import Method, ModelName, Segment
from .selected import Member, Selection

AMPLE = 20  # events; a segment with this many borrows nothing
_SHAPE_EVENTS = 5  # a segment with fewer says nothing of how claims vary with age
# Products differ, so however well the others are known they are worth only this many claims.
_PEER_WORTH = 3.0
# With this probability the borrowed belief does not apply, and is worth this share as much.
_DOUBT, _DOUBTED_WORTH = 0.1, 0.1
_POINTS = 200


@dataclass(frozen=True)
class _Peer:
    segment: Segment
    selection: Selection
    exposure: Exposure

    def own_curve(self, ages: Floats) -> Floats:
        members = self.selection.members
        return np.asarray(sum(one.weight * one.model.accumulated(ages) for one in members))


def borrow_claims(
    segments: Sequence[Segment], selections: Sequence[Selection], method: Method
) -> list[Selection]:
    groups: dict[str, dict[int, _Peer]] = defaultdict(dict)
    for index in sorted(range(len(segments)), key=lambda index: segments[index].product):
        segment, selection = segments[index], selections[index]
        exposure = Exposure(segment.histories, selection.lag, segment.resolution)
        groups[segment.component][index] = _Peer(segment, selection, exposure)
    pinned = method.process or method.family or method.selection == "published"
    result = list(selections)
    for group in groups.values():
        thin = [
            index
            for index, peer in group.items()
            if peer.exposure.event_count < AMPLE
            and (not pinned or peer.selection.leader.name.process == FALLBACK)
            and (peer.segment.prior or len(group) > 1)
        ]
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
        self._rises = np.array(
            [
                np.diff(peer.own_curve(self._ages)) if vote else np.zeros(_POINTS)
                for peer, vote in zip(peers.values(), self._votes, strict=True)
            ]
        )

    def lend(self, index: int) -> Selection:
        peer, others = self._peers[index], np.arange(len(self._peers)) != self._place[index]
        prior, rise = peer.segment.prior, self._shape(others)
        donors: tuple[tuple[str, float], ...] = ()
        if prior is not None:
            over_cover = np.interp(peer.segment.cover, self._ages, np.append(0, np.cumsum(rise)))
            wanted = prior.claims_per_unit
            if peer.segment.histories.first_only:
                wanted = -math.log1p(-min(wanted, 0.999))
            level, worth, source = wanted / float(over_cover), prior.weight, "the settings' prior"
        else:
            expected = self._at_risk @ rise * others
            events = float(self._events[others].sum())
            # Peers that have seen less than this segment have nothing to tell it.
            if not expected.any() or (events == 0 and expected.sum() <= self._own(index, rise)):
                return peer.selection
            level = max(float(self._claims[others].sum()), 0.5) / float(expected.sum())
            worth = 1 / (1 / _PEER_WORTH + 1 / max(events, 0.5))
            shares = zip(self._products, (expected / expected.sum()).tolist(), strict=True)
            donors = tuple((product, share) for product, share in shares if share > 0)
            source = f"{peer.segment.component} on {_listed([name for name, _ in donors])}"
        totals = np.append(0.0, np.cumsum(level * rise))
        tail = level * rise[-1] / (self._ages[-1] - self._ages[-2])
        model, share = updated(Tabulated(self._ages, totals, tail), worth, peer.exposure)
        return _with_borrowed(peer, model, share, source, donors)

    def _own(self, index: int, rise: Floats) -> float:
        return float(self._at_risk[self._place[index]] @ rise)

    def _shape(self, others: Flags) -> Floats:
        """Claims per unit in each cell of age: the peers' curves, weighted where they have data."""
        voting = others & (self._votes > 0)
        if not voting.any():
            return np.diff(self._ages)
        at_risk = self._at_risk[voting]
        weight = at_risk + 1e-3 * self._votes[voting, None]
        return np.asarray((weight * self._rises[voting]).sum(axis=0) / weight.sum(axis=0))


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


def _listed(names: list[str]) -> str:
    return " and ".join(names) if len(names) <= 2 else f"{len(names)} other products"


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

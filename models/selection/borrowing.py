"""Thin segments borrow a claims curve from the same component on other products."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..exposure.exposure import Exposure
from ..exposure.segment import Method, ModelName, Segment
from ..names import BORROWED, FALLBACK, NO_FAMILY
from ..processes.process import Model
from ..processes.tabulated import Tabulated, tabulate
from .selected import Donor, Member, Selection

AMPLE = 20  # events; a segment with this many borrows nothing
_SHAPE_EVENTS = 5  # a segment with fewer says nothing of how claims vary with age
# Products differ, so however well the others are known they are worth only this many claims.
_PEER_WORTH = 3.0
# With this probability the borrowed belief does not apply, and is worth this share as much.
_UNLIKE, _UNLIKE_WORTH = 0.1, 0.1
_POINTS = 200
_MOST_DONORS = 10  # that are named; the errors of more than these cancel out


@dataclass(frozen=True)
class Peer:
    """One product's part. Its ages, times `stretch`, are on the clock that all peers share."""

    segment: Segment
    selection: Selection
    exposure: Exposure
    stretch: float = 1.0
    level: float = 1.0  # what its latest units claim, over what its units have on the whole

    def own_curve(self, ages: Floats) -> Floats:
        members, own = self.selection.members, ages / self.stretch
        return np.asarray(sum(one.weight * one.model.accumulated(own) for one in members))


def borrow(peers: Sequence[Peer], method: Method) -> list[Selection]:
    """Each peer's selection, with a borrowed curve in it where the peer is thin."""
    pinned, pool, result = method.is_pinned or method.selection == "published", _Pool(peers), []
    for index, peer in enumerate(peers):
        selection = peer.selection
        if peer.exposure.event_count < AMPLE:
            is_open = selection.may_borrow and not pinned
            if is_open or selection.leader.name.process == FALLBACK:
                selection = pool.lend(index)
            elif peer.segment.prior:
                unused = "The settings pin this segment's model, so its prior is not used."
                selection = replace(selection, unused=(*selection.unused, unused))
        result.append(selection)
    return result


class _Pool:
    """One component on all its products."""

    def __init__(self, peers: Sequence[Peer]) -> None:
        self._peers = peers
        far = max(
            one.stretch * max(own.cover, own.histories.cover.max(initial=0), own.oldest)
            for one in peers
            for own in [one.exposure]
        )
        self._ages = far * np.linspace(0, 1, _POINTS + 1) ** 2
        self._claims = np.array([peer.level * peer.exposure.claim_count for peer in peers])
        self._events = np.array([peer.exposure.event_count for peer in peers])
        self._at_risk = np.array(
            [peer.exposure.mean_at_risk(self._ages / peer.stretch) for peer in peers]
        )
        # A thin segment's own fit must not set the shape at ages that it has not seen.
        self._votes = self._events * (self._events >= _SHAPE_EVENTS)
        rises = np.array(
            [
                np.diff(peer.own_curve(self._ages)) if vote else np.zeros(_POINTS)
                for peer, vote in zip(peers, self._votes, strict=True)
            ]
        )
        self._weights = (self._at_risk + 1e-3 * self._votes[:, None]) * (self._votes > 0)[:, None]
        self._weighted = self._weights * rises
        # Each borrower takes itself out of the sums, so that many borrowers cost no more each.
        self._sums = [x.sum(axis=0) for x in (self._at_risk, self._weights, self._weighted)]
        self._seen = self._at_risk @ self._shape(None)
        self._largest = np.argsort(-self._seen, kind="stable")[: _MOST_DONORS + 1].tolist()

    def lend(self, own: int) -> Selection:
        peer = self._peers[own]
        ages = self._ages / peer.stretch
        prior, rise = peer.segment.prior, self._shape(own)
        donors: tuple[Donor, ...] = ()
        if prior is not None:
            over_cover = np.interp(peer.exposure.cover, ages, np.append(0, np.cumsum(rise)))
            wanted = prior.claims_per_unit
            if peer.exposure.histories.first_only:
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
                Donor(self._peers[row].segment.product, share, max(self._events[row], 1) ** -0.5)
                for row, share in zip(rows, shares, strict=True)
                if share > 0
            )
            lenders = np.count_nonzero(self._seen) - bool(self._seen[own])
            names = " and ".join(donor.product for donor in donors)
            source = names if len(donors) <= 2 else f"{lenders} other products"
            source = f"{peer.segment.component} on {source}"
        totals = np.append(0.0, np.cumsum(level * rise))
        tail = level * rise[-1] / (ages[-1] - ages[-2])
        model, share = updated(Tabulated(ages, totals, tail), worth, peer.exposure)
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
    k = max(worth, 1e-6) * np.array([1.0, _UNLIKE_WORTH])
    fit = special.gammaln(k + n) - special.gammaln(k) + k * np.log(k)
    odds = special.softmax(fit - (k + n) * np.log(k + expected) + np.log([1 - _UNLIKE, _UNLIKE]))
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
    peer: Peer, model: Model, share: float, source: str, donors: tuple[Donor, ...]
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
    rows = [model.candidate(status, f"from {source}", 1 - kept)]
    for row in own.candidates:
        if row.weight and not kept:
            row = replace(row, status="set aside", note="too few failures to stand alone")
        elif row.status == "chosen" and leads:
            row = replace(row, status="plausible", note="it shares in the average")
        rows.append(replace(row, weight=kept * row.weight))
    seen = f"{events:g} failure{'s' * (events != 1)}"
    reason = f"With {seen} of its own, it takes its curve from {source}, scaled by its own claims."
    warning = f"With {seen} of its own, {share:.0%} of the estimate is borrowed from {source}."
    return replace(
        own,
        members=tuple(members),
        reason=reason if leads else own.reason,
        warnings=(*[warning] * (share > 0.005), *(own.warnings if kept else ())),
        candidates=tuple(sorted(rows, key=lambda row: -row.weight)),
        runner_up=members[1].model if kept else None,
        misfit=kept * own.misfit,
        borrowed=share,
        donors=donors,
    )

"""The last step of the corrected algorithm: where no family passes, none is assumed."""

from dataclasses import replace

from ..exposure.segment import Method, ModelName
from ..lifetimes import kaplan_meier
from ..processes.gap_fits import ALL, GapFits
from ..processes.gap_samples import logged_sample
from . import weights as rules
from .admission import shows_lack_of_fit
from .gap_tests import bootstrap_ks
from .observed_curve import ObservedCurve
from .selected import Member, Selection
from .verdicts import LEVEL
from .wording import describe

# Stricter than the usual level, since a family is given up only on clear evidence.
_CLEAR = 0.01
_MOST_TESTS = 3
_SPENT = 0.05  # once no more parts than this survive, their whole law has been seen


def unless_rejected(selection: Selection, fits: GapFits, method: Method) -> Selection:
    """Test a leading renewal model on all gaps, and go non-parametric if its rivals fail too."""
    exposure, leader = fits.exposure, selection.leader
    if leader.name.process != "renewal" or leader.sample != ALL or leader.size == 0:
        return selection
    if not shows_lack_of_fit(fits, ALL, [leader.name.family]):
        return selection
    data = logged_sample(exposure, exposure.histories.gaps.order > 0)
    smoothed = ModelName("renewal", method.smoothing)
    level = LEVEL if method.previous == smoothed else _CLEAR
    rivals = [one.model.name for one in selection.members if one.model.name.process == "renewal"]
    for name in rivals[:_MOST_TESTS]:
        test = bootstrap_ks(method, fits, name.family, data, ALL)
        rows = tuple(
            replace(row, distance=test.statistic, p_value=test.p_value)
            if (row.process, row.family, row.sample) == (name.process, name.family, ALL)
            else row
            for row in selection.candidates
        )
        selection = replace(selection, candidates=rows, evidence=(*selection.evidence, test))
        if test.p_value is None or test.p_value > level:
            return selection

    # In a young fleet the estimate also falls to zero if the one oldest unit happens to fail.
    spent = 2 * data.failures >= data.units and kaplan_meier(data).survival[-1] <= _SPENT
    seen = data.oldest >= exposure.cover or spent
    if seen and not method.is_pinned:
        model = fits.renewal(method.smoothing)
        check = ObservedCurve(exposure).check(model)
        if not rules.wrong_shape(check) and rules.observed_weight(check.shift) == 0:
            return _booking(selection, Member(1.0, model), rivals[:_MOST_TESTS])
    warning = (
        f"The {describe(leader.name)} does not fit the times between failures well: the "
        "Kolmogorov–Smirnov test rejects it."
    )
    return replace(selection, warnings=(*selection.warnings, warning))


def _booking(selection: Selection, member: Member, rejected: list[ModelName]) -> Selection:
    name = member.model.name
    rows = [member.model.candidate("chosen", weight=1.0)]
    for row in selection.candidates:
        if row.sample == ALL and ModelName(row.process, row.family) in rejected:
            row = replace(row, status="rejected", note="the Kolmogorov–Smirnov test rejects it")
        elif row.weight:
            row = replace(row, status="set aside", note="it fits worse than a rejected family")
        rows.append(replace(row, weight=0.0))
    return Selection(
        members=(member,),
        reason="New parts last as long as the first, but a test of fit rejects the likeliest "
        f"families, so the {describe(name)} is used.",
        candidates=tuple(rows),
        evidence=selection.evidence,
        runner_up=selection.leader,
        frailty_variance=selection.frailty_variance,
    )

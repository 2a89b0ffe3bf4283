"""The segments that get charts and evidence, and what is shown of each."""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from ..warehouse.connection import Row
from ..warehouse.runs import StoredRun
from .attention import warnings_of
from .charts import segment as charts
from .charts.chart import Chart
from .charts.effects import effect_charts, flat_effects
from .charts.usage_grid import UsageGrid, usage_grid
from .derivation import reason_of
from .effects import Key, cost_basis, key_of
from .terms import terms_of
from .wording import MISSING, figure, p_value, percent, shortened, tenths

LARGEST = 40
MOST_DETAILED = 100
_PROBABILITY_POINTS = 60
_RUN_POINTS = 150
_VIEWS = (
    *("renewal_curves", "warranty_cost", "usage_cost"),
    *("fits", "fit_tests", "reliability", "covariate_effects", "effects", "findings"),
)

Score = tuple[str, Callable[[float | None], str]]  # a column of `fits`, and how it is written

_SCORES: dict[str, Score] = {
    "AIC": ("aic", tenths),
    "D": ("distance", figure),
    "p-value": ("p_value", p_value),
    "Index of fit": ("index_of_fit", lambda index: figure(index, 4)),
    "Weight": ("weight", lambda weight: percent(weight or None)),
    "Claims to come": ("future_claims", tenths),
}


@dataclass(frozen=True)
class Ranking:
    title: str
    fits: list[Row]

    @property
    def scores(self) -> dict[str, Score]:
        """The columns in which some fit has a value."""
        return {
            title: score
            for title, score in _SCORES.items()
            if any(score[1](fit[score[0]]) != MISSING for fit in self.fits)
        }


@dataclass(frozen=True)
class Detail:
    segment: Row
    charts: list[Chart]
    effects: dict[str, Chart]
    flat_effects: list[str]
    usage_grid: UsageGrid | None
    reason: str
    used: list[Row]  # the models that have a weight
    rankings: list[Ranking]
    tests: list[Row]
    reliability: list[Row]
    covariates: list[Row]
    findings: list[Row]
    cost_basis: str
    oldest: Row | None  # the last point of the curve with an observed value
    in_cover: Row | None  # the last such point within the cover
    terms: str


def ranked_segments(run: StoredRun) -> list[Row]:
    """The largest first, each with its warnings in the order of their stakes."""
    segments = run.view("reserves", order="reserve DESC, product, component")
    return [{**row, "warnings": warnings_of(row)} for row in segments]


def to_detail(segments: list[Row], alerts: list[Row]) -> list[Row]:
    """Of segments ranked by size: the largest, those with an early warning, then the flagged."""
    alerted = {key_of(alert) for alert in alerts}
    rest = sorted(segments[LARGEST:], key=lambda s: (key_of(s) not in alerted, not s["warnings"]))
    if len(segments) > MOST_DETAILED:
        rest = [row for row in rest if key_of(row) in alerted or row["warnings"]]
    chosen = {key_of(row) for row in (segments[:LARGEST] + rest)[:MOST_DETAILED]}
    return [row for row in segments if key_of(row) in chosen]


def segment_rows(run: StoredRun, segments: list[Row], script: str, **options: object) -> list[Row]:
    """What a query of `reports/` gives for some of a run's segments."""
    names = {f"{kind}s": [row[kind] for row in segments] for kind in ("product", "component")}
    return run.warehouse.rows(f"reports/{script}", run_id=run.run_id, **names, **options)


def details_of(run: StoredRun, segments: list[Row]) -> list[Detail]:
    if not segments:
        return []
    found: dict[Key, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    queries: list[tuple[str, str, Row]] = [
        *((view, "segment_rows", {"view": view}) for view in _VIEWS),
        ("points", "probability_points", {"points": _PROBABILITY_POINTS}),
        ("boxes", "gap_boxes", {}),
        ("runs", "gap_runs", {"points": _RUN_POINTS}),
    ]
    for name, script, options in queries:
        for row in segment_rows(run, segments, script, **options):
            found[key_of(row)][name].append(row)
    return [_detail(segment, found[key_of(segment)], run) for segment in segments]


def _rankings(fits: list[Row]) -> list[Ranking]:
    """Trials on the first gaps stand apart, as their scores do not compare with the candidates'."""
    used = {fit["sample"] for fit in fits if fit["weight"]}
    apart = {"first gaps"} - used
    rankings = (
        Ranking("Candidates, best first", [fit for fit in fits if fit["sample"] not in apart]),
        Ranking(
            "Families tried on the first gaps", [fit for fit in fits if fit["sample"] in apart]
        ),
    )
    return [ranking for ranking in rankings if ranking.fits]


def _detail(segment: Row, own: dict[str, list[Row]], run: StoredRun) -> Detail:
    unit, cover, curve = run.record["age_unit"], segment["cover"], own["renewal_curves"]
    # Where usage alone can end the cover, no one age marks its end.
    limit = run.settings.warranty.terms(*key_of(segment)).length(run.settings.day or 1.0)
    drawn = (
        charts.cumulative_claims(curve, limit, unit),
        charts.probability_plot(own["points"], curve, unit),
        charts.box_plot(own["boxes"], unit),
        charts.run_plot(own["runs"], unit),
        charts.cost_by_term(own["warranty_cost"], limit, unit, run.record["currency"]),
    )
    for fit in own["fits"]:
        fit.update({key: json.loads(fit[key] or "{}") for key in ("parameters", "standard_errors")})
    seen = [row for row in curve if row["observed"] is not None]
    return Detail(
        segment=segment,
        charts=[chart for chart in drawn if chart],
        effects=effect_charts(own["effects"]),
        flat_effects=flat_effects(own["effects"]),
        usage_grid=usage_grid(own["usage_cost"]),
        reason=reason_of(segment),
        used=[fit for fit in own["fits"] if fit["weight"]],
        rankings=_rankings(own["fits"]),
        tests=own["fit_tests"],
        reliability=own["reliability"],
        covariates=own["covariate_effects"],
        findings=own["findings"],
        cost_basis=cost_basis(shortened(segment["cost_basis"], 500), own["effects"]),
        oldest=seen[-1] if seen else None,
        in_cover=next((row for row in seen[::-1] if 0 < row["age"] <= cover), None),
        terms=terms_of(run.settings, segment, run.as_of),
    )

"""Imperfect repair and the other processes with a memory, against simulations written here."""

import json
from datetime import date

import numpy as np
import pytest
from scipy import integrate, special, stats

from garansi import NoEstimateError, fit, fit_process, repair_process
from garansi.models import reserving
from garansi.models.accounting.time_value import month_ends
from garansi.models.exposure.events import histories_from_events
from garansi.models.exposure.segment import ClaimCosts, Method, Segment
from garansi.models.exposure.usage.fleet import Fleet
from garansi.models.names import REPAIR_PROCESSES

TRUTH = {
    "kijima-i": {"scale": 130, "shape": 2.5, "age_kept": 0.3},
    "kijima-ii": {"scale": 130, "shape": 2.5, "age_kept": 0.6},
    "modulated-power-law": {"scale": 100, "shape": 1.5, "regularity": 2.5},
    "lawless-thiagarajah": {"scale": 120, "shape": 1.4, "gap_shape": 1.7},
    "alternating-renewal": {"odd_scale": 150, "odd_shape": 2, "even_scale": 40, "even_shape": 0.7},
}
every_process = pytest.mark.parametrize("name", REPAIR_PROCESSES)


def intensity(name, t, past):
    """The definitions, for one unit with repairs at the ages `past`."""
    last, p = max(past, default=0), TRUTH[name]
    if name == "alternating-renewal":
        scale, shape = (40, 0.7) if len(past) % 2 else (150, 2)
        return shape / scale * ((t - last) / scale) ** (shape - 1)
    if name == "lawless-thiagarajah":
        return 2.1 * t**0.4 * (t - last) ** 0.7 / 120**2.1
    if name == "modulated-power-law":
        rise = (t / 100) ** 1.5 - (last / 100) ** 1.5
        return 0.015 * (t / 100) ** 0.5 * stats.gamma.pdf(rise, 2.5) / stats.gamma.sf(rise, 2.5)
    virtual = 0
    for gap in np.diff([0, *past]):
        virtual = virtual + p["age_kept"] * gap if name == "kijima-i" else 0.6 * (virtual + gap)
    return 2.5 / 130 * ((virtual + t - last) / 130) ** 1.5


def next_repair(name, last, virtual, order, rng):
    if name == "alternating-renewal":
        scale, shape = (40, 0.7) if order % 2 else (150, 2)
        return last + scale * rng.weibull(shape, last.size)
    if name == "modulated-power-law":
        return 100 * ((last / 100) ** 1.5 + rng.gamma(2.5, size=last.size)) ** (1 / 1.5)
    if name == "lawless-thiagarajah":  # by thinning a process whose age is frozen at 500
        now, waiting = last.copy(), np.arange(last.size)
        while waiting.size:
            more = rng.exponential(size=waiting.size) * 1.7 * 120**2.1 / (2.1 * 500**0.4)
            now[waiting] = last[waiting] + ((now - last)[waiting] ** 1.7 + more) ** (1 / 1.7)
            waiting = waiting[rng.random(waiting.size) > (now[waiting] / 500) ** 0.4]
        return now
    hazard = (virtual / 130) ** 2.5 + rng.exponential(size=last.size)
    return last - virtual + 130 * hazard**0.4


def simulated(name, n, past=(), rng=None):
    """A column for each repair after `past`, until every unit is beyond the age of 500."""
    rng = rng or np.random.default_rng(0)
    last, virtual, columns = np.zeros(n), np.zeros(n), []
    while last.min() <= 500:
        order = len(columns)
        new = (
            np.full(n, past[order])
            if order < len(past)
            else next_repair(name, last, virtual, order, rng)
        )
        virtual = (
            virtual + 0.3 * (new - last) if name == "kijima-i" else 0.6 * (virtual + new - last)
        )
        columns.append(last := new)
    return np.column_stack(columns[len(past) :])


def assert_agrees(counts, mean, variance):
    root = counts.size**0.5
    assert mean == pytest.approx(counts.mean(), abs=4 * counts.std() / root)
    assert variance == pytest.approx(counts.var(), abs=4 * ((counts - mean) ** 2).std() / root)


@every_process
def test_expected_claims_match_an_independent_simulation_and_their_own(name):
    past, age = (40.0, 130.0, 150.0), 180
    process = repair_process(name, **TRUTH[name])
    moments = process.expected_claims(500, past, age), process.variance(500, past, age)
    ages = simulated(name, 150_000, past)
    assert_agrees((ages[ages[:, 0] > age] <= 500).sum(axis=1), *moments)
    own = process.simulate(4000, 500, past, age, seed=0)
    assert_agrees(np.array([unit.size for unit in own]), *moments)
    assert all((np.diff([age, *unit, 500]) >= 0).all() for unit in own)


@pytest.mark.parametrize("shape", [0.5, 2.0])
@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("power-law", {}),
        ("kijima-i", {"age_kept": 1}),
        ("kijima-ii", {"age_kept": 1}),
        ("modulated-power-law", {"regularity": 1}),
        ("lawless-thiagarajah", {"gap_shape": 1}),
    ],
)
def test_reductions_to_the_power_law(name, extra, shape):
    process, until = repair_process(name, scale=1, shape=shape, **extra), np.array([0.5, 1, 3])
    expected = np.maximum(until**shape - 0.7**shape, 0)
    assert process.expected_claims(until, [0.2, 0.6], 0.7) == pytest.approx(expected, rel=2e-4)
    assert process.variance(until, [0.2, 0.6], 0.7) == pytest.approx(expected, rel=2e-3)


# The Weibull renewal function at 1 and 3, from its power series in 120-digit arithmetic.
@pytest.mark.parametrize(
    ("shape", "expected"), [(0.5, (1.307984, 2.701406)), (2, (0.753691, 3.021745))]
)
def test_reductions_to_weibull_renewal(shape, expected):
    both = {"odd_scale": 1, "even_scale": 1, "odd_shape": shape, "even_shape": shape}
    for process in (
        repair_process("renewal", scale=1, shape=shape),
        repair_process("kijima-i", scale=1, shape=shape, age_kept=0),
        repair_process("kijima-ii", scale=1, shape=shape, age_kept=0),
        repair_process("lawless-thiagarajah", scale=1, shape=1, gap_shape=shape),
        repair_process("alternating-renewal", **both),
    ):
        assert process.expected_claims([1, 3]) == pytest.approx(expected, rel=2e-4)
        if shape == 2:
            assert process.expected_claims(2.5, [1], 1.5) == pytest.approx(1.151587, rel=1e-4)


@pytest.mark.parametrize(("until", "close"), [(500, 1e-4), (20_000, 2e-3)])
def test_the_modulated_power_law_is_gamma_renewal_on_its_own_clock(until, close):
    process = repair_process("modulated-power-law", scale=100, shape=1.5, regularity=2.5)
    n = np.arange(1, 2000)
    reached = special.gammainc(2.5 * n, (until / 100) ** 1.5)
    variance = (2 * n - 1) @ reached - reached.sum() ** 2
    assert process.expected_claims(until) == pytest.approx(reached.sum(), rel=close)
    assert process.variance(until) == pytest.approx(variance, rel=10 * close)


@every_process
def test_the_likelihood_matches_quadrature_of_the_intensity(name):
    repairs, ends, counts = [[40, 130, 150, 290], [], [200]], [300, 90, 200], [1, 5, 2]
    expected = 0
    for ages, end, count in zip(repairs, ends, counts, strict=True):
        for i, (start, stop) in enumerate(zip([0, *ages], [*ages, end], strict=True)):
            past = ages[:i]
            expected -= (
                count * integrate.quad(lambda t, p=past: intensity(name, t, p), start, stop)[0]
            )
            expected += count * np.log(intensity(name, stop, past)) if i < len(ages) else 0
    found = repair_process(name, **TRUTH[name]).log_likelihood(repairs, ends, counts)
    assert found == pytest.approx(expected, abs=1e-6)


@every_process
def test_a_fit_recovers_the_truth_within_its_standard_errors(name):
    ends = np.linspace(50, 500, 400)
    repairs = [ages[ages <= end] for ages, end in zip(simulated(name, 400), ends, strict=True)]
    found = fit_process(name, repairs, ends)
    assert found.log_likelihood >= repair_process(name, **TRUTH[name]).log_likelihood(repairs, ends)
    for key, value in TRUTH[name].items():
        assert abs(found.parameters[key] - value) < 4 * found.standard_errors[key] < value


def test_repairs_that_leave_no_age_are_fitted_as_renewal():
    gaps = np.array([60, 75, 70, 90, 85, 110, 95, 120])
    found = fit_process("kijima-i", [gaps.cumsum()], gaps.sum())
    assert found.parameters == pytest.approx(fit("weibull", gaps).parameters | {"age_kept": 0})
    assert "age_kept" not in found.standard_errors


def test_keeping_all_the_age_gives_the_closed_form_of_the_power_law():
    ages = np.array([30, 90, 130, 160, 175, 190])
    shape = ages.size / np.log(200 / ages).sum()
    found = fit_process("kijima-ii", [ages], 200, fixed={"age_kept": 1}).parameters
    assert [found["scale"], found["shape"]] == pytest.approx([200 / 6 ** (1 / shape), shape])


@pytest.mark.parametrize(
    ("repairs", "ends", "error", "words"),
    [
        ([[], []], 100, NoEstimateError, "no unit had a repair"),
        ([[10], [50], []], 100, NoEstimateError, "second repair"),
        ([[10, 120]], 100, ValueError, "unit 0 has a repair at 120"),
        ([[10, np.nan]], 100, ValueError, "repair at nan"),
        ([10, 20], 100, ValueError, "one list of repair ages for each unit"),
        ([[10], [20]], [100, 100, 100], ValueError, "ends has 3 values"),
    ],
)
def test_histories_without_an_estimate_say_why(repairs, ends, error, words):
    with pytest.raises(error, match=words):
        fit_process("kijima-i", repairs, ends)


def test_parameters_that_make_no_process_are_refused():
    with pytest.raises(ValueError, match="add up to more than 1"):
        repair_process("lawless-thiagarajah", scale=1, shape=0.4, gap_shape=0.5)
    with pytest.raises(ValueError, match="at most 1"):
        repair_process("kijima-i", scale=1, shape=2, age_kept=1.5)
    with pytest.raises(ValueError, match="Did you mean 'kijima-ii'"):
        repair_process("kijima_II", scale=1, shape=2, age_kept=0.5)


def segment_of(histories, cover, **fields):
    costs = ClaimCosts(np.array([10.0]), np.array([5000.0]))
    plain = Fleet.plain(histories, cover)
    return Segment("pump", "seal", plain, costs, cover, date(2026, 10, 31), **fields)


def fleet(name, units, entry=0.0, **options):
    """A segment with cover to the age of 500, and the repairs that its future holds."""
    ages, ends = simulated(name, units), np.linspace(entry + 1, 520, units)
    observed = np.minimum(ends, 500)
    owner, order = np.nonzero((ages > entry) & (ages <= observed[:, None]))
    histories = histories_from_events(
        owner, ages[owner, order], end=observed, age=ends, cover=500, entry=entry, **options
    )
    segment = segment_of(histories, 500, resolution=0.001)
    return segment, (ages - ends[:, None])[(ages > ends[:, None]) & (ages <= 500)]


@every_process
def test_a_pinned_process_reserves_for_the_simulated_future_and_can_be_stored(name):
    (segment, waits), method = fleet(name, 2500), Method(process=name)
    selection = reserving.select_model(segment, method)
    forecast = reserving.forecast(segment, selection)
    assert forecast.process == name
    error = np.hypot(forecast.spread.chance, forecast.spread.parameters) / 10
    assert abs(forecast.future_claims - waits.size) < 4 * error < 0.12 * waits.size
    ends = [(end - segment.as_of).days for end in month_ends(segment.as_of, 17)]
    months = np.histogram(waits, [0, *ends])[0]
    assert (abs(forecast.monthly_claims - months) < 4 * np.sqrt(months + 1) + 0.03 * months).all()
    stored = json.loads(json.dumps(reserving.store_model(selection)))
    refit = reserving.refit_model(reserving.load_model(stored), segment, method)
    for model in (stored, reserving.store_model(refit)):
        assert reserving.outstanding_claims(model, segment) == pytest.approx(forecast.future_claims)


@pytest.mark.parametrize(
    ("options", "words"), [({"anonymous": True}, "by batch"), ({"entry": 200.0}, "records begin")]
)
def test_a_log_without_whole_histories_books_the_power_law_with_a_warning(options, words):
    segment, _ = fleet("kijima-i", 200, **options)
    selection = reserving.select_model(segment, Method(process="kijima-i")).selection
    assert selection.leader.name.process == "power-law"
    assert any('"kijima-i", but it cannot be' in warning for warning in selection.warnings)
    assert any(words in row.note for row in selection.candidates if row.process == "kijima-i")


def test_an_estimate_whose_repairs_run_away_is_not_booked():
    histories = histories_from_events([0] * 5, [40, 46, 48, 49, 50], end=[50], cover=730)
    method = Method(process="modulated-power-law")
    selection = reserving.select_model(segment_of(histories, 730), method).selection
    assert selection.leader.name.process == "power-law"
    assert any("run away" in row.note for row in selection.candidates)


def test_a_run_books_each_machine_from_its_own_history_and_verifies(project, run_plain, cli):
    ages = np.ceil(simulated("kijima-ii", 6))
    repairs = [np.unique(unit[unit <= 400]) for unit in ages]
    log = "".join(f"m{i},{age:g}\n" for i, unit in enumerate(repairs) for age in unit)
    units = "unit,age\n" + "".join(f"m{i},400\n" for i in range(6))
    folder = project("unit,age\n" + log, units, model='process = "kijima-ii"')
    (segment,) = run_plain(folder)["segments"]
    process = fit_process("kijima-ii", repairs, 400).process
    expected = sum(process.expected_claims(730, unit, 400) for unit in repairs)
    assert segment["reserve"] == pytest.approx(100 * expected, rel=1e-4)
    assert cli("verify", folder, "latest").status == 0

"""What needs attention, and in which order. The stakes are worked by hand."""

from datetime import date
from decimal import Decimal

from garansi.reports.attention import attention, decisions, warnings_of

BORROWED = "With 9 failures of its own, {}% of the estimate is borrowed from other products."
RUNNER_UP = "The runner-up, the power law, expects 42% more claims than the leader."
FEW = "The estimate rests on only 4 failures."


def segment(name, reserve, *warnings, high=None):
    return {
        **{"product": "p", "component": name, "warnings": warnings, "units_in_cover": 10},
        **{"reserve": Decimal(reserve), "high": Decimal(high or reserve)},
        **{"cost_basis": "the log", "anchor": "", "sd_cost": Decimal(100)},
    }


def ranked(segments, notes=(), alerts=()):
    notes = [{"level": "warning", "text": text} for text in notes]
    return attention(notes, alerts, segments, "EUR")


def test_the_largest_stake_leads_and_not_the_largest_segment_or_its_first_warning():
    items = ranked(
        [
            segment("large", 100_000, BORROWED.format(6)),
            segment("middle", 50_000, BORROWED.format(10), RUNNER_UP),
            segment("small", 1_000, FEW, high=2_500),
        ]
    )
    assert [(item.subject, item.stake) for item in items] == [
        ("p / middle", 21_000),
        ("p / large", 6_000),
        ("p / small", 1_500),
    ]
    assert items[0].text == f"{RUNNER_UP} And 1 more warning."


def test_a_warning_about_costs_is_not_charged_with_the_whole_range():
    cost = "It has no claim cost of its own, so it takes the mean cost of other products."
    assert ranked([segment("a", 1_000, cost, high=3_000)])[0].stake == Decimal("164.5")


def test_small_warnings_ask_for_a_decision_only_together():
    items = ranked([segment(str(n), 1_000, RUNNER_UP) for n in range(100)])
    assert decisions(items[:4], Decimal(100_000)) == []
    assert [item.stake for item in decisions(items, Decimal(100_000))] == [42_000]


def test_a_small_share_stays_on_its_segments_page_and_none_is_no_warning():
    own = segment("a", 1_000, BORROWED.format(0), BORROWED.format(2))
    assert warnings_of(own) == [BORROWED.format(2)]
    assert ranked([own]) == []


def test_warnings_about_the_data_rank_by_their_amounts_after_those_without_one():
    notes = [
        "2 of 1,000 rows of units rejected and left out of the figure.",
        "14 rows may be repeats, and cost 7,250.50 EUR.",
        "The log has no claim in 2026-03.",
    ]
    items = ranked([segment("a", 10_000, RUNNER_UP)], notes)
    assert [item.stake for item in items] == [None, Decimal("7250.5"), 4_200, 20]
    assert decisions(items, Decimal(10_000)) == items


def test_a_reserve_of_zero_that_is_in_doubt_is_not_ranked_as_nothing():
    doubt = "Cover is still running, but the leading model expects no more claims."
    assert ranked([segment("a", 800), segment("b", 0, doubt)])[0].stake == 400
    assert ranked([segment("b", 0, doubt)])[0].stake is None


def test_a_segments_bad_months_add_up_but_not_with_its_recent_claims():
    alerts = [
        {"product": "p", "component": "a", "kind": kind, "month": month}
        | {"observed": 30, "expected": 10.0, "cost_at_stake": amount, "in_reserve": 100}
        for kind, month, amount in (
            ("component", None, 700),
            ("sale month", date(2026, 4, 1), 500),
            ("sale month", date(2026, 3, 1), 400),
        )
    ]
    (item,) = ranked([segment("a", 5_000)], alerts=alerts)
    assert item.stake == 900
    assert item.text.startswith(
        "Units sold in Mar 2026 and Apr 2026 have had 60 claims, against 20"
    )
    assert item.text.endswith("The reserve already holds 200 of it.")

"""A statistical test's result as a row of a segment's evidence."""

from collections.abc import Callable

from ..lifetimes import NoEstimateError
from ..results import Evidence

LEVEL = 0.05


def judged(test: str, subject: str, statistic: float, p_value: float) -> Evidence:
    decision = "rejected" if p_value <= LEVEL else "not rejected"
    return Evidence(test, subject, float(statistic), float(p_value), decision)


def verdict(test: str, subject: str, run: Callable[[], tuple[float, float]]) -> Evidence:
    """Run a test that gives its statistic and p-value, or say why it cannot be run."""
    try:
        return judged(test, subject, *run())
    except NoEstimateError as problem:
        return Evidence(test, subject, None, None, f"not run: {problem}")

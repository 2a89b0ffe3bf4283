"""From the findings to the probability plot's file."""

from pathlib import Path

import numpy as np

from ..models.lifetimes.ranks import plotted_failures
from ..reports.life_plot import life_plot
from ..schemas.errors import InputError
from .findings import Findings

_MOST_LINES = 4


def write_plot(path: Path, title: str, unit: str, findings: Findings, level: float) -> None:
    if not findings.laws:
        raise InputError("--plot: no family has an estimate, so there is nothing to draw.")
    data, bounds = findings.data, findings.band
    ages, shares, _ = plotted_failures(data)
    # The ranks are among units that lived to the first entry; the best fit supplies the others.
    shares = shares + (1 - shares) * findings.laws[0].cdf(data.entry.min()) * (data.entry.min() > 0)
    points = list(zip(ages.tolist(), np.clip(shares, 2e-9, 0.9998).tolist(), strict=True))
    lines = {
        law.family: lambda t, law=law: law.cdf(t).tolist() for law in findings.laws[:_MOST_LINES]
    }
    band = bounds and (
        f"{100 * level:g}% range of the {findings.laws[0].family}",
        lambda t: (1 - bounds(t)[1]).tolist(),
        lambda t: (1 - bounds(t)[0]).tolist(),
    )
    try:
        path.write_text(life_plot(title, unit, points, lines, band), encoding="utf-8")
    except OSError as error:
        raise InputError(f"--plot: {path} cannot be written: {error.strerror}.") from None

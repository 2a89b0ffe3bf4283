"""Numbers, dates and models' names as the report writes them."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from ..warehouse.connection import Row

Number = float | Decimal

MISSING = "–"
_LONGEST_NAME = 160
_PROPER = {
    "weibull": "Weibull",
    "weibull-mixture": "two-Weibull mixture",
    "burr-xii": "Burr XII",
    "pareto": "Pareto",
    "gaussian": "Gaussian",
    "log-logistic": "log-logistic",
    "non-parametric": "non-parametric",
    "kolmogorov-smirnov": "Kolmogorov–Smirnov",
    "mann": "Mann",
    "kijima-i": "Kijima I",
    "kijima-ii": "Kijima II",
    "lawless-thiagarajah": "Lawless–Thiagarajah",
    "mean-cumulative": "observed curve",
    "borrowed": "benchmark curve",
    "anchor-shape": "shape of the curve",
    "anchor-reserve": "size of the reserve",
    "two-sample": "two-sample",
    "power-law-frailty": "power law with frailty",
}


def _minus(text: str) -> str:
    """A real minus sign, and none on a figure that rounds to zero."""
    return text.replace("-", "−" if text.strip("-0.,") else "")


def money(amount: Number | None) -> str:
    return MISSING if amount is None else _minus(f"{amount:,.2f}")


def whole(amount: Number | None) -> str:
    if amount is None:
        return MISSING
    return _minus(f"{Decimal(amount).to_integral_value(ROUND_HALF_UP):,f}")


def tenths(value: float | None) -> str:
    return MISSING if value is None else _minus(f"{value:,.1f}")


def signed(amount: Number) -> str:
    return "+" * (amount > 0) + money(amount)


def figure(value: Number | None, digits: int = 3) -> str:
    """At least `digits` significant digits, with an exponent only at the extremes."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    size = math.floor(math.log10(math.fabs(value)))
    if not -6 <= size < 12:
        return f"{float(value):.{digits - 1}e}".replace("-", "−")
    text = f"{value:,.{max(0, digits - 1 - size)}f}"
    return _minus(text.rstrip("0").rstrip(".") if "." in text else text)


def percent(share: Number | None, places: int = 0) -> str:
    if share is None:
        return MISSING
    least = 10.0**-places
    if 0 < 100 * share < least / 2:
        return f"<{least:g}%"
    return _minus(f"{100 * share:,.{places}f}") + "%"


def p_value(p: float | None) -> str:
    return MISSING if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def count(number: Number, thing: str) -> str:
    return f"{whole(number)} {thing}{'' if whole(number) == '1' else 's'}"


def roughly(amount: Number) -> str:
    """To two significant digits."""
    return whole(float(f"{amount:.2g}"))


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def month(when: date) -> str:
    return f"{when:%b %Y}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def unfenced(text: str) -> str:
    """Notes quote commands as a terminal does."""
    return re.sub(r"`(garansi [a-z -]+)`", r"“\1”", text)


def shortened(name: str, longest: int = _LONGEST_NAME) -> str:
    """Both ends of a long name, since part numbers often differ only at the last."""
    if len(name) <= longest:
        return name
    return f"{name[: longest * 2 // 3]}…{name[-(longest // 3 - 1) :]}"


def term(name: str) -> str:
    """A family, process or test by its stored name."""
    return _PROPER.get(name, name if "(" in name else name.replace("-", " "))


def model(row: Row) -> str:
    process = sentence(term(row["process"]))
    if row["family"] == "non-parametric" or row["process"].startswith(("power-law", "constant")):
        return process
    return f"{process}, {term(row['family'])}"


def parameters(values: Mapping[str, float] | None, errors: Mapping[str, float] | None) -> str:
    """Each estimate, with its standard error where there is one."""
    known = {key: f" ± {figure(error, 2)}" for key, error in (errors or {}).items() if error}
    return ", ".join(
        f"{key.replace('_', ' ')} {figure(value, 4)}{known.get(key, '')}"
        for key, value in (values or {}).items()
        if not key.startswith("effect of ")  # covariates have a table of their own
    )

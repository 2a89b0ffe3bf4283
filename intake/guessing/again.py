"""Running `init` again. Its last line keeps the flags so far, and shows if the file was edited."""

import hashlib
import json
import re
import tomllib
from dataclasses import asdict, dataclass, field, replace

from ...schemas.sources import Role
from .choices import Answers, quoted
from .draft import GivenSettings

_SIGNATURE = "# garansi init may write this file again while it is unchanged: "


@dataclass(frozen=True)
class Given:
    """What the user has said by flags."""

    terms: GivenSettings = field(default_factory=GivenSettings)
    answers: dict[Role, Answers] = field(default_factory=dict)

    def after(self, earlier: "Given") -> "Given":
        new = {name: value for name, value in asdict(self.terms).items() if value is not None}
        if self.terms.months or self.terms.days:
            new = {"months": None, "days": None} | new
        roles = {*earlier.answers, *self.answers}
        answers = {r: earlier.answers.get(r, {}) | self.answers.get(r, {}) for r in sorted(roles)}
        return Given(replace(earlier.terms, **new), answers)


def signed(text: str, given: Given) -> str:
    terms = {name: value for name, value in asdict(given.terms).items() if value is not None}
    body = f"{text}\n{_SIGNATURE}{json.dumps([terms, given.answers])}"
    return f"{body} {_digest(body)}\n"


def given_before(text: str) -> Given | None:
    """None unless `init` wrote the file and nobody has changed it since."""
    body, _, digest = text.rstrip().rpartition(" ")
    if digest != _digest(body):
        return None
    terms, answers = json.loads(body.rpartition(f"\n{_SIGNATURE}")[2])
    return Given(GivenSettings(**terms), answers)


def filled_in(text: str, given: Given) -> str | None:
    """An edited file with the flags in the gaps that `init` left; None if one has no gap."""
    values = {name: value for name, value in asdict(given.terms).items() if value is not None}
    if given.answers or not values:
        return None
    for name, value in values.items():
        written = quoted(value) if isinstance(value, str) else f"{value:.15g}"
        gap = re.search(rf"^# {name} =.*$", text, re.MULTILINE)
        if gap is None:
            return None
        text = f"{text[: gap.start()]}{name} = {written}{text[gap.end() :]}"
    try:
        warranty = tomllib.loads(text).get("warranty", {})
    except tomllib.TOMLDecodeError:  # the setting was there already
        return None
    return None if {"months", "days"} <= set(warranty) else text


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]

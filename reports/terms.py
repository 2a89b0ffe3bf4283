"""A segment's warranty terms, in words."""

from datetime import date

from ..schemas.cover import Cover, Length
from ..schemas.settings import Settings
from ..warehouse.connection import Row
from .wording import day, figure, money

_REGIONS = {
    "rectangle": "{0[0]} or {1[0]}, whichever comes first",
    "either": "{0[0]} or {1[0]}, whichever comes last",
    "triangle": "{0[0]} or {1[0]}, traded against each other in a straight line",
    "steps": "{0[0]} up to {1[1]}, and {0[1]} up to {1[0]}",
}


def terms_of(settings: Settings, segment: Row, as_of: date = date.max) -> str:
    first, *later = settings.warranty.covers(segment["product"], segment["component"])
    unit = settings.repairs.age_unit
    changes = (f"; if sold from {day(cover.sold_from)}, {_terms(cover, unit)}" for cover in later)
    extensions = (
        f"; extended on {day(one.date)} to "
        + (f"{one.months} months" if one.months else f"{figure(one.days, 6)} days")
        + " for the units sold by then"
        for one in settings.granted_by(as_of)
        if one.applies_to(segment["product"], segment["component"])
    )
    return "".join((_terms(first, unit), *changes, *extensions))


def _ages(length: Length, unit: str) -> list[str]:
    return [
        f"{figure(x, 6)} {unit if length.unit == 'age' else length.unit}" for x in length.values
    ]


def _usage(limit: float) -> str:
    return f"a usage of {figure(limit, 6)}"


def _terms(cover: Cover, unit: str) -> str:
    ages = _ages(cover.ages, unit) if cover.limits_age else []
    usages = [*map(_usage, cover.usages)] if cover.limits_usage else []
    limits = _REGIONS[cover.region].format(ages, usages) if ages and usages else (ages + usages)[0]
    if cover.policy == "free":
        return f"free repairs for {limits}"
    refund = (
        f"a pro-rata refund of {money(cover.price) if cover.price else 'the price'} for {limits}"
    )
    free = [*(_ages(cover.free_ages, unit) if cover.free_ages else [])]
    free += [_usage(cover.free_usage)] if cover.free_usage else []
    return f"{refund}, in full up to {' or '.join(free)}" if free else refund

"""`[warranty]`: inheritance, and the terms that make no warranty."""

import math
from datetime import date

import pytest

from garansi.schemas.errors import InputError
from garansi.schemas.project import parse_settings


def warranty(text):
    return parse_settings(f'[repairs]\nfiles = "r.csv"\n[warranty]\n{text}').warranty


def test_each_key_comes_from_the_most_specific_table_in_force():
    settings = warranty(
        """
        months = 36
        usage = 60000
        changes = [{ sold_from = 2025-01-01, months = 48 }]
        products.van = { usage = 100000, components.battery = { policy = "pro-rata" } }
        components.battery = { months = 96 }
        components.paint = { usage = inf }
        """
    )

    def limits(product, component, sold):
        cover = settings.terms(product, component, date.fromisoformat(sold))
        return cover.months, cover.usages[0], cover.policy

    assert limits("car", "pump", "2024-12-31") == (36, 60_000, "free")
    assert limits("car", "pump", "2025-01-01") == (48, 60_000, "free")
    assert limits("VAN", "pump", "2025-06-01") == (48, 100_000, "free")
    assert limits("van", "battery", "2025-06-01") == (96, 100_000, "pro-rata")
    assert limits("van", "paint", "2024-06-01") == (36, math.inf, "free")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "give the warranty's length"),
        ("age = inf", "never ends"),
        ("months = 36\nusage = 0", "warranty.usage = 0: should be greater than 0"),
        ('months = 36\nregion = "triangle"', "needs a limit on age and one on usage"),
        ('usage = 9\nregion = "either"', "needs a limit on age and one on usage"),
        ('months = 36\nusage = 9\nregion = "steps"', "two limits on age and two on usage"),
        ('months = [36, 12]\nusage = [1, 2]\nregion = "steps"', r"months = \[36, 12\] makes no"),
        ('months = [12, 36]\nusage = [2, 2]\nregion = "steps"', r"usage = \[2, 2\] makes no steps"),
        ("months = [12, 36]", 'needs region = "steps"'),
        ('months = 36\npolicy = "combined"', "needs the end of its full refund"),
        ('months = 12\npolicy = "combined"\nfree_days = 400', "free_days must be below"),
        ('months = 12\npolicy = "combined"\nfree_usage = 5', "free_usage needs a limit on usage"),
        ("months = 12\nfree_months = 6", "free_months has no effect"),
        ("months = 12\nrate = { per_day = 1, per_year = 365, sd = 1 }", "give one of per_day"),
        ("months = 12\nrate = { per_day = 50, sd = 8000 }", "for the same period"),
        ("months = 12\nchanges = [{ sold_from = 2025-01-01 }]", "sets no terms"),
        ("usage = 9\ncomponents.paint = { usage = inf }", "for 'paint', cover with no limit"),
        ("months = 1\nproducts = { Van = { usage = 1 }, van = { usage = 2 } }", "two tables"),
    ],
)
def test_terms_that_make_no_warranty_say_why(text, words):
    with pytest.raises(InputError, match=words):
        warranty(text)

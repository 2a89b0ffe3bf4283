"""Closes, verification and the roll-forward, where usage limits the cover or claims are refunds."""

from datetime import date

import pytest

from garansi.simulated import write_fleet
from garansi.warehouse.closes import close_run
from garansi.warehouse.connection import open_for_writing
from garansi.warehouse.runs import find_run

PIN = '[model]\nprocess = "renewal"\nfamily = "weibull"\n'


@pytest.fixture
def close(run_plain):
    def book(folder, as_of):
        summary = run_plain(folder, as_of)
        with open_for_writing(folder / "warehouse.duckdb") as warehouse:
            close_run(find_run(warehouse, summary["run_id"]), "controller", None)
        return summary

    return book


@pytest.fixture
def cars(tmp_path):
    def write(terms):
        write_fleet(tmp_path, "usage", units=1500, mean_lag=20, through=date(2026, 1, 31))
        settings = tmp_path / "warranty.toml"
        settings.write_text(settings.read_text() + f"{terms}\n{PIN}")
        return tmp_path

    return write


def causes(sql, folder, run):
    query = (
        f"SELECT cause, sum(amount)::DOUBLE FROM estimate_changes WHERE run_id = '{run}' GROUP BY 1"
    )
    return dict(sql(folder, query))


@pytest.mark.parametrize("terms", ["", 'policy = "pro-rata"\nprice = 900'])
def test_a_month_rolls_forward_with_small_changes_and_verifies(cars, close, cli, sql, terms):
    folder = cars(terms)
    opening, closing = close(folder, "2025-12-31"), close(folder, "2026-01-31")
    if terms:  # refunds under a usage limit take every path that free repairs do
        assert cli("verify", folder, "latest", "--json").json["verdict"] == "verified"
    changes = causes(sql, folder, closing["run_id"])
    # Refunds were drawn as repair costs, so only the models' own causes must be small.
    changes.pop("actual against expected claims")
    assert changes and max(map(abs, changes.values())) < 0.05 * float(opening["reserve"])
    ((new,),) = sql(folder, "SELECT count(*) FROM store.units WHERE sold > '2025-12-31'")
    latest = f"run_id = '{closing['run_id']}'"
    ((each,),) = sql(
        folder, f"SELECT cost_per_unit FROM warranty_cost WHERE term=1095 AND {latest}"
    )
    ((issued,),) = sql(folder, f"SELECT new_warranties FROM rollforward WHERE {latest}")
    assert float(issued) == pytest.approx(new * float(each), rel=0.05)


def test_a_new_usage_limit_is_put_down_to_the_settings(webs, close, sql):
    folder = webs("days = 2200", PIN)
    opening, settings = close(folder, "2026-09-30"), folder / "warranty.toml"
    settings.write_text(settings.read_text().replace("days = 2200", "days = 2200\nusage = 1300000"))
    closing = close(folder, "2026-10-31")
    changes, moved = causes(sql, folder, closing["run_id"]), closing["reserve"] - opening["reserve"]
    assert sum(changes.values()) == pytest.approx(float(moved), abs=0.01)
    assert changes["changed settings"] == pytest.approx(float(moved), rel=0.35)

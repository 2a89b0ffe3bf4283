"""The simulated projects in `exports/`, run whole with a flat rate, which arithmetic can check."""

import csv
import os
import re
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from garansi.schemas.errors import CheckFailedError

AS_OF = date(2026, 6, 30)


@pytest.fixture
def case(tmp_path):
    def copy(name):
        folder = shutil.copytree(Path(__file__).parent / "exports" / name, tmp_path / name)
        with (folder / "warranty.toml").open("a") as settings:
            settings.write('\n[model]\nprocess = "renewal"\nfamily = "exponential"\n')
        return folder

    return copy


def flat_reserve(folder):
    """96 claims of 200 over the days watched, times the days of cover that are left."""
    watched = left = 0
    for unit in csv.DictReader((folder / "units.csv").read_text().splitlines()):
        sold = date.fromisoformat(unit["Sale Date"])
        end = unit.get("Warranty Expiry Date") or str(sold.replace(sold.year + 2))
        watched += (AS_OF - sold).days
        left += (date.fromisoformat(end) - AS_OF).days
    return 96 * 200 * left / watched


@pytest.mark.parametrize(
    "name", ["clean", "rebilled", "equal-lines", "claim-total-on-each-line", "expiry-dates"]
)
def test_the_reserve_is_that_of_96_claims_of_200(case, run_plain, name):
    folder = case(name)
    summary = run_plain(folder, AS_OF)
    assert float(summary["reserve"]) == pytest.approx(flat_reserve(folder), rel=1e-4)
    assert (summary["rows"]["duplicate"], summary["warnings"]) == (0, [])
    assert summary["rollforward"][0]["payments"] == -19_200


def test_open_claims_are_failures_whose_warning_a_close_records_or_refuses(
    case, run_plain, cli, sql
):
    folder = case("open-claims")
    summary = run_plain(folder, AS_OF)
    assert float(summary["reserve"]) == pytest.approx(flat_reserve(folder), rel=1e-4)
    (warning,) = summary["warnings"]
    assert '"Open" under "Status" (24 rows, about 4,800 USD, as in claims.csv, line 74)' in warning

    refused = cli("close", folder, "latest", "--strict")
    assert (refused.status, sql(folder, "FROM closes")) == (1, [])
    assert "are open claims" in " ".join(refused.err.split())
    assert cli("close", folder, "latest", "--json").json["warnings"] == [warning]
    assert sql(folder, "SELECT warnings FROM closes") == [([warning],)]


def test_sales_in_1970_stop_the_run_by_their_column(case, run_plain):
    with pytest.raises(CheckFailedError, match=r"lines 2, 7.*Sale Date '1970-01-01'.*placeholder"):
        run_plain(case("sold-in-1970"), AS_OF)


def test_rows_are_checked_whatever_panderas_environment_says(case):
    off = {"PANDERA_VALIDATION_ENABLED": "False", "PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}
    off["PANDERA_USE_NARWHALS_BACKEND"] = "True"
    command = [sys.executable, "-c", "from garansi.cli import main; main()", "check"]
    done = subprocess.run(
        [*command, case("two-bad-rows")], env=os.environ | off, capture_output=True, text=True
    )
    assert "79 accepted, 0 duplicate, 2 rejected" in done.stdout
    misspelt = os.environ | {"PANDERA_VALIDATION_DEPTH": "none"}
    done = subprocess.run([*command, "."], env=misspelt, capture_output=True, text=True)
    assert done.stderr.startswith("garansi: Pandera refuses")


def test_cost_read_is_cost_accounted_for_in_check_and_in_the_report(project, cli, run_plain):
    folder = project(
        "claim,unit,date,Total Claim Amount,part,state\n"
        "1,A,2024-03-01,100.01,seal,paid\n1,A,2024-03-01,100.01,nut,paid\n"
        "2,A,2024-04-01,20,seal,paid\n2,A,2024-04-01,20,seal,paid\n3,A,2026-04-01,3,seal,paid\n"
        "4,A,2026-12-01,0.4,seal,paid\n5,Z,2024-04-01,5000,seal,paid\n6,A,2024-05-01,60000,seal,no\n",
        "unit,sold\nA,2024-01-01\nB,2026-01-01\n",
        log='max_rejected = 1\ndrop = { state = ["no"] }',
    )
    parts = {"covered": 120.01, "outside cover": 3, "after as-of": 0.4, "repeated amount": 100.01}
    parts |= {"duplicate": 20, "rejected": 5000, "dropped": 60_000}
    costs = cli("check", folder, "--as-of", AS_OF, "--json").json["costs"]
    assert costs == {"read": 65_243.42, "accounted_for": 65_243.42, "parts": parts}
    assert (
        "Cost accounted for: 65,243.42 (120.01 covered,"
        in cli("check", folder, "--as-of", AS_OF).out
    )

    assert float(run_plain(folder, AS_OF)["rollforward"][0]["payments"]) == -120.01
    page = Path(cli("report", folder, "--json").json["report"]).read_text()
    table = page.partition('id="costs-table"')[2].partition("</table>")[0]
    shown = [f"{cost:,.2f}" for cost in (*parts.values(), 65_243.42, 65_243.42)]
    assert re.findall(r"[\d,]+\.\d\d", table) == shown

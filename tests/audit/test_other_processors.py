"""An auditor's computer rounds otherwise than the one that made the run. That is no edit."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ELSEWHERE = """
UPDATE store.runs SET library_versions = json_merge_patch(library_versions, '{"processor": "Z80"}');
"""


@pytest.fixture
def edited(june, sql, cli):
    def verify(edit):
        sql(june.folder, edit, write=True)
        june.reseal()
        return cli("verify", june.folder, "latest", "--json")

    return verify


def test_a_run_verifies_without_the_processors_wider_instructions(tmp_path, cli, run_plain):
    wider = np.show_config(mode="dicts")["SIMD Extensions"].get("found")
    if not wider:
        pytest.skip("NumPy has only one set of instructions for this processor")
    cli("simulate", tmp_path / "fleet", "--kind", "all-at-once")
    run_plain(tmp_path / "fleet", "2025-12-31")
    command = [Path(sys.executable).with_name("garansi"), "verify", tmp_path / "fleet", "latest"]
    environment = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(wider)}
    done = subprocess.run([*command, "--json"], env=environment, capture_output=True, check=False)
    found = json.loads(done.stdout)
    assert (found["verdict"], found["differences"], found["code_changes"]) == ("verified", [], [])
    assert found["processor_changes"][0].startswith(f"processor changed from {wider[-1]}")


def test_a_cent_is_a_difference_on_the_same_processor_and_is_listed_on_another(june, edited, cli):
    found = edited("UPDATE store.segments SET reserve = reserve + 0.01").json
    line = "segments (pump, seal): reserve is stored as 6111.12, recomputed as 6111.11"
    assert (found["verdict"], found["differences"]) == ("not reproduced", [line])
    done = edited(ELSEWHERE)
    assert (done.status, done.json["differences"], done.json["rounding"]) == (0, [], [line])
    text = cli("verify", june.folder, "latest").out
    assert all(words in text for words in ("but for rounding", line, "from Z80", "--head"))


def test_every_allowed_difference_is_listed_and_the_largest_comes_first(edited):
    found = edited(
        f"{ELSEWHERE} UPDATE store.run_off SET remaining = remaining + 0.01;"
        "UPDATE store.segments SET reserve = reserve + 0.01, low = low + 0.01, high = high - 9"
    ).json
    assert found["verdict"] == "verified"
    assert found["rounding"][0].startswith("segments (pump, seal): high is stored as")
    # The as-of date, and each month end up to that of December 2026, and the first of January.
    assert len(found["rounding"]) == 3 + 20


@pytest.mark.parametrize(
    ("table", "edit"),
    [
        ("totals", "provision = provision + 0.10"),
        ("segments", "paid = paid + 0.01"),
        ("segments", "claims = claims + 1"),
        ("segments", "high = high - 0.06 * (high - low)"),
        ("segments", "sd_chance = 1.02 * sd_chance"),
        ("segments", "future_claims = 1.02 * future_claims"),
        ("segments", "claim_cost = claim_cost + 0.01"),
        ("segments", "high = NULL"),
        ("segments", "warnings = []"),
        ("segments", "reason = 'Approved'"),
        ("warranty_cost", "cost_per_unit = cost_per_unit + 0.01"),
        ("renewal_curves", "age = 1.02 * age"),
        ("cost_totals", "cost = cost + 0.01"),
    ],
)
def test_another_processor_excuses_no_more_than_rounding(edited, table, edit):
    done = edited(f"{ELSEWHERE} UPDATE store.{table} SET {edit}")
    assert (done.status, done.json["verdict"]) == (1, "not reproduced")
    assert done.json["differences"][0].startswith(f"{table} (")
    assert f"{edit.split()[0]} is stored as" in done.json["differences"][0]

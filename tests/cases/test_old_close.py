"""A close that release 1 made of files which are read differently today. See `freeze.py`."""

import tarfile
from pathlib import Path


def test_it_still_verifies_and_the_next_month_opens_from_it(tmp_path, cli, run_plain, sql):
    with tarfile.open(Path(__file__).parent / "format-1-misread.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    ((closed, provision),) = sql(tmp_path, "SELECT run_id, provision FROM closes")
    (tmp_path / "claims.csv").unlink()  # so that it is the stored bytes that are parsed again
    (tmp_path / "claims-june.csv").write_text("Claim No,Serial No,Repair Date,Cost,Part\n")

    june = run_plain(tmp_path, "2026-06-30")
    opening = f"SELECT sum(opening) FROM rollforward WHERE run_id = '{june['run_id']}'"
    assert sql(tmp_path, opening) == [(provision,)]
    assert sum(segment["claims"] for segment in june["segments"]) == 96
    causes = {cause for (cause,) in sql(tmp_path, "SELECT cause FROM estimate_changes")}
    assert "changed method" in causes and "corrected data" not in causes
    # Release 1 took the second of 24 equal lines and 24 rebills for duplicates.
    duplicates = "SELECT sum(duplicate) FROM row_counts GROUP BY run_id ORDER BY run_id"
    assert sql(tmp_path, duplicates) == [(48,), (0,)]

    found = cli("verify", tmp_path, closed, "--json").json
    assert (found["verdict"], found["differences"]) == ("verified", [])

    # The old run has no allowance for drift, and none is shown for it.
    page = Path(cli("report", tmp_path, closed, "--json").json["report"]).read_text()
    assert "assumed to fail alike" in page and "A future unlike the past" not in page
    part = june["segments"][0]["component"]
    explained = cli("explain", tmp_path, closed, "--component", part).out
    assert "chance" in explained.lower() and "unlike the past" not in explained
    assert "changed method   " in (out := cli("close", tmp_path, june["run_id"]).out)
    assert "this release of garansi puts a" in out

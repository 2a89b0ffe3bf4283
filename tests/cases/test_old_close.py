"""A close that release 1 made of files which are read differently today. See `freeze.py`."""

import tarfile
from pathlib import Path


def test_it_still_verifies_and_the_next_month_opens_from_it(tmp_path, cli, run_plain, sql):
    with tarfile.open(Path(__file__).parent / "format-1-misread.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    ((closed, provision),) = sql(tmp_path, "SELECT run_id, provision FROM closes")
    (tmp_path / "claims.csv").unlink()  # so that it is the stored bytes that are parsed again

    june = run_plain(tmp_path, "2026-06-30")
    assert sum(row["opening"] for row in june["rollforward"]) == provision
    assert sum(segment["claims"] for segment in june["segments"]) == 96
    assert sql(tmp_path, "SELECT duplicate FROM row_counts WHERE \"table\" = 'repairs'")[1] == (0,)
    assert sql(tmp_path, "SELECT max(duplicate) > 40 FROM row_counts") == [(True,)]

    found = cli("verify", tmp_path, closed, "--json").json
    assert (found["verdict"], found["differences"]) == ("verified", [])

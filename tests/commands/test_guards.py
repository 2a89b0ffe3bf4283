"""The guards on input files, from the command line. Expected values are counted by hand."""

import gzip
import io
import re
import zipfile

import pytest

UNITS = "unit,age\nA,400\n"


def log(rows):
    return "unit,age,cost\n" + "".join(f"A,{age},10.5\n" for age in range(1, rows + 1))


def archive(name, content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr(name, content)
    return packed.getvalue()


UNUSABLE = {
    "cut in a row": (log(50)[:-9].encode(), "line 51: the file ends in the middle of a row"),
    "cut gzip": (gzip.compress(log(50).encode(), mtime=0)[:-12], "truncated or damaged"),
    "cut workbook": (archive("xl/workbook.xml", "x" * 99)[:60], "truncated or damaged"),
    "cut Parquet": (b"PAR1" + bytes(99), "truncated or damaged"),
    "open quote": (b'unit,age\nA,1\n"A,2\nA,3\n', "line 3: a quotation mark is never closed"),
    "login page": (b"<!DOCTYPE html><p>Sign in", "web page"),
    "PDF": (b"%PDF-1.7", "PDF"),
    "empty": (b"", "empty"),
    "long field": (b"unit,age\nA,1\n" + b"x" * 100_001 + b",2\n", "line 3: .*100,000 characters"),
    "wide": (b"unit,age" + b",x" * 1999 + b"\n", "2,001 columns; the limit is 2,000"),
}


@pytest.mark.parametrize("kind", UNUSABLE)
def test_an_unusable_file_is_named_with_its_cause_and_nothing_is_written(project, cli, kind):
    content, cause = UNUSABLE[kind]
    folder = project(log(2), UNITS)
    (folder / "repairs-2.csv").write_bytes(content)
    for command in ("check", "run"):
        outcome = cli(command, folder)
        assert outcome.status == 2
        assert re.search(rf"repairs-2\.csv.*{cause}", outcome.err)
    assert len(list(folder.iterdir())) == 4


def test_check_foretells_that_a_shrunken_file_stops_the_run(project, cli, run_plain):
    folder = project(log(100), UNITS)
    run_plain(folder)
    (folder / "repairs.csv").write_text(log(94))
    outcome = cli("check", folder)
    assert outcome.status == 1
    assert "94 rows, and the version that it replaces had 100" in outcome.out


def test_check_foretells_that_a_run_has_no_cost_or_no_such_model(project, cli):
    assert (
        "per_repair"
        in cli("check", project("unit,age\nA,1\n", UNITS, costs=""), "--json").json["stops"]
    )
    outcome = cli("check", project(log(2), UNITS, model='family = "wiebull"'))
    assert (outcome.status, "wiebull" in outcome.out) == (1, True)


def test_a_file_is_withdrawn_by_the_path_that_a_shell_completes(
    project, cli, run_plain, monkeypatch
):
    folder = project(log(2), UNITS)
    (folder / "repairs-2.csv").write_text("unit,age\nA,9\n")
    run_plain(folder)
    monkeypatch.chdir(folder.parent)
    assert cli("withdraw", "project", "project/repairs-2.csv").status == 0
    assert cli("check", folder, "--json").json["rows"]["read"] == 2


def test_a_further_month_parses_only_its_own_file(project, run_plain, monkeypatch):
    from garansi.tasks.steps.prepare import loading

    folder = project(log(2), UNITS)
    run_plain(folder)
    (folder / "repairs-2.csv").write_text("unit,age\nA,9\n")
    parsed, read_source = [], loading.read_source
    monkeypatch.setattr(
        loading, "read_source", lambda s, own: parsed.append(s.name) or read_source(s, own)
    )
    assert (run_plain(folder, "2026-11-30")["rows"]["read"], parsed) == (3, ["repairs-2.csv"])


def test_a_wide_pattern_never_reads_the_projects_own_output(project, cli):
    folder = project(log(2), UNITS)
    settings = folder / "warranty.toml"
    settings.write_text(settings.read_text().replace("repairs*.csv", "**/repairs*"))
    (folder / "reports" / "parquet").mkdir(parents=True)
    (folder / "reports" / "parquet" / "repairs.parquet").write_text("not to be read")
    assert cli("check", folder, "--json").json["rows"]["read"] == 2

"""What `garansi run` refuses before Prefect starts."""

import pytest

REPAIRS, UNITS = "unit,age\nA,10\n", "unit,age\nA,100\n"


def rewrite(old, new):
    def change(folder):
        text = (folder / "warranty.toml").read_text()
        assert old in text
        (folder / "warranty.toml").write_text(text.replace(old, new))

    return change


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: (folder / "warranty.toml").unlink(), "warranty.toml: no such file"),
        (rewrite("units*.csv", "fleet.csv"), "fleet.csv"),
        (
            rewrite("days = 730", "dayz = 730"),
            "line 3: unknown setting warranty.dayz. Did you mean days?",
        ),
        (rewrite("days = 730", "days = -1"), "line 3: warranty.days = -1"),
        (rewrite("days = 730", 'days = "long"'), "line 3: warranty.days = 'long'"),
        (rewrite("days = 730", "days = "), "not valid TOML"),
        (rewrite("days = 730", ""), "[warranty]"),
        (rewrite("per_repair", "months"), "It belongs under [warranty]"),
        (rewrite("exponential", "weibul"), "weibull"),
        (rewrite("[costs]", '[compute]\nrunner = "dask"\n[costs]'), "address of a Dask scheduler"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(project, run_plain, cli, spoil, message):
    folder = project(REPAIRS, UNITS)
    run_plain(folder)
    before = (folder / "warehouse.duckdb").read_bytes()
    spoil(folder)
    done = cli("run", folder, "--json")
    assert (done.status, done.out) == (2, "")
    assert message in done.err and done.err.startswith("garansi: ")
    assert (folder / "warehouse.duckdb").read_bytes() == before


def test_an_unreadable_as_of_date_is_refused(project, cli):
    done = cli("run", project(REPAIRS, UNITS), "--as-of", "31/10/2026")
    assert done.status == 2 and "31/10/2026" in done.err

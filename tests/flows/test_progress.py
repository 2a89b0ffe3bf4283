"""Progress on a real terminal and in a log, and names as Prefect can take them."""

import logging
import os
import re
import sys

import pytest

from garansi.progress import showing_progress
from garansi.schemas.project import load_project
from garansi.warehouse.inputs import Input


def work():
    logger = logging.getLogger("garansi.progress")
    with showing_progress() as display:
        display.close()  # as logging does to every handler when Prefect's import configures it
        logger.info("Fitting [red]\x1b]0;", extra={"share": 0.4})
        logger.info("batch 1 of 2", extra={"share": 0.5, "detail": True})
        logger.warning("Waiting")


def test_a_log_gets_plain_lines_and_standard_output_nothing(capsys):
    work()
    assert tuple(capsys.readouterr()) == ("", "Fitting [red]\\x1b]0;\nWaiting\n")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(os, "environ", {"TERM": "xterm", "COLUMNS": "120"})
    screen, terminal = os.openpty()
    with os.fdopen(terminal, "w", encoding="utf-8") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", file)
        work()
        print("END", file=file, flush=True)
        shown = b""
        while b"END" not in shown:
            shown += os.read(screen, 65536)
    os.close(screen)
    assert re.search(r"Fitting \[red\]\\x1b\]0;, batch 1 of 2.*━.* 50%", shown.decode())
    assert b"Waiting" in shown and capsys.readouterr().out == ""


def test_each_name_has_an_artifact_key_of_its_own():
    import garansi.flows  # noqa: F401  (which turns Prefect's analytics off)
    from garansi.tasks.labels import artifact_key

    names = ["Garden machines", "Garden/machines", "芝刈り機", "草刈り機", "x" * 300, "x" * 301]
    names += ["Garden-machines", "garden-machines"]
    keys = list(map(artifact_key, names))
    assert re.fullmatch(r"warranty-reserve-garden-machines-[0-9a-f]{8}", keys[0])
    assert keys[-1] == "warranty-reserve-garden-machines"
    assert len(set(keys)) == len(names)
    assert all(re.fullmatch(r"[a-z0-9-]{1,255}", key) for key in keys)


def test_assets_name_files_stores_and_tables_but_no_user(project):
    import garansi.flows  # noqa: F401  (which turns Prefect's analytics off)
    from garansi.tasks.assets import input_assets, output_assets

    publish = 'database = "postgresql+psycopg://me@db:5433/finance;a=7?b=8"\nschema = "a b"'
    opened = load_project(project("", publish=publish))
    names = ["s3://exports/claims #1.csv", 'ü.xlsx, sheet "1"', 'ü.xlsx, sheet "2"']
    inputs = [Input(n, "repairs", name, "", n, True) for n, name in enumerate(names)]
    assert [asset.key for asset in input_assets(opened, inputs)] == [
        "s3://exports/claims~20~231.csv",
        f"file://localhost{opened.folder.resolve()}/~C3~BC.xlsx",
    ]
    assert "postgresql://db:5433/finance/a~20b/closes" in [a.key for a in output_assets(opened)]

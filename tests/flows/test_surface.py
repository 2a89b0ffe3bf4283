"""Whatever a release offered is still there. Its own code wrote the list: see `frozen/`."""

import json
import runpy
from pathlib import Path

import pytest

FROZEN = Path(__file__).parents[1] / "audit" / "frozen"
REQUIRES = " requires only: "


def _required(line):
    name, _, listed = line.partition(REQUIRES)
    return name, set(listed.split(", ")) - {""}


@pytest.fixture(scope="module")
def lost():
    """The promises of one part of the surface that today's code does not keep."""
    today = runpy.run_path(str(FROZEN / "surface.py"))
    releases = [json.loads(path.read_text()) for path in FROZEN.glob("surface-*.json")]

    def find(part, *arguments):
        promised = {line for release in releases for line in release[part]}
        assert len(promised) > 100
        offered = set(today[part](*arguments))
        needed = dict(map(_required, filter(lambda line: REQUIRES in line, offered)))
        for line in [line for line in promised if REQUIRES in line]:
            name, then = _required(line)
            if name in needed and needed[name] <= then:  # to require less breaks nothing
                offered.add(line)
        return sorted(promised - offered)

    return find


@pytest.fixture
def document(cli):
    return lambda *arguments: cli(*arguments, "--json").json


@pytest.mark.parametrize("part", ["python", "commands", "settings", "views"])
def test_no_name_argument_flag_setting_or_column_is_lost(part, lost):
    assert lost(part) == []


def test_no_json_key_is_lost(lost, document, tmp_path):
    assert lost("documents", document, tmp_path) == []


def test_no_json_key_of_a_command_with_a_flow_is_lost(lost, document, tmp_path, connected):
    assert lost("flow_documents", document, tmp_path) == []

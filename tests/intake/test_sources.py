import hashlib

import pytest

from garansi.intake.reading import reading_key
from garansi.intake.sources import find_sources, is_wanted
from garansi.schemas.errors import InputError
from garansi.schemas.sources import RepairsSettings

NAMES = ["repairs.csv", "repairs-2.csv", "repairs-10.csv"]
OTHERS = ["~$repairs.csv", ".repairs.csv", "old/repairs.csv", "old/a/b.csv", "log[1].txt"]


@pytest.fixture
def folder(tmp_path):
    for name in NAMES + OTHERS:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    return tmp_path


def test_files_come_once_in_natural_order_with_the_hash_of_their_bytes(folder):
    settings = RepairsSettings(files=["repairs-10.csv", "*.csv"])
    found = find_sources(folder, "repairs", settings, folder)
    assert [(source.name, source.sha256) for source in found] == [
        (name, hashlib.sha256(name.encode()).hexdigest()) for name in NAMES
    ]


@pytest.mark.parametrize(
    "pattern", ["*.csv", "./repairs-?.csv", "old/*", "**/*.csv", "old/**", "log[1].txt", "/*.csv"]
)
def test_a_name_is_wanted_exactly_when_it_would_be_found(folder, pattern):
    settings = RepairsSettings(files=f"{folder}{pattern}" if pattern[0] == "/" else pattern)
    found = {source.name for source in find_sources(folder, "repairs", settings, folder)}
    if pattern[0] == "/":
        assert len(found) == 3
        assert all(is_wanted(name, settings) for name in found)
    else:
        assert found == {name for name in NAMES + OTHERS if is_wanted(name, settings)}


def test_a_pattern_that_matches_nothing_is_an_error(folder):
    with pytest.raises(InputError, match=r'"claims\*".*\[repairs\]'):
        find_sources(folder, "repairs", RepairsSettings(files=["*.csv", "claims*"]), folder)


def test_the_reading_key_follows_only_what_changes_the_rows():
    plain = reading_key(RepairsSettings())
    assert reading_key(RepairsSettings(files="x", covers="all", max_rejected=0.5)) == plain
    changes = [{"decimal": ","}, {"shape": "nevada"}, {"drop": {"a": ["b"]}}, {"sheet": 2}]
    assert len({plain, *(reading_key(RepairsSettings(**change)) for change in changes)}) == 5

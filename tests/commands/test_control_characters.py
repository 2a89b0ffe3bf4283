"""No control character from a file or the settings reaches the terminal."""

import subprocess
import sys
import unicodedata

import pytest

from garansi.schemas.errors import InputError
from garansi.schemas.printable import one_line, printable
from garansi.schemas.project import load_project

# A colour, a window title, a one-byte escape, a backspace, and two changes of direction.
ODD = "\x1b[31m\x1b]0;x\x07\x9b2J\x08\u202e\u2066"
IN_TOML = "".join(f"\\u{ord(character):04x}" for character in ODD)
REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def obeyed(text):
    """By Unicode's own tables."""
    return {
        character
        for character in set(text) - {"\n"}
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or unicodedata.bidirectional(character) in REORDERING
    }


def test_every_control_character_is_spelt_out_and_any_language_is_kept():
    assert obeyed(printable("".join(map(chr, range(0x10000))))) == set()
    assert one_line("a\x1b\u202e\nb") == r"a\x1b\u202e\nb"
    words = "Größe 水泵 משאבה می\u200cخواهم"
    assert printable(words) == words


@pytest.mark.parametrize("line", [f'"{IN_TOML}" = 1', f'currency = "{IN_TOML}"\nx = {ODD}'])
def test_an_error_in_the_settings_is_safe_for_any_caller_to_print(project, line):
    with pytest.raises(InputError) as refused:
        load_project(project("unit,date\n", top=line))
    assert obeyed(str(refused.value)) == set()


def test_an_error_spells_out_a_files_name_and_headers(project, cli):
    folder = project(f"unit,da{ODD}te\nU1,2026-01-01\n", log='columns = { date = "when" }')
    (folder / "repairs.csv").rename(folder / f"repairs{ODD}.csv")
    done = cli("check", folder)
    assert (done.status, obeyed(done.err)) == (2, set())
    assert r"repairs\x1b[31m" in done.err


def test_a_line_break_in_a_name_starts_no_line_of_its_own(project, cli):
    folder = project("unit,date\nU1,2026-01-01\nU2,never\n", "unit,sold\nU1,2025-01-01\n")
    named = (folder / "repairs.csv").rename(folder / "repairs\nThe check passed.csv")
    for text in (named.read_text(), "nothing,known\n1,2\n"):
        named.write_text(text)
        done = cli("check", folder)
        assert r"repairs\nThe check passed" in done.out + done.err
        assert "\nThe check passed" not in done.out + done.err


def test_names_warnings_and_reasons_are_spelt_out(project, run_plain, cli):
    repairs = "".join(f"U{n},seal{ODD},2026-0{n}-09,{ODD:.<300}\n" for n in range(1, 5))
    units = "".join(f"U{n},pump\u202e\x9b,2026-01-01\n" for n in range(9))
    folder = project(f"unit,component,date,note{ODD}\n{repairs}", f"unit,product,sold\n{units}")
    run_plain(folder)
    for name, *rest in (["check"], ["explain"], ["diff", "latest", "latest"]):
        done = cli(name, folder, *rest)
        assert (name, done.status, obeyed(done.out + done.err)) == (name, 0, set())
        assert name == "check" or r"\u202e" in done.out


def test_logs_warnings_and_tracebacks_of_other_libraries_are_spelt_out():
    script = f"""
import logging, warnings
from garansi.terminal import guard_output
guard_output()
odd = {ODD!a}
logging.error("%s", odd, exc_info=ValueError(odd))
warnings.warn(odd)
raise KeyError from ValueError(odd)
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert (obeyed(shown), shown.count(r"\u202e")) == (set(), 4)

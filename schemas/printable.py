"""Text that a terminal or a log shows, and does not obey."""

import re

# C0 without the line feed, DEL and C1, with which every escape sequence begins; Unicode's marks of
# direction and its line breaks; and the surrogates that stand for bad bytes in a file's name.
_CONTROLS = re.compile(
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def printable(text: object) -> str:
    r"""The text with each control character spelt out, as in \x1b. Its lines stay lines."""
    return _CONTROLS.sub(lambda found: ascii(found.group())[1:-1], str(text))


def one_line(text: object) -> str:
    """The same for a name or a cell, whose line breaks could pass for lines of our own."""
    return printable(text).replace("\n", r"\n")

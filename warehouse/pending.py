"""Work that was begun and is not finished, kept as small hidden files in the project's folder.

The warehouse cannot hold it: a killed run commits nothing, and bad input must leave the file as it
was. A note is written before its work starts and removed once it is done, so whoever comes next
finds what is left to do.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

_PREFIX = ".pending-"


@dataclass(frozen=True)
class Pending:
    folder: Path
    kind: Literal["attempt", "outputs", "notices", "flow-run"]

    def path(self, key: str) -> Path:
        return self.folder / f"{_PREFIX}{self.kind}-{key}"

    def listed(self) -> list[str]:
        start = self.path("").name
        return sorted(path.name.removeprefix(start) for path in self.folder.glob(f"{start}*"))

    def add(self, key: str, text: str = "") -> None:
        """The note is whole or absent."""
        draft = self.folder / f"{_PREFIX}draft-{self.kind}"
        try:
            with draft.open("w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path(key))
        finally:
            draft.unlink(missing_ok=True)

    def read(self, key: str) -> str:
        return self.path(key).read_text(encoding="utf-8")

    def remove(self, key: str) -> None:
        self.path(key).unlink(missing_ok=True)


def has_pending_work(folder: Path) -> bool:
    return any(Pending(folder, kind).listed() for kind in ("attempt", "outputs", "notices"))

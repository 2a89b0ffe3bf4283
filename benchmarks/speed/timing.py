"""Whole processes of today's garansi, or of an earlier commit's, timed from start to exit."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
_FOLDERS = ("examples", "flows", "intake", "models", "reports", "schemas", "tasks", "warehouse")


@dataclass(frozen=True)
class Timed:
    seconds: float
    processor_seconds: float  # with those of its workers
    gigabytes: float  # the peak resident memory of it and its workers together

    def __str__(self) -> str:
        return (
            f"{self.seconds:.2f} s, {self.processor_seconds:.1f} s of CPU, {self.gigabytes:.2f} GB"
        )


def timed(*command: object, environment: dict[str, str] | None = None) -> Timed:
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        words = [str(part) for part in command]
        process = subprocess.Popen(words, stdout=log, stderr=log, env=environment)
        totals, ended = [], threading.Event()
        threading.Thread(target=_watch_memory, args=(process.pid, totals, ended)).start()
        _, status, usage = os.wait4(process.pid, 0)
        ended.set()
        if status:
            log.seek(0)
            sys.exit(log.read())
    seconds = time.perf_counter() - started
    memory = max([*totals, usage.ru_maxrss * 1024])
    return Timed(seconds, usage.ru_utime + usage.ru_stime, memory / 1e9)


def _watch_memory(pid: int, totals: list[int], ended: threading.Event) -> None:
    while not ended.wait(0.5):
        with suppress(psutil.Error):
            family = [parent := psutil.Process(pid), *parent.children(recursive=True)]
            totals.append(sum(process.memory_info().rss for process in family))


@dataclass(frozen=True)
class Garansi:
    """The command, with its source compiled as an installation's is."""

    source: Path | None = None  # the folder that holds the package, if not the installed one

    @classmethod
    def today(cls) -> "Garansi":
        for name in ("garansi", *_FOLDERS):
            compileall.compile_dir(ROOT / name, quiet=1)
        return cls()

    @classmethod
    def at(cls, commit: str, folder: Path) -> "Garansi":
        """That commit's source on today's libraries."""
        command = ["git", "-C", ROOT, "archive", commit, "garansi", *_FOLDERS]
        archive = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for name in _FOLDERS:
            (folder / name).rename(folder / "garansi" / name)
        compileall.compile_dir(folder, quiet=1)
        return cls(folder)

    def __call__(self, *arguments: object) -> Timed:
        environment = {**os.environ, "PYTHONPATH": str(self.source)} if self.source else None
        return timed(Path(sys.executable).with_name("garansi"), *arguments, environment=environment)

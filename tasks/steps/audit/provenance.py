"""Which code made a run."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

_LIBRARIES = ("duckdb", "numpy", "pandas", "pandera", "prefect", "pyarrow", "scipy")
# The parts that can change a figure. Reports and commands cannot.
_PARTS = ("intake", "models", "schemas", "tasks", "warehouse")


def code_version() -> str:
    return version("garansi")


@cache
def code_hash() -> str:
    digest = hashlib.sha256()
    for part in _PARTS:
        root = Path(import_module(f"garansi.{part}").__path__[0])
        files = {path.relative_to(root).as_posix(): path for path in root.rglob("*")}
        for name in sorted(name for name in files if name.endswith((".py", ".sql"))):
            digest.update(f"{part}/{name}\n{files[name].read_text(encoding='utf-8')}".encode())
    return digest.hexdigest()


@cache
def library_versions() -> dict[str, str]:
    return {
        "platform": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
    }


def _processor() -> str:
    """What decides the last digit of a result: NumPy's instructions, the BLAS and the C library."""
    import_module("scipy.linalg")  # which has a BLAS of its own
    instructions = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])[-1:]
    kernels = sorted({pool.get("architecture") or "" for pool in threadpool_info()})
    return " ".join(filter(None, [*instructions, *kernels, *platform.libc_ver()])) or "unknown"


def todays_code() -> dict[str, Any]:
    return {
        "code_version": code_version(),
        "code_hash": code_hash(),
        "library_versions": library_versions(),
    }


def _versions(record: Mapping[str, Any]) -> dict[str, str]:
    """What a method can depend on. Prefect only orders the steps, and a processor only rounds."""
    versions = record["library_versions"]
    libraries = {name: v for name, v in versions.items() if name not in ("prefect", "processor")}
    return {"garansi": f"{record['code_version']} ({record['code_hash'][:12]})", **libraries}


def code_changes(record: Mapping[str, Any], later: Mapping[str, Any] | None = None) -> list[str]:
    """How the code of a later run, or else today's, differs from that in a run's record."""
    then, now = _versions(record), _versions(later or todays_code())
    return [
        f"{name} changed from {then.get(name)} to {value}"
        for name, value in now.items()
        if then.get(name) != value
    ]


def processor_changes(record: Mapping[str, Any]) -> list[str]:
    then, now = record["library_versions"].get("processor"), library_versions()["processor"]
    return [f"processor changed from {then} to {now}"] if then not in (None, now) else []

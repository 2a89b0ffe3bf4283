"""Which code made a run."""

import hashlib
import platform
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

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


def library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}

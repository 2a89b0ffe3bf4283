"""Imports run one way, and commands without a flow never load Prefect."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "flows": {"tasks", "intake", "warehouse", "reports", "models", "schemas"},
    "tasks": {"intake", "warehouse", "reports", "models", "schemas"},
    "reports": {"warehouse", "schemas"},
    "intake": {"schemas"},
    "warehouse": {"schemas"},
    "models": set(),
    "schemas": set(),
}
# Each folder of the models imports only those before it.
MODELS = (
    *("arrays", "results", "lifetimes", "joint", "exposure", "names", "processes", "selection"),
    *("effects", "forecast", "accounting", "reserving"),
)
MODEL_PARTS = [
    path
    for path in sorted((ROOT / "models").glob("[a-z]*"))
    if path.is_file() or (path / "__init__.py").exists()
]


def imports(layer):
    for path in (ROOT / layer).rglob("*.py"):
        package = ".".join(("garansi", *path.relative_to(ROOT).parent.parts))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((path, f"{base}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    own = [(path, name) for path, name in imports(layer) if name.split(".")[0] == "garansi"]
    assert own
    assert [pair for pair in own if pair[1].split(".")[1] not in {layer, *MAY_IMPORT[layer]}] == []


@pytest.mark.parametrize("path", MODEL_PARTS, ids=lambda x: x.stem)
def test_the_folders_of_the_models_import_one_way(path):
    used = {
        name.split(".")[2]
        for file, name in imports("models")
        if name.startswith("garansi.") and path in (file, *file.parents)
    }
    # The simulator shares nothing with the models that it is used to judge.
    before = ["arrays"] if path.stem == "simulation" else MODELS[: MODELS.index(path.stem)]
    assert used <= {path.stem, *before}


def test_models_use_numpy_and_scipy_alone():
    outside = {name.split(".")[0] for _, name in imports("models")}
    assert outside - sys.stdlib_module_names == {"garansi", "numpy", "scipy"}


def test_commands_without_a_flow_do_not_import_prefect(example, run_plain):
    folder = example("valve-seats", '[model]\nfamily = "exponential"\nprocess = "renewal"\n')
    run_plain(folder)
    script = """
import sys
from garansi.cli import build
for command, *rest in (
    ["check"], ["price"], ["runs"], ["explain"], ["close", "latest"], ["verify", "latest"],
    ["diff", "latest", "latest"], ["report"],
):
    assert not build()([command, sys.argv[1], *rest], standalone_mode=False), command
assert "prefect" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script, folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

"""The product as a user installs it, and every command and snippet that the manual shows."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import duckdb
import pytest

from garansi.schemas.settings import Settings

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Loaded by every Python process of the demo, Prefect's temporary server among them.
WATCHER = """
import os, sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        target = arguments[1] if event == "socket.connect" else arguments
        if isinstance(target, tuple):
            with open(os.environ["HOSTS_LOG"], "a") as log:
                print(target[0].decode() if isinstance(target[0], bytes) else target[0], file=log)
sys.addaudithook(watch)
"""


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def install(requirement, environment):
    """Into a new environment, which takes only the dependencies from this one."""
    call(UV, "venv", "--python", sys.executable, environment)
    python = environment / "bin" / "python"
    call(UV, "pip", "install", "--python", python, "--no-deps", "--compile-bytecode", requirement)
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return packages


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A repository of the working tree as it stands."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    names = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in names.stdout.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.com")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        call(*git, *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def from_wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(UV, "build", "--wheel", "--out-dir", folder, repository)
    return install(next(folder.glob("*.whl")), folder / "environment")


@pytest.fixture(scope="module")
def demo(from_wheel, no_server, tmp_path_factory):
    """`garansi demo` with no server, in a folder that has packages of the same names as ours."""
    folder = tmp_path_factory.mktemp("user")
    for name in ("flows", "tasks", "models"):
        (folder / name).mkdir()
        (folder / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    (folder / "sitecustomize.py").write_text(WATCHER)
    environment = {k: v for k, v in no_server.items() if not k.lower().endswith("_proxy")}
    environment |= {"PYTHONPATH": str(folder), "HOSTS_LOG": str(folder / "hosts.log")}
    command = from_wheel.parents[2] / "bin" / "garansi"
    return folder, call(command, "demo", "demo", cwd=folder, env=environment)


def test_the_demo_from_a_wheel_is_quiet_and_stays_on_the_machine(demo, sql):
    folder, done = demo
    assert not re.search(r"Traceback|Warning:|Error|\.py\b|\| (INFO|WARNING)", done.stderr)
    assert "Fitting and selecting" in done.stderr
    assert done.stdout.count("Reserve as of") == 3
    assert len(list(folder.glob("demo/*/reports/*/reserve-*.html"))) == 5
    assert sql(folder / "demo" / "simulated-fleet", "SELECT count(*) FROM closes") == [(3,)]
    hosts = set((folder / "hosts.log").read_text().split())
    assert hosts and hosts <= {"127.0.0.1", "localhost", "::1"}


def test_a_git_url_installs_the_same_files_as_the_wheel(repository, from_wheel, tmp_path):
    def files(packages):
        found = (path for path in (packages / "garansi").rglob("*") if path.is_file())
        return {p.relative_to(packages): p.read_bytes() for p in found if p.suffix != ".pyc"}

    packages = install(f"git+{repository.as_uri()}", tmp_path / "environment")
    assert files(packages) == files(from_wheel)
    example = packages / "garansi" / "examples" / "valve-seats"
    done = call(tmp_path / "environment" / "bin" / "garansi", "check", example, "--json")
    assert json.loads(done.stdout)["rows"]["accepted"] == 48


def blocks(page, language):
    pattern = rf"^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(*languages):
    pages = [page for page in PAGES if any(blocks(page, language) for language in languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("sh", "python")
def test_the_commands_and_python_of_a_page_run(page, demo, connected, cli, tmp_path, monkeypatch):
    shutil.copytree(demo[0] / "demo", tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    # The Python comes first, since it may write the files that the commands read.
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("garansi "):
            done = cli(*shlex.split(line, comments=True)[1:])
            assert done.status == 0, f"{line}\n{done.out}\n{done.err}"


@pages_with("sql")
def test_the_queries_of_a_page_run(page, demo, monkeypatch):
    monkeypatch.chdir(demo[0])
    with duckdb.connect("demo/simulated-fleet/warehouse.duckdb", read_only=True) as connection:
        for query in blocks(page, "sql"):
            assert connection.execute(query).description


@pages_with("toml")
def test_the_settings_of_a_page_are_valid(page):
    for text in blocks(page, "toml"):
        shown = tomllib.loads(text)
        for table, keys, default in (
            ("repairs", {"files", "query"}, {"files": "repairs*.csv"}),
            ("warranty", {"months", "days", "age"}, {"months": 24}),
        ):
            if not keys & shown.setdefault(table, {}).keys():
                shown[table] |= default
        assert Settings.model_validate(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert heading in {re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles}

"""Files at fsspec addresses. S3 is moto's server, on loopback and with made-up credentials."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
import zipfile
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer

import fsspec
import httpx
import pytest

from garansi.intake.sources import find_sources, is_wanted
from garansi.schemas.errors import DatabaseAwayError, GaransiError, InputError
from garansi.schemas.project import load_project
from garansi.schemas.sources import RepairsSettings
from garansi.tasks.steps.prepare.loading import load_files, preflight
from garansi.tasks.steps.recording import open_run

LOG = b"unit,age\nA,1\n"
# The long bucket is filled from inside the server, as a thousand requests would take seconds.
MOTO_SERVER = """
from moto.s3.models import s3_backends
from moto.server import main

store = s3_backends["123456789012"]["aws"]
store.create_bucket("long", "us-east-1")
for number in range(1000):
    store.put_object("long", f"a{number}.txt", b"")
main()
"""


@pytest.fixture(autouse=True)
def made_up_account(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in {
        "ACCESS_KEY_ID": "made-up",
        "SECRET_ACCESS_KEY": "made-up-secret",
        "EC2_METADATA_DISABLED": "true",
        "DEFAULT_REGION": "us-east-1",
        "CONFIG_FILE": tmp_path / "none",
        "SHARED_CREDENTIALS_FILE": tmp_path / "none",
        "MAX_ATTEMPTS": 1,
    }.items():
        monkeypatch.setenv(f"AWS_{name}", str(value))


@pytest.fixture(scope="module")
def moto():
    pytest.importorskip("moto")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-c", MOTO_SERVER, "-H", "127.0.0.1", "-p", str(port)]
    environment = os.environ | {"AWS_EC2_METADATA_DISABLED": "true"}
    with (
        subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield client
        finally:
            server.kill()


@pytest.fixture
def s3(moto, monkeypatch):
    """Puts a bucket, an object or a policy."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", str(moto.base_url))
    signed = "AWS4-HMAC-SHA256 Credential=made-up/20260101/us-east-1/s3/aws4_request"

    def put(path, content=b""):
        moto.put(path, content=content, headers={"Authorization": signed}).raise_for_status()

    return put


@pytest.fixture
def find(tmp_path):
    def find(files, **more):
        settings = RepairsSettings(files=files, **more)
        found = find_sources(tmp_path, "repairs", settings, tmp_path / "scratch")
        assert all(is_wanted(source.name, settings) for source in found)
        return {source.name: source.path.read_bytes() for source in found}

    return find


def test_a_listing_goes_past_its_first_thousand_keys(moto, s3, find):
    for key in ("a-claims.csv", "z-claims.csv", "z/claims.csv", "z/.claims.csv", "z/claims.csv.d/"):
        s3(f"/long/{key}", key.encode())
    assert "<IsTruncated>true" in moto.get("/long?list-type=2").text
    assert find("s3://long/*claims.csv") == {
        "s3://long/a-claims.csv": b"a-claims.csv",
        "s3://long/z-claims.csv": b"z-claims.csv",
    }
    assert find("s3://long/*/*claims*") == {"s3://long/z/claims.csv": b"z/claims.csv"}


def test_a_pattern_selects_what_it_would_in_a_folder(s3, find, tmp_path):
    keys = [
        "claims.csv",
        "in/claims-1.csv",
        "in/old/claims-2.csv",
        "in/dt=1/a.csv",
        "in/dt=2/b.txt",
    ]
    s3("/shapes")
    for key in keys:
        s3(f"/shapes/{key}", key.encode())
        (tmp_path / key).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / key).write_text(key)
    patterns = ["claims*.csv", "in/claims-?.csv", "in/dt=*/*.csv", "**/claims*", "in/**", "*/old/*"]
    for pattern in [*patterns, "in/**/dt=[12]/*", "in/**.csv"]:
        there, here = (sorted(find(root + pattern).values()) for root in ("s3://shapes/", ""))
        assert there == here != []
    s3("/shapes/claims.csv/part-1", b"in a folder of the same name")
    assert find("s3://shapes/*.csv") == {"s3://shapes/claims.csv": b"claims.csv"}


def test_only_new_objects_are_parsed(s3, project, run_plain):
    s3("/monthly")
    s3("/monthly/2026/claims-1.csv", LOG)
    folder = project("", "unit,age\nA,400\n")
    file = folder / "warranty.toml"
    file.write_text(file.read_text().replace("repairs*.csv", "s3://monthly/*/claims*.csv"))
    preflight(load_project(folder))
    assert run_plain(folder)["rows"]["accepted"] == 1
    s3("/monthly/2026/claims-2.csv", b"unit,age\nA,2\n")
    with open_run(load_project(folder), date(2026, 10, 31)) as store:
        loaded = load_files(store.warehouse, store.project)
    assert (len(loaded.inputs), loaded.parsed) == (3, ["s3://monthly/2026/claims-2.csv"])


def test_a_store_that_refuses_or_lacks_the_files_is_no_passing_trouble(s3, find, monkeypatch):
    s3("/closed")
    s3("/closed/claims.csv", LOG)
    rule = {"Effect": "Deny", "Principal": "*", "Action": "s3:GetObject"}
    s3("/closed?policy", json.dumps({"Statement": [rule | {"Resource": "arn:aws:s3:::closed/*"}]}))
    for address, cause in {
        "s3://closed/*.csv": "Check the credentials",
        "s3://closed/*.xlsx": "No file matches",
        "s3://closed/other.csv": "not found",
        "s3://absent/*.csv": "not found",
    }.items():
        with pytest.raises(InputError, match=cause):
            find(address)
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    with pytest.raises(InputError, match="Check the credentials"):
        find("s3://closed/*.csv")


@pytest.mark.parametrize("name", ["claims.csv", "*.csv", "*/claims.csv"])
def test_a_store_that_is_not_there_is_a_passing_trouble(find, monkeypatch, name):
    s3fs = pytest.importorskip("s3fs")
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    with socket.socket() as closed:  # holds a port, and listens to nobody
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(DatabaseAwayError, match="cannot be reached: Could not connect"):
            find(f"s3://exports/{name}")


@pytest.mark.parametrize(("status", "error"), [(503, DatabaseAwayError), (403, InputError)])
def test_a_busy_store_is_told_from_one_that_denies(find, monkeypatch, status, error):
    s3fs = pytest.importorskip("s3fs")
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(status)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint := f"http://127.0.0.1:{server.server_port}")
        try:
            for address in ("s3://exports/*.csv", "s3://exports/a.csv", f"{endpoint}/a.csv"):
                with pytest.raises(error):
                    find(address)
        finally:
            server.shutdown()


def test_other_protocols_take_the_same_path(find, tmp_path):
    memory = fsspec.filesystem("memory")
    memory.pipe(
        {f"/{tmp_path.name}/{name}": LOG for name in ("a/c-10.csv", "a/c-2.csv", "[1].csv")}
    )
    root = f"memory://{tmp_path.name}"
    assert list(find(f"{root}/**/c-*.csv")) == [f"{root}/a/c-2.csv", f"{root}/a/c-10.csv"]
    assert find(f"{root}/[1].csv") == {f"{root}/[1].csv": LOG}
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("claims.csv", LOG)
    zipped = f"file://{tmp_path}/all.zip"
    assert find(f"zip://*.csv::{zipped}") == {f"zip://claims.csv::{zipped}": LOG}
    with pytest.raises(InputError, match="Protocol not known"):
        find("s4://exports/*.csv")


@pytest.mark.parametrize(
    "address",
    [
        "s3://key:hunter2@exports/*.csv",
        "s3://key:hun/ter2@exports/*.csv",
        "az://exports/a.csv?sv=1&sig=hunter2",
        "https://example.test/a.csv?code=hunter2-0123456789abcdef",
        "https://hunter2@example.test/a.csv",
        "zip://*.csv::https://example.test/a.zip?X-Amz-Signature=hunter2",
    ],
)
def test_an_address_with_a_secret_is_refused_without_repeating_it(address):
    with pytest.raises(GaransiError, match="holds a password") as caught:
        RepairsSettings(files=["a.csv", address])
    assert "ter2" not in str(caught.value)


def test_an_account_or_a_folder_is_no_secret():
    files = ["abfs://box@account.example.test/token=7/*.csv", "sftp://me@example.test:22/a@b.csv"]
    assert RepairsSettings(files=files).patterns == files

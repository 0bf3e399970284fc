import itertools
import os
import uuid
from types import SimpleNamespace

import pytest

from schemas.workspace import SitePaths
from tests import servers


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_PASSWORD", servers.PASSWORD)
    monkeypatch.setenv("HOME", str(tmp_path))
    return SitePaths(tmp_path / "workspace", "site")


@pytest.fixture(scope="module")
def postgres():
    with servers.postgres_server() as server:
        yield server


@pytest.fixture(scope="module")
def sftp(tmp_path_factory):
    with servers.sftp_server(tmp_path_factory.mktemp("sshd")) as server:
        yield server


@pytest.fixture(scope="module")
def s3():
    with servers.s3_server() as server:
        yield server


@pytest.fixture
def remote(request, tmp_path):
    """A place of the kind that the test names: `put` a file there, and get `settings` for it."""
    folder, password = tmp_path / "exports", {"variable": "SOURCE_PASSWORD"}
    server = None if request.param == "file" else request.getfixturevalue(request.param)
    if request.param == "s3":
        server.client.create_bucket(Bucket=(bucket := uuid.uuid4().hex))

    def put(name, content):
        if request.param == "s3":
            return server.client.put_object(Bucket=bucket, Key=f"exports/{name}", Body=content)
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        os.utime(path, (changed := next(clock), changed))

    def settings(pattern="/**/*.csv", port=None):
        if request.param == "file":
            return {"url": f"file://{folder}{pattern}"}
        address = f"127.0.0.1:{port or server.port}"
        if request.param == "s3":
            url = f"s3://{bucket}/exports{pattern}"
            return {
                "url": url,
                "endpoint_url": f"http://{address}",
                "user": "id",
                "password": password,
            }
        return {
            "url": f"sftp://{server.user}@{address}{folder}{pattern}",
            "key_file": str(server.keys / "client"),
            "password": password,
            "host_key": (server.keys / "host.pub").read_text(),
        }

    clock = itertools.count(1_700_000_000)
    return SimpleNamespace(put=put, settings=settings, server=server, folder=folder)

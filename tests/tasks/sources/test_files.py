import hashlib
import random
import subprocess
import sys
import traceback

import pytest

from flows.server import free_port
from schemas.errors import ConfigError, DataError, TransientError
from schemas.site import SiteConfig
from schemas.site.sources import SourceSettings
from schemas.toml import parse_settings
from tasks.secrets import Secrets
from tasks.sources.fetching import try_source
from tasks.sources.landing import copy_replaced
from tests.servers import PASSWORD, relay
from tests.tasks.sources.support import fetch, inbox, kill_once


def on(*kinds):
    return pytest.mark.parametrize("remote", kinds, indirect=True)


@on("file", "sftp", "s3")
def test_only_what_is_new_or_corrected_is_fetched(site, remote):
    for name in ("a.csv", "2025/b #1.csv", "notes.txt", ".c.csv", "d.csv.part"):
        remote.put(name, b"1")
    assert "2 files, 2 to fetch" in try_source(site, SourceSettings(**remote.settings()), Secrets())
    assert not site.folder.exists()
    assert fetch(site, remote.settings()) == []
    assert inbox(site) == {"exports/a.csv": b"1", "exports/2025/b #1.csv": b"1"}

    (site.inbox / "exports/2025/b #1.csv").unlink()  # Archived, so it must not come back.
    remote.put("a.csv", b"2")
    remote.put("e.csv", b"3")
    steps = []
    fetch(site, remote.settings(), steps.append)
    assert inbox(site) == {"exports/a.csv": b"2", "exports/e.csv": b"3"}
    fetch(site, remote.settings(), steps.append)
    assert len(steps) == 2

    fetch(site, remote.settings(""))
    assert set(inbox(site)) == {"exports/a.csv", "exports/e.csv", "exports/notes.txt"}
    fetch(site, remote.settings("/a.csv") | {"name": "one"})
    assert inbox(site)["one/a.csv"] == b"2"


@on("sftp", "s3")
@pytest.mark.parametrize("killed", [True, False])
def test_a_transfer_that_ends_half_way_loses_and_doubles_nothing(site, remote, killed):
    # The cut falls in b.csv even if a.csv is sent twice, as paramiko's prefetch does under load.
    sizes = {"a.csv": 200_000, "b.csv": 800_000, "c.csv": 200_000}
    files = {name: random.Random(name).randbytes(size) for name, size in sizes.items()}
    for name, content in files.items():
        remote.put(name, content)
    with relay(remote.server.port, passes_bytes=600_000, then_hangs=killed) as (port, reached):
        if killed:
            kill_once(reached, site, remote.settings(port=port))
        else:
            with pytest.raises(TransientError, match="Source exports"):
                fetch(site, remote.settings(port=port))
    assert inbox(site) == {"exports/a.csv": files["a.csv"]}
    fetch(site, remote.settings())
    assert inbox(site) == {f"exports/{name}": content for name, content in files.items()}
    assert len([path for path in site.inbox.rglob("*") if path.is_file()]) == 3
    assert not site.replaced.exists()


@on("sftp", "s3")
def test_a_server_that_is_down_or_silent_may_be_tried_again(site, remote):
    with pytest.raises(TransientError, match="is down"):
        fetch(site, remote.settings(port=free_port()))
    silent = relay(remote.server.port, passes_bytes=0, then_hangs=True)
    with silent as (port, _), pytest.raises(TransientError):
        fetch(site, remote.settings(port=port) | {"timeout_s": 0.3})


@on("file", "sftp", "s3")
def test_a_wrong_folder_or_pattern_is_not_taken_for_a_quiet_night(site, remote):
    remote.put("a.csv", b"1")
    assert "no file matches" in fetch(site, remote.settings("/*.xlsx"))[0]
    with pytest.raises(TransientError, match="not there"):
        fetch(site, remote.settings("/nowhere/*.csv"))


@on("sftp")
def test_only_a_known_host_key_is_accepted(site, remote, tmp_path):
    remote.put("a.csv", b"1")
    keys = remote.server.keys
    own, other = (
        subprocess.check_output(["ssh-keygen", "-lf", keys / name], text=True).split()[1]
        for name in ("host.pub", "other.pub")
    )
    for host_key in (None, other, (keys / "other.pub").read_text()):
        with pytest.raises(ConfigError, match="host key") as refusal:
            fetch(site, remote.settings() | {"host_key": host_key})
        assert own in str(refusal.value)
    assert inbox(site) == {}
    fetch(site, remote.settings() | {"host_key": own})
    (tmp_path / ".ssh").mkdir()
    line = f"[127.0.0.1]:{remote.server.port} {(keys / 'host.pub').read_text()}"
    (tmp_path / ".ssh/known_hosts").write_text(line)
    fetch(site, remote.settings() | {"host_key": None, "name": "again"})
    assert set(inbox(site)) == {"exports/a.csv", "again/a.csv"}


@on("sftp")
def test_a_refused_password_is_neither_retried_nor_shown(site, remote, caplog):
    with caplog.at_level("DEBUG"), pytest.raises(DataError, match="Access was refused") as refusal:
        fetch(site, remote.settings() | {"key_file": None})
    assert refusal.value.__context__ is None
    assert PASSWORD not in "".join(traceback.format_exception(refusal.value)) + caplog.text


@on("file")
def test_a_file_that_is_still_growing_waits(site, remote):
    remote.put("a.csv", b"1")
    [warning] = fetch(site, remote.settings(), lambda _: remote.put("a.csv", b"12"))
    assert "still being written" in warning
    assert inbox(site) == {}
    fetch(site, remote.settings())
    assert inbox(site) == {"exports/a.csv": b"12"}


@on("file")
def test_every_replaced_version_can_be_had_back(site, remote, tmp_path):
    versions = [b"a\n", b"a\nb\n", b"a\nb\nc\n", b"x\n", b"x\ny\n"]
    for content in versions:
        remote.put("log.csv", content)
        fetch(site, remote.settings())
    for content in versions[:-1]:
        sha256 = hashlib.sha256(content).hexdigest()
        assert copy_replaced(site, "inbox/exports/log.csv", sha256, tmp_path / "old")
        assert (tmp_path / "old").read_bytes() == content
    assert sum(path.stat().st_size for path in site.replaced.rglob("*.[0-9]")) == len(versions[2])


def test_a_missing_driver_names_its_extra(site, monkeypatch):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    with pytest.raises(DataError, match=r'pip install "\.\[s3\]"'):
        fetch(site, {"url": "s3://bucket/*.csv", "endpoint_url": f"http://127.0.0.1:{free_port()}"})


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"url": "sftp://me:hunter2@host/x"}, "holds a password"),
        ({"url": "postgresql://me:hun/ter2@host/db", "query": "q"}, "holds a password"),
        ({"url": "postgresql://host/db?password=hunter2", "query": "q"}, "holds a password"),
        ({"url": "sftp://host/x", "password": "hunter2"}, "say where it is kept"),
        ({"url": "postgresql://host/db"}, "needs a `query`"),
        ({"url": "file:///x", "overlap_days": 9}, "no effect"),
        ({"url": "/mnt/exports"}, "start it with"),
        ({"url": "file:///b/exports/*.xlsx"}, "give each a `name`"),
    ],
)
def test_wrong_settings_are_explained_without_repeating_a_password(source, words):
    sources = [{"url": "file:///a/exports/*.csv"}, source]
    values = {"kind": "pv", "rated_kw": 1, "timezone": "UTC", "sources": sources}
    with pytest.raises(ConfigError, match=words) as error:
        parse_settings(values, SiteConfig, "site.toml")
    assert "ter2" not in str(error.value)

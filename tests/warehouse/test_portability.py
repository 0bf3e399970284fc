import io
import tarfile

import duckdb
import pytest

from schemas.errors import ConfigError
from schemas.workspace import Workspace
from warehouse.backup import restore_backup
from warehouse.connection import open_for_reading, writing
from warehouse.migrations import migrate


def archive_of(path, *entries):
    with tarfile.open(path, "w:gz") as archive:
        for name, fields in [("sites/a/site.toml", {}), *entries]:
            entry = tarfile.TarInfo(name)
            for field, value in fields.items():
                setattr(entry, field, value)
            archive.addfile(entry, io.BytesIO())
    return path


def test_a_restore_needs_no_extraction_filter_and_keeps_private_files_private(
    tmp_path, monkeypatch
):
    monkeypatch.delattr(tarfile.TarFile, "extractall")
    entries = [("users.json", {"mode": 0o600, "mtime": 1e9}), ("tool", {"mode": 0o4777})]
    restore_backup(archive_of(tmp_path / "b.tar.gz", *entries), Workspace(root := tmp_path / "new"))
    users = (root / "users.json").stat()
    assert (users.st_mode & 0o7777, users.st_mtime) == (0o600, 1e9)
    assert not (root / "tool").stat().st_mode & 0o7133


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("../../outside", {}),
        ("{folder}/outside", {}),
        ("link", {"type": tarfile.SYMTYPE, "linkname": ".."}),
        ("link", {"type": tarfile.LNKTYPE, "linkname": "../../b.tar.gz"}),
        ("pipe", {"type": tarfile.FIFOTYPE}),
    ],
)
def test_a_restore_writes_only_plain_files_inside_the_workspace(tmp_path, name, fields):
    file = archive_of(tmp_path / "b.tar.gz", (name.format(folder=tmp_path), fields))
    with pytest.raises(ConfigError, match="not a whole backup"):
        restore_backup(file, Workspace(tmp_path / "new"))
    assert [path for path in tmp_path.rglob("*") if not path.is_dir()] == [file]


@pytest.mark.parametrize("is_from_the_first_release", [False, True])
def test_a_warehouse_is_written_in_a_storage_that_duckdb_1_reads(
    tmp_path, is_from_the_first_release
):
    path = tmp_path / "site.duckdb"
    with duckdb.connect(path) if is_from_the_first_release else writing(path) as connection:
        migrate(connection, path)
        connection.execute("INSERT INTO scada_rows (asset, power_kw) VALUES ('T1', 5)")
    with writing(path) as connection:
        connection.execute("INSERT INTO scada_rows (asset, power_kw) VALUES ('T2', 6)")
    with open_for_reading(path) as connection:
        tags = (
            "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'store'"
        )
        assert connection.execute(tags).fetchall() == [("v1.2.0+",)]
        assert connection.execute("SELECT sum(power_kw) FROM scada").fetchall() == [(11,)]

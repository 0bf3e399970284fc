import random
import sqlite3
from contextlib import closing
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from flows.server import free_port
from schemas.errors import ConfigError, DataError, TransientError
from schemas.site import SiteConfig
from tasks.context import SiteRun
from tasks.validate import stage
from tests.servers import PASSWORD, relay
from tests.tasks.sources.support import fetch, inbox, kill_once
from warehouse.connection import open_for_reading

QUERY = "SELECT time, asset, power_kw FROM scada"


def settings(port, query=QUERY, **more):
    url, password = f"postgresql://scada@127.0.0.1:{port}/postgres", {"variable": "SOURCE_PASSWORD"}
    return {"url": url, "name": "historian", "password": password, "query": query} | more


def add_rows(postgres, first, last, asset="T1"):
    postgres.execute(
        "INSERT INTO scada SELECT t, %s, 100 + extract(epoch FROM t) %% 997 "
        "FROM generate_series(%s::timestamptz, %s::timestamptz, '10 min') t",
        [asset, f"{first}Z", f"{last}Z"],
    )


@pytest.fixture
def historian(postgres):
    postgres.execute("DROP TABLE IF EXISTS scada")
    postgres.execute("CREATE TABLE scada (time timestamptz, asset text, power_kw numeric(8, 2))")
    add_rows(postgres, "2025-01-28 00:00", "2025-02-01 12:00")
    return postgres


def at_source(postgres):
    query = "SELECT time AT TIME ZONE 'UTC', asset, power_kw::float FROM scada ORDER BY 1, 2"
    return postgres.execute(query).fetchall()


def in_files(site):
    rows = pl.concat(pl.read_csv(content) for content in inbox(site).values())
    time = pl.col("time").str.head(19).str.to_datetime()
    return sorted(rows.with_columns(time).rows())


def loaded(site, query):
    config = SiteConfig(kind="wind", rated_kw=2000, timezone="America/Santiago")
    stage.run(SiteRun(site, config, date(2025, 6, 1)))
    with open_for_reading(site.warehouse) as connection:
        return connection.execute(query).fetchall()


@pytest.mark.parametrize(
    "query",
    [
        QUERY + ";",
        f"{QUERY} WHERE time > :since::timestamptz - '1 s'::interval AND asset NOT LIKE '%:x'",
    ],
)
def test_the_warehouse_follows_new_late_and_corrected_rows(site, historian, query):
    source, steps = settings(historian.port, query, overlap_days=2), []
    fetch(site, source)
    loaded(site, "SELECT 1")
    add_rows(historian, "2025-02-01 12:10", "2025-02-05 23:50")
    add_rows(historian, "2025-01-30 00:00", "2025-02-05 23:50", "T2")
    historian.execute("UPDATE scada SET power_kw = 1500 WHERE time = '2025-01-31 06:00Z'")
    fetch(site, source)
    assert loaded(site, f"{QUERY} ORDER BY 1, 2") == in_files(site) == at_source(historian)

    before = {path: path.stat().st_ctime_ns for path in site.inbox.rglob("*.csv")}
    historian.execute("DELETE FROM scada WHERE time < '2025-02-04 12:00Z'")  # Purged.
    fetch(site, source, steps.append)
    assert steps == [f"Fetching historian: {2 * 36 * 6} rows"]
    assert before == {path: path.stat().st_ctime_ns for path in site.inbox.rglob("*.csv")}


def test_a_row_from_the_future_does_not_stop_the_fetching(site, historian):
    add_rows(historian, "2098-01-01 00:00", "2098-01-01 00:00")
    fetch(site, settings(historian.port))
    add_rows(historian, "2025-02-02 00:00", "2025-02-03 00:00")
    fetch(site, settings(historian.port))
    assert in_files(site) == at_source(historian)


@pytest.mark.parametrize("killed", [True, False])
def test_a_transfer_that_ends_half_way_loses_and_doubles_nothing(site, historian, killed):
    fetch(site, settings(historian.port))
    before = inbox(site)
    add_rows(historian, "2025-02-01 12:10", "2025-05-01 00:00")
    with relay(historian.port, passes_bytes=300_000, then_hangs=killed) as (port, reached):
        if killed:
            kill_once(reached, site, settings(port))
        else:
            with pytest.raises(TransientError):
                fetch(site, settings(port))
    assert inbox(site) == before
    fetch(site, settings(historian.port))
    assert in_files(site) == at_source(historian)


def test_a_kill_between_two_files_doubles_nothing(site, historian, monkeypatch):
    from tasks.sources import queries

    def land_and_die(*arguments, land=queries.land):
        land(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(queries, "land", land_and_die)
        fetch(site, settings(historian.port))
    assert len(inbox(site)) == 1
    fetch(site, settings(historian.port))
    assert in_files(site) == at_source(historian)


def test_an_edited_work_order_replaces_itself(site, postgres):
    postgres.execute(
        "CREATE TABLE orders AS SELECT n AS number, 'T1' AS asset, 'gearbox' AS component, "
        "'failure' AS kind, timestamp '2024-01-01' + n * interval '40 days' AS start_time, "
        "timestamp '2024-01-02' + n * interval '40 days' AS changed FROM generate_series(1, 4) n"
    )
    source = settings(postgres.port, "SELECT * FROM orders", time_column="changed", key=["number"])
    counts = "SELECT component, count(*) FROM events GROUP BY 1 ORDER BY 1"
    fetch(site, source)
    assert loaded(site, counts) == [("gearbox", 4)]
    postgres.execute(
        "UPDATE orders SET component = 'pitch', changed = '2025-01-01' WHERE number = 1"
    )
    fetch(site, source)
    assert loaded(site, counts) == [("gearbox", 3), ("pitch", 1)]


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"password": {"variable": "HOME"}}, DataError, "password authentication failed"),
        ({"password": {"variable": "NOT_SET"}}, ConfigError, "NOT_SET is not set"),
        ({"password": {"block": "historian"}}, ConfigError, "block 'historian'"),
        ({"user": "nobody"}, DataError, 'failed for user "nobody"'),
        ({"query": "SELECT * FROM absent"}, DataError, "absent"),
        ({"query": "SELECT asset FROM scada WHERE time >= :since"}, ConfigError, "time_column"),
        ({"query": "DELETE FROM scada WHERE time >= :since RETURNING *"}, DataError, "refused"),
        ({"query": f"SELECT '{PASSWORD}'::int, now() AS time"}, DataError, '"…"'),
    ],
)
def test_lasting_faults_are_explained_and_change_nothing(site, historian, change, error, words):
    before = at_source(historian)
    with pytest.raises(error, match=words):
        fetch(site, settings(historian.port) | change)
    assert (inbox(site), at_source(historian)) == ({}, before)


def test_a_database_that_is_down_may_be_tried_again(site, postgres):
    with pytest.raises(TransientError, match="is down"):
        fetch(site, settings(free_port()))


@pytest.mark.parametrize("seed", range(3))
def test_any_changes_within_the_overlap_are_mirrored(site, seed):
    chance, day = random.Random(seed), datetime(2025, 1, 25)
    site.root.mkdir()
    source = {"url": "sqlite:///historian.db", "query": QUERY, "overlap_days": 2}
    with closing(sqlite3.connect(site.root / "historian.db", isolation_level=None)) as database:
        database.execute("CREATE TABLE scada (time, asset, power_kw, PRIMARY KEY (time, asset))")
        for _ in range(12):
            for _ in range(20):
                time = day + timedelta(hours=chance.randrange(-24, 24))
                row = [time.isoformat(" T"[seed % 2]), chance.choice("AB"), chance.random()]
                database.execute("REPLACE INTO scada VALUES (?, ?, ?)", row)
            fetch(site, source)
            day += timedelta(chance.randrange(4))
        rows = database.execute(f"{QUERY} ORDER BY 1, 2").fetchall()
    assert in_files(site) == [(datetime.fromisoformat(time), *rest) for time, *rest in rows]

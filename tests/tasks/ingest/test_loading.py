"""The warehouse as files arrive, overlap, change and leave."""

import threading
from datetime import date, datetime, timedelta
from itertools import permutations
from operator import itemgetter

import polars as pl
import pytest

from schemas.errors import DataError
from schemas.views import VIEWS
from tasks.ingest.inbox import listing as inbox
from tasks.ingest.loading import load as loading
from tasks.validate import stage
from tests.support import texts
from tests.tasks.ingest.sites import Site, turbine

DAY = datetime(2024, 3, 12)
HEADER = "asset,time,power_kw,wind_speed_m_s\n"
LOG = "asset,component,kind,start_time,end_time\n"
ENERGY = "SELECT round(sum(power_kw * interval_s / 3600), 3) FROM scada"


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def reads(monkeypatch):
    names, read_file = [], loading.read_file
    monkeypatch.setattr(
        loading, "read_file", lambda *given: names.append(given[1]) or read_file(*given)
    )
    return names


def test_views_have_the_promised_columns_and_a_second_run_only_reads(site, reads):
    site.put("T1.csv", turbine())
    for clutter in (".hidden.csv", "~$T1.xlsx", "T2.csv.part", "T1.csv.lock"):
        site.put(clutter, "x")
    first = site.run()
    for view, columns in VIEWS.items():
        found = [row[:2] for row in site.sql(f"DESCRIBE {view}")]
        assert found[: len(columns)] == list(columns.items())
    written = site.paths.warehouse.stat()
    site.put("T1.csv", turbine())
    assert site.run() == first
    assert site.paths.warehouse.stat().st_ino == written.st_ino
    assert reads == ["T1.csv"]
    assert site.sql("SELECT DISTINCT site, asset, interval_s FROM scada") == [("farm", "T1", 600)]


def test_bad_values_are_quarantined_by_line_and_every_row_is_accounted_for(site):
    site.put(
        "a.csv",
        f"Title\n{HEADER}A,2024-03-12 00:00,100,5\n\nA,2024-03-12 00:10,9000,6\n"
        "A,2024-03-12 00:20,-99,oops\nA,never,1,1\nA,2024-03-12 00:00,100,5\n"
        "A,2024-03-12 00:30,1,5,7\nA,2024-03-12 00:40,2",
    )
    (file,) = site.run().data.files
    assert (file.rows, file.loaded, file.duplicates, file.quarantined) == (7, 3, 1, 3)
    assert site.sql("SELECT power_kw, wind_speed_m_s FROM scada ORDER BY time") == [
        (100, 5),
        (None, 6),
        (None, None),
    ]
    assert site.sql("SELECT row, signal, value FROM quarantine ORDER BY ALL") == [
        (5, "power_kw", "9000.0"),
        (6, "power_kw", "-99"),
        (6, "wind_speed_m_s", "oops"),
        (7, None, "never"),
        (9, None, "2024-03-12 00:30"),
        (10, None, "2024-03-12 00:40"),
    ]


def test_arrival_order_does_not_matter_and_a_correction_wins(tmp_path):
    history = turbine().with_columns(asset=pl.lit("WT 1"))
    files = {
        "history.csv": history,
        "a_corrected.csv": HEADER + "wt_01,2024-03-12 01:00,7,\n",
        "log.csv": LOG + "WT-001,gearbox,failure,2024-03-12 05:00,2024-03-12 06:00\n",
    }
    outcomes = []
    for number, order in enumerate(itemgetter(0, 3, 5)(list(permutations(files)))):
        site = Site(tmp_path / str(number))
        for name in order:
            site.put(name, files[name])
            result = site.run()
        outcomes.append((result, site.sql("FROM scada ORDER BY time"), site.sql("FROM events")))
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert [asset.id for asset in result.data.assets] == ["WT 1"]
    assert len(outcomes[0][1]) == history.height
    assert site.sql(
        "SELECT power_kw, wind_speed_m_s, interval_s FROM scada WHERE time = '2024-03-12 01:00'"
    ) == [(7, history["wind_speed_m_s"][6], 600)]


def test_a_later_export_wins_under_any_name_also_after_a_rebuild(site):
    site.put("z.csv", HEADER + "T1,2024-03-12 01:00,5,6\nT1,2024-03-12 01:10,5,6\n")
    site.run()
    site.put("a.csv", HEADER + "T1,2024-03-12 00:50,7,6\nT1,2024-03-12 01:00,7,6\n")
    for _ in range(2):
        site.run()
        assert site.sql("SELECT power_kw FROM scada ORDER BY time") == [(7,), (7,), (5,)]
        site.paths.warehouse.unlink()


def test_overwritten_and_archived_files_lose_nothing_and_do_not_pile_up(site):
    days = turbine(rows=432)
    site.put("latest.csv", days[:144])
    site.run()
    site.put("latest.csv", days[144:288])
    assert len(site.run().inputs) == 2
    grown = days[144:].with_columns(pl.col("power_kw") + 1)
    path = site.put("latest.csv", grown)
    result = site.run()
    assert len(result.inputs) == 2
    assert result.data.file_totals.rows == result.data.file_totals.loaded == 432
    expected = [(round((days["power_kw"].sum() + 288) / 6, 3),)]
    assert site.sql(ENERGY) == expected
    path.rename(path.with_name("renamed.csv"))
    assert site.run().data.file_totals.rows == 432
    path.with_name("renamed.csv").unlink()
    assert any("wattkeep rebuild" in note for note in texts(site.run().assumptions))
    assert site.sql(ENERGY) == expected


def test_an_overwritten_log_keeps_its_older_events(site):
    for day in (1, 20):
        site.put("log.csv", f"{LOG}A,gearbox,failure,2024-03-{day:02} 05:00,\n")
        site.run()
    assert site.sql("SELECT day(start_time) FROM events ORDER BY 1") == [(1,), (20,)]


def test_a_changed_setting_reloads_what_it_affects(site, reads):
    site.put("T1.csv", turbine().rename({"power_kw": "P"}).with_columns(oil=55.0))
    site.put("weather.csv", turbine().drop("power_kw"))
    site.run()
    reads.clear()
    site.run(economics={"life_years": 20})
    assert reads == []
    columns = {"power_kw": {"column": "P", "scale": 0.5}, "oil_c": "oil"}
    site.run(files=[{"match": "T*", "columns": columns}], assets={"north": {"aliases": ["t01"]}})
    assert reads == ["T1.csv"]
    assert site.sql("SELECT asset, max(power_kw) < 800 FROM scada GROUP BY ALL") == [
        ("north", True)
    ]
    assert site.sql("SELECT DISTINCT asset, signal, value FROM scada_extra") == [
        ("north", "oil_c", 55)
    ]
    site.run(timezone="Asia/Tokyo")
    assert site.sql("SELECT min(time) FROM weather") == [(DAY - timedelta(hours=9),)]


def test_one_unreadable_file_is_reported_and_the_others_load(site):
    site.put("T1.csv", turbine())
    site.put("T2.parquet", b"PAR1 and no more")
    site.put("T3.xlsx", b"PK\x03\x04 and no more")
    result = site.run()
    assert [bool(file.problem) for file in result.data.files] == [True, True, False]
    assert sum("T2.parquet" in w or "T3.xlsx" in w for w in texts(result.warnings)) == 2
    assert site.run() == result
    stage.check_plannable(result, site.config)


def test_a_file_that_is_still_growing_waits(site, monkeypatch):
    site.put("T1.csv", turbine())
    growing = site.put("T2.csv", turbine())
    growing.touch()
    monkeypatch.setattr(inbox.time, "sleep", lambda _: growing.write_text(HEADER))
    result = site.run()
    assert list(result.inputs) == ["inbox/T1.csv"]
    assert any("T2.csv: is still being written" in warning for warning in texts(result.warnings))


def test_the_report_stops_at_the_plans_date_and_the_warehouse_does_not(site):
    rows = turbine()
    site.put("T1.csv", rows)
    data = site.run(date(2024, 3, 13), timezone="Etc/GMT-3").data
    (coverage,) = data.coverage
    assert (coverage.rows, coverage.complete_pct, data.freshness_days) == (144, 100, 0)
    assert coverage.energy_mwh == pytest.approx(rows["power_kw"][:144].sum() / 6000, abs=1e-3)
    assert site.sql("SELECT count(*) FROM scada") == [(288,)]
    with pytest.raises(DataError, match="before the plan's date"):
        stage.check_plannable(site.run(date(2024, 1, 1)), site.config)


def test_gaps_and_silent_assets_are_named(site):
    site.put("T1.csv", pl.concat([turbine(), turbine(DAY + timedelta(12))]))
    site.put("T2.csv", turbine())
    result = site.run(date(2024, 3, 26))
    assert result.data.coverage[0].longest_gap_days == 10
    assert not result.data.stale
    assert any("power of T2 ends" in warning for warning in texts(result.warnings))


def test_a_plants_total_beside_its_assets_is_pointed_out(site):
    site.put("T1.csv", turbine(rows=30))
    site.put("meter.csv", turbine(rows=30))
    assert any(
        "No asset is named in meter.csv" in warning for warning in texts(site.run().warnings)
    )


def test_an_empty_inbox_and_a_missing_column_each_give_a_reason(site):
    with pytest.raises(DataError, match="inbox is empty"):
        site.run()
    site.put("a.csv", turbine().drop("power_kw").with_columns(asset=pl.lit("A")))
    with pytest.raises(DataError, match=r"a\.csv, header: has no power_kw column"):
        stage.check_plannable(site.run(), site.config)
    with pytest.raises(DataError, match=r"no column 'P', which `columns\.power_kw` names"):
        site.run(files=[{"columns": {"power_kw": "P"}}])


def test_daily_totals_beside_finer_rows_are_not_counted_twice(site):
    fine = turbine()
    site.put("fine.csv", fine)
    site.put("z.csv", "time,Energy (kWh)\n" + "".join(f"2024-03-{d},240\n" for d in range(10, 16)))
    site.run()
    assert site.sql(ENERGY) == [(round(fine["power_kw"].sum() / 6 + 4 * 240, 3),)]


def test_a_counter_carries_on_from_file_to_file(site):
    rows = turbine()
    counter = rows.select("time", (pl.col("power_kw").cum_sum() / 6).alias("Energy counter (kWh)"))
    for name, part in (("b.csv", counter[144:]), ("a.csv", counter[:144])):
        site.put(name, part)
        site.run()
    assert site.sql(ENERGY) == [(round(rows["power_kw"][1:].sum() / 6, 3),)]


def test_one_file_may_hold_demand_and_weather(site):
    site.put("island.csv", turbine().rename({"power_kw": "load_kw"}))
    result = site.run(kind="hybrid")
    assert [(row.table, row.rows) for row in result.data.coverage] == [
        ("weather", 288),
        ("demand", 288),
    ]
    assert (result.data.assets, result.data.file_totals.loaded) == ([], 288)
    stage.check_plannable(result, site.config)


def test_a_forecast_shows_only_from_the_day_it_was_made(site):
    site.put("T1.csv", turbine())
    ahead = turbine(datetime(2024, 3, 14), 24, 60).drop("power_kw")
    site.put("ahead.csv", ahead.with_columns(series=pl.lit("forecast"), wind_height_m=80))
    query = "SELECT series, wind_height_m, count(*) FROM weather GROUP BY ALL"
    site.run(date(2024, 3, 14))
    assert site.sql(query) == [("forecast", 80, 24)]
    site.run(date(2024, 3, 13))
    assert site.sql(query) == []


def test_sites_may_load_side_by_side_in_one_process(tmp_path):
    sites = [Site(tmp_path / name) for name in "ab"]
    for number, site in enumerate(sites, start=1):
        site.put("T1.csv", turbine().with_columns(turbine()["wind_speed_m_s"].scatter(number, 99)))
    threads = [threading.Thread(target=site.run) for site in sites]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert [site.sql("SELECT row FROM quarantine") for site in sites] == [[(3,)], [(4,)]]


def test_extra_signals_of_overlapping_files_show_once(tmp_path):
    columns = {"power_kw": "power_kw", "oil_c": "oil"}
    site = Site(tmp_path, files=[{"asset": "T1", "columns": columns}])
    site.put("a.csv", turbine(rows=48).with_columns(oil=50.0))
    site.put("a_corrected.csv", turbine(rows=12).with_columns(oil=60.0))
    site.run()
    assert site.sql("SELECT value, count(*) FROM scada_extra GROUP BY 1 ORDER BY 1") == [
        (50, 36),
        (60, 12),
    ]

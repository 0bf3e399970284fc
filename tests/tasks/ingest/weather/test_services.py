from contextlib import closing
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from schemas.errors import DataError, TransientError
from schemas.site import SiteConfig
from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.ingest.weather.formats import read_weather
from tasks.ingest.weather.services import fetch, fetched_files
from tasks.validate import stage
from tests.tasks.ingest.weather.server import ARCHIVE, FORECAST, NASA
from warehouse.records import SiteRecords

EVERYTHING = {"forecast": "open-meteo", "history": ["open-meteo", "nasa-power"]}


@pytest.fixture
def night(tmp_path, server):
    def run(as_of=None, latitude=52.4, **weather):
        urls = ("open_meteo_forecast_url", "open_meteo_archive_url", "nasa_power_url")
        weather = dict.fromkeys(urls, server.url) | {"history_from": "2025-12-25"} | weather
        place = {"latitude": latitude, "longitude": 30.0} if latitude else {}
        config = SiteConfig(kind="wind", rated_kw=1, timezone="UTC", weather=weather, **place)
        return SiteRun(SitePaths(tmp_path, "site"), config, as_of or server.today)

    return run


def stored(run):
    """Each hour's newest value, as the warehouse would merge the files."""
    frames = [read_weather(path, run.config).frame for path in fetched_files(run)]
    merged = pl.concat(frames).group_by("time").agg(pl.all().drop_nulls().last())
    return merged.sort("time")


def snapshot(run):
    return {path.name: path.stat().st_mtime_ns for path in run.site.fetched.iterdir()}


def test_nothing_is_asked_unless_a_service_is_named(night, server):
    fetch(night(), server.today)
    assert server.requests == fetched_files(night()) == []


def test_a_second_call_asks_nothing_and_changes_nothing(night, server):
    run = night(**EVERYTHING)
    fetch(run, server.today)
    assert [path for path, _ in server.requests] == [FORECAST, ARCHIVE, ARCHIVE, NASA, NASA]
    before = snapshot(run)
    fetch(run, server.today)
    assert (len(server.requests), snapshot(run)) == (5, before)


@pytest.mark.parametrize(("service", "last_day"), [("open-meteo", 18), ("nasa-power", 19)])
def test_history_grows_night_by_night_without_holes(night, server, service, last_day):
    fetch(night(history=[service]), server.today)
    for _ in range(3):
        server.today += timedelta(1)
        server.requests.clear()
        fetch(night(history=[service]), server.today)
        [(_, query)] = server.requests
        start = date.fromisoformat(query.get("start") or query["start_date"])
        assert (server.today - start).days <= 6
    weather = stored(night(history=[service])).drop_nulls("wind_speed_m_s")
    assert weather["time"][0] == datetime(2025, 12, 25)
    assert weather["time"][-1] == datetime(2026, 1, last_day, 23)
    assert set(weather["time"].diff().drop_nulls()) == {timedelta(hours=1)}
    assert (weather["wind_speed_m_s"] == weather["time"].dt.day()).all()
    assert weather["ghi_w_m2"].head(-1).null_count() == 0
    assert set(weather["series"]) == {"observed"}


def test_an_earlier_start_or_another_place_is_fetched(night, server):
    fetch(night(history=["nasa-power"]), server.today)
    server.requests.clear()
    fetch(night(history=["nasa-power"], history_from="2025-12-20"), server.today)
    assert [(q["start"], q["end"]) for _, q in server.requests] == [("20251220", "20251224")]
    assert fetched_files(night(history=["nasa-power"], latitude=10)) == []


def test_the_newest_forecast_wins_and_never_leaks_into_a_replay(night, server):
    for day in (20, 22):
        server.today = date(2026, 1, day)
        fetch(night(forecast="open-meteo"), server.today)
    for as_of, issued in ((22, 22), (21, 20), (20, 20), (19, None)):
        run = night(date(2026, 1, as_of), forecast="open-meteo")
        fetch(run, server.today)
        assert (stored(run)["wind_speed_m_s"][0] if fetched_files(run) else None) == issued
    assert len(server.requests) == 2


def test_a_replay_does_not_use_the_forecast_that_it_fetches(night, server):
    run = night(date(2026, 1, 19), forecast="open-meteo")
    fetch(run, server.today)
    fetch(run, server.today)
    assert (fetched_files(run), len(server.requests)) == ([], 1)


@pytest.mark.parametrize(
    ("path", "status", "body", "error", "words"),
    [
        (ARCHIVE, 400, {"error": True, "reason": "Bad range"}, DataError, "Open-Meteo.*Bad range"),
        (ARCHIVE, 429, {"error": True, "reason": "Daily limit"}, TransientError, "Daily limit"),
        (ARCHIVE, 503, "<html>", TransientError, "503"),
        (ARCHIVE, 200, '{"utc_offset_seconds": 0, "hou', TransientError, "not its weather"),
        (ARCHIVE, 200, "<html>Sign in</html>", TransientError, "not its weather"),
        (NASA, 422, {"messages": ["Too early"]}, DataError, "NASA POWER.*Too early"),
        (NASA, 422, {"detail": [{"msg": "Bad latitude"}]}, DataError, "Bad latitude"),
        (NASA, 429, "", TransientError, "429"),
    ],
)
def test_a_failing_service_says_why_and_the_others_go_on(
    night, server, path, status, body, error, words
):
    run = night(**EVERYTHING, history_from="2026-01-10", forecast_days=1)
    server.faults[path] = (status, body)
    with pytest.raises(error, match=words):
        fetch(run, server.today)
    assert len(snapshot(run)) == 2
    server.faults.clear()
    server.requests.clear()
    fetch(run, server.today)
    assert [asked for asked, _ in server.requests] == [path]


def test_a_silent_service_times_out(night, server):
    server.faults[FORECAST] = (None, None)
    with pytest.raises(TransientError, match="did not answer"):
        fetch(night(forecast="open-meteo", timeout_s=0.05), server.today)


def test_the_key_is_sent_and_never_shown(night, server, monkeypatch, caplog):
    run = night(forecast="open-meteo", open_meteo_key_variable="WATTKEEP_TEST_KEY")
    with pytest.raises(DataError, match="WATTKEEP_TEST_KEY"):
        fetch(run, server.today)
    monkeypatch.setenv("WATTKEEP_TEST_KEY", "s3cret")
    server.faults[FORECAST] = (400, {"reason": "Key s3cret has expired"})
    with caplog.at_level("INFO"), pytest.raises(DataError, match="expired") as refusal:
        fetch(run, server.today)
    assert server.requests[0][1]["apikey"] == "s3cret"
    assert "s3cret" not in str(refusal.value) + caplog.text


def test_a_site_without_coordinates_is_told_so(night, server):
    with pytest.raises(DataError, match="latitude"):
        fetch(night(latitude=None, **EVERYTHING), server.today)


def test_the_warehouse_holds_the_forecast_of_the_plans_date(night, server):
    def forecast_winds(run):
        stage.run(run)
        records = SiteRecords.open(run.site.warehouse, run.until)
        with closing(records):
            assert records.weather().height > 0
            return set(records.weather_ahead(16)["wind_speed_m_s"])

    for day in (20, 21):
        server.today = date(2026, 1, day)
        fetch(night(**EVERYTHING), server.today)
        assert forecast_winds(night(**EVERYTHING)) == {day}
    assert forecast_winds(night(date(2026, 1, 20), **EVERYTHING)) == {20}

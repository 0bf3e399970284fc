from contextlib import closing
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from schemas.errors import DataError, TransientError
from schemas.site import SiteConfig
from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.ingest.weather import client
from tasks.ingest.weather.formats import read_weather
from tasks.ingest.weather.services import fetch, fetched_files
from tasks.pipeline import SiteNight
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


@pytest.mark.parametrize(("service", "last_day"), [("open-meteo", 22), ("nasa-power", 19)])
def test_history_grows_night_by_night_without_holes(night, server, service, last_day):
    fetch(night(history=[service]), server.today)
    for _ in range(3):
        server.today += timedelta(1)
        server.requests.clear()
        fetch(night(history=[service]), server.today)
        [(_, query)] = server.requests
        start = date.fromisoformat(query.get("start") or query["start_date"])
        assert (server.today - start).days <= 7
    weather = stored(night(history=[service])).drop_nulls("wind_speed_m_s")
    assert weather["time"][0] == datetime(2025, 12, 25)
    assert weather["time"][-1] == datetime(2026, 1, last_day, 23)
    assert set(weather["time"].diff().drop_nulls()) == {timedelta(hours=1)}
    settled = weather.filter(pl.col("time") < datetime(2026, 1, 19))
    assert (settled["wind_speed_m_s"] == settled["time"].dt.day()).all()
    assert weather["ghi_w_m2"].head(-1).null_count() == 0
    assert set(weather["series"]) == {"observed"}


def test_the_settings_say_where_to_ask_and_for_how_long(night, server):
    urls = {
        "open_meteo_forecast_url": FORECAST,
        "open_meteo_archive_url": ARCHIVE,
        "nasa_power_url": NASA,
    }
    server.faults = {f"/{key}{path}": (400, {}) for key, path in urls.items()}
    settings = {key: f"{server.url}/{key}" for key in urls} | {"history_from": None}
    with pytest.raises(DataError):
        fetch(night(**EVERYTHING, **settings, history_years=0, forecast_days=3), server.today)
    assert [path for path, _ in server.requests] == list(server.faults)
    forecast, archive, _ = (query for _, query in server.requests)
    assert (forecast["forecast_days"], archive["start_date"]) == ("3", "2026-01-01")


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
        assert (stored(run)["wind_speed_m_s"][-1] if fetched_files(run) else None) == issued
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
    assert len(snapshot(run)) == 3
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


@pytest.mark.parametrize("history", [[], ["nasa-power"], ["open-meteo"]])
def test_rain_is_known_up_to_the_plans_date_every_night(night, server, history):
    for day in (20, 21, 27):
        server.today = date(2026, 1, day)
        run = night(history=history, forecast="open-meteo", history_from="2026-01-10")
        fetch(run, server.today)
    stage.run(run)
    with closing(SiteRecords.open(run.site.warehouse, run.until)) as records:
        rain = records.weather().drop_nulls("precipitation_mm")
    hours = rain.filter(pl.col("time") >= datetime(2026, 1, 10))["time"]
    assert (len(hours), hours.max()) == (17 * 24, datetime(2026, 1, 26, 23))


def test_a_key_goes_straight_to_the_paid_hosts(monkeypatch):
    monkeypatch.setenv("KEY", "s3cret")
    place = {"kind": "pv", "rated_kw": 1, "timezone": "UTC", "latitude": 1, "longitude": 2}
    config = SiteConfig(**place, weather={"open_meteo_key_variable": "KEY"})
    archive = client.history_request("open-meteo", config, date(2025, 1, 1), date(2025, 1, 2))
    assert archive.url == "https://customer-archive-api.open-meteo.com/v1/archive"
    assert client.forecast_request(config, 1).url.startswith("https://customer-api.open-meteo.com/")


def test_a_redirect_is_followed_only_within_the_service(night, server, monkeypatch):
    monkeypatch.setenv("KEY", "s3cret")
    run = night(forecast="open-meteo", open_meteo_key_variable="KEY")
    run = night(**run.config.weather.model_dump() | {"open_meteo_forecast_url": f"{server.url}/x"})
    server.faults[f"/x{FORECAST}"] = (302, "")
    server.headers["location"] = f"http://localhost:{server.server_port}{FORECAST}"
    with pytest.raises(DataError, match="points to localhost"):
        fetch(run, server.today)
    assert len(server.requests) == 1
    server.headers["location"] = f"{server.url}{FORECAST}"
    fetch(run, server.today)
    assert (server.requests[-1][0], server.requests[-1][1]["apikey"]) == (FORECAST, "s3cret")


def test_a_plan_without_the_archive_is_told_what_to_do(night, server, monkeypatch):
    monkeypatch.setenv("KEY", "s3cret")
    server.faults[ARCHIVE] = (403, {"reason": "Requires the API Professional or Enterprise plan"})
    with pytest.raises(DataError, match=r"Standard plan.*nasa-power"):
        fetch(night(history=["open-meteo"], open_meteo_key_variable="KEY"), server.today)


@pytest.mark.parametrize(
    ("limit", "headers", "waits"),
    [("Minutely", {}, [61]), ("Minutely", {"Retry-After": "7"}, [7]), ("Daily", {}, [])],
)
def test_a_rate_limit_is_waited_out_unless_it_lasts(
    night, server, monkeypatch, limit, headers, waits
):
    site, waited = night().site, []
    site.folder.mkdir(parents=True)
    site.config_file.write_text(
        'kind = "pv"\nrated_kw = 1\ntimezone = "UTC"\nlatitude = 1\nlongitude = 2\n[weather]\n'
        f'history = ["open-meteo"]\nhistory_years = 0\nopen_meteo_archive_url = "{server.url}"'
    )
    server.faults[ARCHIVE] = (429, {"reason": f"{limit} API request limit exceeded."})
    server.headers = headers
    monkeypatch.setattr("time.sleep", lambda s: s > 1 and (waited.append(s), server.faults.clear()))
    outcome = SiteNight(site, server.today, "ingest").run()
    assert waited == waits
    assert any("429" in warning for warning in outcome.warnings) == (not waits)
    assert (outcome.status == "failed") == (not waits)

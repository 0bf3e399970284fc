from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from schemas.errors import ConfigError
from schemas.site import SiteConfig
from schemas.toml import parse_settings
from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.validate import stage
from tests.support import codes
from warehouse.connection import open_for_reading

AS_OF = date(2025, 1, 9)
BETWEEN = "column_values_to_be_between"


@pytest.fixture
def rows():
    chance, hours = np.random.default_rng(0), 240
    times = [datetime(2025, 1, 1) + timedelta(hours=hour) for hour in range(hours)]
    wind = chance.uniform(4, 12, 2 * hours).round(2)
    return pl.DataFrame(
        {
            "time": times * 2,
            "asset": ["T1"] * hours + ["T2"] * hours,
            "wind_speed_m_s": wind,
            "power_kw": wind**3,
            "setpoint_kw": chance.uniform(1500, 2000, 2 * hours),
            "oil_bar": chance.normal(5, 1, 2 * hours),
        }
    )


@pytest.fixture
def night(tmp_path, rows, monkeypatch):
    monkeypatch.setattr("tasks.ingest.inbox.listing.QUIET_S", 0)
    site = SitePaths(tmp_path, "site")
    site.inbox.mkdir(parents=True)
    rows.write_csv(site.inbox / "scada.csv")

    def run(*expectations):
        files = [{"kind": "scada", "columns": {name: name for name in rows.columns[2:]}}]
        values = {"kind": "wind", "rated_kw": 2000, "timezone": "UTC", "files": files}
        config = parse_settings(values | {"expectations": expectations}, SiteConfig, "site.toml")
        return stage.run(SiteRun(site, config, AS_OF))

    def ask(query):
        with open_for_reading(site.warehouse) as connection:
            return connection.execute(query).fetchall()[0][0]

    run.ask, run.site = ask, site
    return run


def count(rows, *conditions):
    return rows.filter(pl.col("time").dt.date() < AS_OF, *conditions).height


def test_a_warning_counts_what_breaks_it_and_changes_nothing(night, rows):
    result = night(
        {"expect": BETWEEN, "column": "oil_bar", "min_value": 4, "assets": ["t2"], "days": 3},
        {"expect": "column_mean_to_be_between", "column": "power_kw", "max_value": 10},
        {"expect": BETWEEN, "column": "power_kw", "max_value": 1500, "mostly": 0.5},
        {"expect": "table_row_count_to_be_between", "min_value": 49, "days": 2},
        {"expect": BETWEEN, "column": "oil_barr", "min_value": 0},
        {"expect": BETWEEN, "column": "asset", "min_value": 1},
        {"expect": BETWEEN, "table": "demand", "column": "load_kw", "min_value": 0},
    )
    oil, mean, mostly, too_few, typo, broken, empty = result.data.expectations[:7]
    recent = [pl.col("asset") == "T2", pl.col("time") >= datetime(2025, 1, 6)]
    assert (oil.status, oil.assets, oil.checked) == ("failed", ["T2"], 72)
    assert oil.unexpected == count(rows, *recent, pl.col("oil_bar") < 4) > 0
    assert (mean.status, mean.unexpected, mean.assets) == ("failed", None, ["T1", "T2"])
    assert f"T1 has {rows['power_kw'].head(192).mean():.6g}" in mean.detail
    assert (mostly.status, mostly.unexpected) == ("passed", count(rows, pl.col("power_kw") > 1500))
    assert (too_few.status, too_few.detail) == ("failed", "T1 has 48; T2 has 48")
    assert (typo.status, broken.status, empty.status) == ("no_data", "error", "no_data")
    assert "`oil_bar`" in typo.detail
    assert codes(result.warnings) >= {"expectation_failed", "expectation_unchecked"}
    assert night.ask("SELECT count(*) FROM quarantine") == 0


def test_quarantine_follows_the_settings_on_files_already_loaded(night, rows):
    night()
    aside = {"outcome": "quarantine", "expect": BETWEEN}
    pair = {"column_A": "setpoint_kw", "column_B": "power_kw", "assets": ["T1"]}
    result = night(
        aside | {"column": "wind_speed_m_s", "min_value": 5, "where": {"power_kw": [100, 200]}},
        aside | {"column": "oil_bar", "max_value": 6},
        aside | {"expect": "column_pair_values_a_to_be_greater_than_b"} | pair,
    )
    slow = (pl.col("wind_speed_m_s") < 5) & (pl.col("power_kw") >= 100)
    above = (pl.col("power_kw") >= pl.col("setpoint_kw")) & (pl.col("asset") == "T1")
    truths = [count(rows, broken) for broken in (slow, pl.col("oil_bar") > 6, above)]
    assert [each.unexpected for each in result.data.expectations[:3]] == truths
    assert min(truths) > 0
    assert result.data.expectations[1].checked == count(rows)
    assert night.ask("SELECT max(value) FROM scada_extra WHERE signal = 'oil_bar'") <= 6
    assert night.ask("SELECT count(*) - count(power_kw) FROM scada") == rows.filter(above).height
    night()
    assert night.ask("SELECT count(*) FROM quarantine") == 0


def test_the_signals_own_limits_are_reported_too(night, rows):
    wind = rows["wind_speed_m_s"].clone().scatter([3, 7, 239], 400)
    rows.with_columns(wind).write_csv(night.site.inbox / "scada.csv")
    results = {each.name.split()[0]: each for each in night().data.expectations}
    wind, power = results["wind_speed_m_s"], results["power_kw"]
    assert (wind.status, wind.unexpected, wind.checked) == ("failed", 2, count(rows))
    assert (power.status, power.built_in) == ("passed", True)


@pytest.mark.parametrize(
    ("expectation", "words"),
    [
        ({"expect": "column_values_between", "column": "x"}, f"Did you mean `expect_{BETWEEN}`"),
        ({"expect": BETWEEN, "column": "x", "min_value": 1, "maximum": 2}, "`maximum`"),
        ({"expect": BETWEEN, "min_value": 1}, "`column`"),
        ({"expect": BETWEEN, "column": "x"}, "min_value"),
        ({"expect": BETWEEN, "column": "x", "row_condition": "x > 1"}, "use `where`"),
        ({"expect": "column_mean_to_be_between", "outcome": "quarantine"}, "takes signals"),
    ],
)
def test_a_wrong_expectation_is_explained(night, expectation, words):
    with pytest.raises(ConfigError, match=words):
        night(expectation)

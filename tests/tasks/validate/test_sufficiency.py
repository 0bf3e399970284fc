"""A site whose data cannot support a plan fails with the reason."""

from datetime import date, datetime

import polars as pl
import pytest

from schemas.errors import DataError
from tasks.validate.stage import check_plannable
from tests.tasks.ingest.sites import Site, read, turbine

ROWS = turbine(rows=60)
POWER = pl.col("power_kw")
RULE = {"kind": "scada", "columns": {"power_kw": "Power"}}


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (ROWS.head(5), "has 5 valid values of power_kw"),
        (ROWS.with_columns(POWER * 0), "never above zero"),
        (ROWS.with_columns(power_kw=None), "column is empty"),
        (ROWS.with_columns(POWER * 0 - 999), "every value of power_kw is in quarantine"),
        (ROWS.with_columns(POWER * 1000 * (POWER > 700)), "nearly every value"),
    ],
)
def test_the_reason_is_named(tmp_path, rows, reason):
    site = Site(tmp_path)
    site.put("a.csv", rows)
    with pytest.raises(DataError, match=rf"^a\.csv: .*{reason}"):
        check_plannable(site.run(), site.config)


def test_a_few_monthly_totals_will_do(tmp_path):
    site = Site(tmp_path)
    site.put("a.csv", "Month,Energy (MWh)\n2024-01,500\n2024-02,450\n2024-03,400\n2024-04,420\n")
    assert site.run().obstacle is None


def test_later_scada_does_not_stop_a_replay_from_logs(tmp_path):
    site = Site(tmp_path)
    site.put("log.csv", "asset,component,kind,start_time\nT1,gearbox,failure,2018-01-01\n")
    site.put("T1.csv", turbine(datetime(2024, 1, 1), 30))
    assert site.run(date(2019, 1, 1)).obstacle is None


def test_an_export_that_lost_its_power_is_not_taken_for_weather(tmp_path):
    _, part, _ = read(tmp_path, ROWS.drop("power_kw"), "new.csv", files=[RULE])
    assert part.problem.startswith("new.csv, header: has no column 'Power'")
    assert read(tmp_path, ROWS.drop("power_kw"), "weather.csv", files=[RULE])[1].kind == "weather"


def test_a_lost_column_is_named_under_any_file_name(tmp_path):
    columns = {"power_kw": "Power", "wind_speed_m_s": "wind_speed_m_s"}
    rules = [{"match": "T*", "columns": columns}]
    _, part, _ = read(tmp_path, ROWS.drop("power_kw"), "new.csv", files=rules)
    assert part.warnings[0].startswith("new.csv, header: has no column 'Power'")
    _, part, _ = read(tmp_path, ROWS.drop("power_kw"), "tower_weather.csv", files=rules)
    assert (part.kind, part.warnings) == ("weather", [])

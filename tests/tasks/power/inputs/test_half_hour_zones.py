"""Hours that start at half past in UTC, as India's do."""

from datetime import datetime, timedelta

import pandas as pd
import polars as pl
import pytest
from pvlib import clearsky, irradiance, solarposition

from benchmarks.records import records_of
from schemas.site import SiteConfig
from tasks.power.inputs.weather import hourly_weather
from tasks.power.tables import from_frame
from tasks.power.technology import Equipment

UNTIL = datetime(2024, 1, 1)


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "Asia/Kathmandu", "Asia/Dhaka"])
@pytest.mark.parametrize("azimuth", [90, 270])
def test_light_on_east_and_west_roofs_is_pvlibs(zone, azimuth):
    starts = pd.date_range("2023-03-01", periods=24 * 30, freq="h", tz=zone)
    middles = starts + pd.Timedelta("30min")
    sun = solarposition.get_solarposition(middles, 23, 80)
    ghi = 0.9 * clearsky.haurwitz(sun.apparent_zenith).ghi
    split = irradiance.erbs(ghi, sun.zenith, middles)
    extra = irradiance.get_extra_radiation(middles)
    truth = irradiance.get_total_irradiance(
        35, azimuth, sun.zenith, sun.azimuth, split.dni, ghi, split.dhi, extra, model="haydavies"
    ).poa_global.fillna(0)

    time = starts.tz_convert(None).to_numpy()
    weather = pl.DataFrame({"time": time, "ghi_w_m2": ghi.to_numpy(), "interval_s": 3600.0})
    site = {"kind": "pv", "rated_kw": 1, "timezone": zone, "latitude": 23, "longitude": 80}
    config = SiteConfig.model_validate(site | {"pv": {"tilt_deg": 35, "azimuth_deg": azimuth}})
    table = from_frame(records_of(UNTIL, weather=weather).weather())
    hours = hourly_weather(table, Equipment.of(config, "pv"), 0)

    light = hours["irradiance_w_m2"]
    assert light.sum() == pytest.approx(truth.sum(), rel=0.01)
    centre_s = (light @ (hours["time"] % 86_400 + 1800)) / light.sum()
    true_s = (time.astype("datetime64[s]").astype(int) + 1800) % 86_400
    assert centre_s == pytest.approx(truth.to_numpy() @ true_s / truth.sum(), abs=240)


def test_an_hour_of_demand_is_shared_between_the_hours_that_it_covers():
    time = [datetime(2023, 1, 1, 0, 30) + timedelta(hours=hour) for hour in range(4)]
    demand = pl.DataFrame({"time": time, "load_kw": [0.0, 8, 0, 0], "interval_s": 3600.0})
    hours = records_of(UNTIL, demand=demand).demand()
    assert hours["load_kw"].to_list() == [0, 4, 4, 0, 0]

"""The sun as a check on sensors."""

import numpy as np
import polars as pl

from tasks.arrays import BoolArray

_DARK_ZENITH_RAD = np.radians(96)


def is_dark(time: pl.Series, latitude: float, longitude: float) -> BoolArray:
    """Whether civil twilight is over at each UTC time."""
    from pvlib import solarposition

    day = time.dt.ordinal_day().to_numpy()
    hours = time.dt.epoch("s").to_numpy() % 86400 / 3600
    hour_angle_deg = (
        15 * (hours - 12) + longitude + solarposition.equation_of_time_spencer71(day) / 4
    )
    zenith = solarposition.solar_zenith_analytical(
        np.radians(latitude), np.radians(hour_angle_deg), solarposition.declination_spencer71(day)
    )
    return zenith > _DARK_ZENITH_RAD

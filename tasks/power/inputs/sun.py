"""Sunlight on the panels, through pvlib. Times are instants, such as the middle of an hour."""

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.power.tables import DAY_S, Table, calendar, coalesce, column
from tasks.power.technology import Equipment

_SOLAR_CONSTANT_W_M2 = 1361.0


def _position(time: IntArray, plant: Equipment) -> tuple[FloatArray, FloatArray, IntArray]:
    """Zenith and azimuth in degrees, and the day of the year.

    Spencer's series are within a fraction of a degree, and far faster than the full algorithm.
    Without coordinates, the site stands on the equator at its time zone's meridian.
    """
    from pvlib import solarposition

    latitude = np.radians(plant.latitude or 1e-3)
    longitude = plant.utc_offset_s / 240 if plant.longitude is None else plant.longitude
    day = calendar(time)[1] // 24 + 1
    declination = solarposition.declination_spencer71(day)
    angle_deg = time % DAY_S / 240 + longitude + solarposition.equation_of_time_spencer71(day) / 4
    angle = np.radians(angle_deg % 360 - 180)
    zenith = solarposition.solar_zenith_analytical(latitude, angle, declination)
    azimuth = solarposition.solar_azimuth_analytical(latitude, angle, declination, zenith)
    return np.degrees(zenith), np.degrees(azimuth), day


def above_atmosphere_w_m2(time: IntArray, plant: Equipment) -> FloatArray:
    """On the horizontal."""
    return _SOLAR_CONSTANT_W_M2 * np.maximum(np.cos(np.radians(_position(time, plant)[0])), 0)


def on_panels_w_m2(time: IntArray, light: Table, plant: Equipment) -> FloatArray:
    """As measured on the panels, or else from the horizontal by Erbs and by Hay and Davies.

    Without coordinates nothing can be transposed, and the horizontal stands in.
    """
    measured, ghi = column(light, "irradiance_w_m2"), column(light, "ghi_w_m2")
    dni, dhi = column(light, "dni_w_m2"), column(light, "dhi_w_m2")
    wanted = np.isnan(measured) & (np.isfinite(ghi) | np.isfinite(dni + dhi))
    if plant.latitude is None or not wanted.any():
        return np.maximum(coalesce(measured, ghi), 0)
    from pvlib import irradiance

    zenith, azimuth, day = _position(time, plant)
    ghi = np.maximum(coalesce(ghi, dhi + dni * np.maximum(np.cos(np.radians(zenith)), 0)), 0)
    split = irradiance.erbs(ghi, zenith, day)
    both = np.isfinite(dni + dhi)
    tilt, facing = plant.panels.tilt_deg, plant.panels.azimuth_deg
    transposed = irradiance.get_total_irradiance(
        abs(plant.latitude) if tilt is None else tilt,
        (180 if plant.latitude >= 0 else 0) if facing is None else facing,
        zenith,
        azimuth,
        np.where(both, dni, split["dni"]),
        ghi,
        np.where(both, dhi, split["dhi"]),
        dni_extra=irradiance.get_extra_radiation(day),
        model="haydavies",
    )["poa_global"]
    return np.clip(coalesce(measured, np.where(wanted, transposed, np.nan)), 0, 1500)


def typical_on_panels_w_m2(time: IntArray, plant: Equipment) -> FloatArray:
    """Under a sky that lets half of the light through, which is about the world's mean."""
    return on_panels_w_m2(time, {"ghi_w_m2": 0.5 * above_atmosphere_w_m2(time, plant)}, plant)

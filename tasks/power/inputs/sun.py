"""Sunlight on the panels, through pvlib. Times are instants, such as the middle of an hour."""

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import DAY_S, year_and_hour
from tasks.power.tables import Table, coalesce, column
from tasks.power.technology import Equipment

_SOLAR_CONSTANT_W_M2 = 1361.0
_ALBEDO = 0.2
_DIFFUSE_PASSING = 0.96
"""Of the sky's light through glass, about as pvlib's `marion_diffuse` has it at usual tilts."""


def _position(time: IntArray, plant: Equipment) -> tuple[FloatArray, FloatArray, IntArray]:
    """Zenith and azimuth in degrees, and the day of the year.

    Spencer's series are within a fraction of a degree, and far faster than the full algorithm.
    Without coordinates, the site stands on the equator at its time zone's meridian.
    """
    from pvlib import solarposition

    latitude = np.radians(plant.latitude or 1e-3)
    longitude = plant.utc_offset_s / 240 if plant.longitude is None else plant.longitude
    day = year_and_hour(time)[1] // 24 + 1
    declination = solarposition.declination_spencer71(day)
    angle_deg = time % DAY_S / 240 + longitude + solarposition.equation_of_time_spencer71(day) / 4
    angle = np.radians(angle_deg % 360 - 180)
    zenith = solarposition.solar_zenith_analytical(latitude, angle, declination)
    azimuth = solarposition.solar_azimuth_analytical(latitude, angle, declination, zenith)
    return np.degrees(zenith), np.degrees(azimuth), day


def above_atmosphere_w_m2(time: IntArray, plant: Equipment) -> FloatArray:
    """On the horizontal."""
    return _SOLAR_CONSTANT_W_M2 * np.maximum(np.cos(np.radians(_position(time, plant)[0])), 0)


def _geometry(time: IntArray, light: Table, plant: Equipment) -> dict[str, FloatArray]:
    """Panels, sun and sky, under the names that pvlib gives them."""
    from pvlib import irradiance, tracking

    ghi, dni, dhi = (column(light, f"{name}_w_m2") for name in ("ghi", "dni", "dhi"))
    zenith, azimuth, day = _position(time, plant)
    ghi = np.maximum(coalesce(ghi, dhi + dni * np.maximum(np.cos(np.radians(zenith)), 0)), 0)
    split = irradiance.erbs(ghi, zenith, day)
    both = np.isfinite(dni + dhi)
    tilt, facing = (np.full(len(time), float(angle)) for angle in plant.plane_deg)
    if plant.tracks:
        limit, cover = plant.panels.max_rotation_deg, plant.panels.ground_coverage_ratio
        turned = tracking.singleaxis(zenith, azimuth, *plant.plane_deg, limit, True, cover)
        tilt = coalesce(turned["surface_tilt"], tilt)
        facing = coalesce(turned["surface_azimuth"], facing)
    return {
        "surface_tilt": tilt,
        "surface_azimuth": facing,
        "solar_zenith": zenith,
        "solar_azimuth": azimuth,
        "dni": np.where(both, dni, split["dni"]),
        "ghi": ghi,
        "dhi": np.where(both, dhi, split["dhi"]),
        "dni_extra": irradiance.get_extra_radiation(day),
    }


def _to_transpose(light: Table, plant: Equipment) -> BoolArray:
    measured, ghi = column(light, "irradiance_w_m2"), column(light, "ghi_w_m2")
    parts = column(light, "dni_w_m2") + column(light, "dhi_w_m2")
    return np.isnan(measured) & np.isfinite(coalesce(ghi, parts)) & (plant.latitude is not None)


def on_panels_w_m2(time: IntArray, light: Table, plant: Equipment) -> FloatArray:
    """As measured on the panels, or else from the horizontal by Erbs and by Hay and Davies.

    Without coordinates nothing can be transposed, and the horizontal stands in.
    """
    measured = column(light, "irradiance_w_m2")
    if not (wanted := _to_transpose(light, plant)).any():
        return np.maximum(coalesce(measured, column(light, "ghi_w_m2")), 0)
    from pvlib import irradiance

    parts = irradiance.get_total_irradiance(**_geometry(time, light, plant), model="haydavies")
    return np.clip(coalesce(measured, np.where(wanted, parts["poa_global"], np.nan)), 0, 1500)


def in_cells_w_m2(time: IntArray, light: Table, plant: Equipment) -> FloatArray:
    """What passes the next row and the glass, under Perez's sky. NaN unless it is transposed."""
    if not (wanted := _to_transpose(light, plant)).any():
        return np.full(len(time), np.nan)
    from pvlib import iam, irradiance, shading
    from pvlib.bifacial.utils import vf_row_sky_2d_integ

    at, cover = _geometry(time, light, plant), plant.panels.ground_coverage_ratio
    tilt, facing, zenith, azimuth = list(at.values())[:4]
    parts = irradiance.get_total_irradiance(**at, albedo=_ALBEDO, model="perez")
    beam = parts["poa_direct"] * iam.physical(irradiance.aoi(tilt, facing, zenith, azimuth))
    if not plant.tracks:
        beam *= 1 - shading.shaded_fraction1d(
            zenith, azimuth, facing - 90, tilt, collector_width=cover, pitch=1
        )
    open_sky = vf_row_sky_2d_integ(tilt, cover) / ((1 + np.cos(np.radians(tilt))) / 2)
    diffuse = np.nan_to_num(parts["poa_sky_diffuse"]) * open_sky + parts["poa_ground_diffuse"]
    return np.where(wanted, np.nan_to_num(beam) + _DIFFUSE_PASSING * diffuse, np.nan)


def typical_on_panels_w_m2(time: IntArray, plant: Equipment) -> FloatArray:
    """Under a sky that lets half of the light through, which is about the world's mean."""
    return on_panels_w_m2(time, {"ghi_w_m2": 0.5 * above_atmosphere_w_m2(time, plant)}, plant)

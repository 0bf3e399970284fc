"""The physical models. An asset's parameters are a vector, and a fleet's a matrix.

Wind: the method of bins of IEC 61400-12, on wind speed normalised for air density.
PV: pvlib's Faiman cell temperature and PVWatts, with a fitted gain and an inverter limit.
"""

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.power.models import curves
from tasks.power.tables import Table, coalesce, column, known_mean, size, take
from tasks.power.technology import Equipment

_GRID_STEP_M_S = 0.1
_GRID_M_S = np.arange(401) * _GRID_STEP_M_S
_BIN_M_S = 0.5
_KELVIN = 273.15
_STANDARD_AIR = (15.0, 1013.25)  # °C and hPa
ASSUMED_AIR_C = 20.0
_MAST_M = 10.0
_ASSUMED_WIND_M_S = 1.0
_USUALLY_ABSORBED = 0.97
"""Of a year's light, where the sun's angle to the panels is not known. An assumption."""
_WEATHER_PRESSURE_SWING = 0.05
_MOST_ROWS = 20_000
_NEAR_TOP, _CLIPPED_SHARE, _CLIPPED_DC_RANGE = 0.99, 0.01, 0.05
_PLAUSIBLE_DEVIATIONS, _ALWAYS_PLAUSIBLE_PER_KW = 5 * 1.48, 0.02
FEWEST_ROWS = 20


def analytical(rows: Table, plant: Equipment) -> FloatArray:
    """The published closed forms, on the data sheet's numbers."""
    if not plant.solar:
        gross = curves.wind_kw_per_kw(rows["resource"], plant.curve)
        return (1 - plant.turbines.losses_fraction) * gross
    air_c = coalesce(column(rows, "air_temperature_c"), ASSUMED_AIR_C)
    panels = plant.panels
    return curves.pv_kw_per_kw(
        rows["resource"], air_c, panels.temperature_coefficient_per_c, panels.losses_fraction
    )


def _normalised_m_s(rows: Table, air_c: FloatArray | float, hpa: FloatArray | float) -> FloatArray:
    """v·(ρ/ρ₀)^⅓, where ρ₀ is the density of the air given. What is unknown corrects nothing."""
    warmth = (air_c + _KELVIN) / (column(rows, "air_temperature_c") + _KELVIN)
    weight = column(rows, "pressure_hpa") / hpa
    return rows["resource"] * np.cbrt(coalesce(warmth, 1) * coalesce(weight, 1))


def _dc_kw_per_kw(rows: Table, plant: Equipment, usual_air_c: FloatArray | float) -> FloatArray:
    from pvlib import pvsystem, temperature

    air_c = coalesce(column(rows, "air_temperature_c"), usual_air_c, ASSUMED_AIR_C)
    cell_c = temperature.faiman(rows["resource"], air_c)
    coefficient = plant.panels.temperature_coefficient_per_c
    return np.maximum(pvsystem.pvwatts_dc(rows["resource"], cell_c, 1.0, coefficient), 0)


def _pv_data_sheet(rows: Table, plant: Equipment) -> FloatArray:
    """After PVWatts. The wind cools the cells, so it is brought down from the hub."""
    from pvlib import pvsystem, temperature

    panels, turbines, light = plant.panels, plant.turbines, rows["resource"]
    lowering = (_MAST_M / (turbines.hub_height_m or _MAST_M)) ** turbines.shear_exponent
    wind_m_s = coalesce(column(rows, "wind_speed_m_s") * lowering, _ASSUMED_WIND_M_S)
    air_c = coalesce(column(rows, "air_temperature_c"), ASSUMED_AIR_C)
    absorbed = light * coalesce(column(rows, "absorbed"), _USUALLY_ABSORBED)
    cell_c = temperature.faiman(light, air_c, wind_m_s)
    dc = pvsystem.pvwatts_dc(absorbed, cell_c, 1.0, panels.temperature_coefficient_per_c)
    efficiency, limit = plant.inverter
    return np.clip(efficiency * (1 - panels.losses_fraction) * dc, 0, limit)


def _pressure_hpa(rows: Table, elevation_m: float | None) -> FloatArray:
    """A pressure far from that of the elevation was reduced to sea level, or is another place's."""
    recorded = column(rows, "pressure_hpa")
    if elevation_m is None:
        return recorded
    from pvlib.atmosphere import alt2pres

    usual = alt2pres(elevation_m) / 100
    return np.where(np.abs(recorded / usual - 1) < _WEATHER_PRESSURE_SWING, recorded, usual)


def data_sheet(rows: Table, plant: Equipment) -> FloatArray:
    """The physical model before any SCADA. The air's density needs a pressure or an elevation."""
    if plant.solar:
        return _pv_data_sheet(rows, plant)
    speed, hpa, curve = rows["resource"], _pressure_hpa(rows, plant.elevation_m), plant.curve
    normalised = _normalised_m_s(rows | {"pressure_hpa": hpa}, *_STANDARD_AIR)
    normalised = np.where(np.isfinite(hpa), normalised, speed)
    power = curves.wind_kw_per_kw(np.minimum(normalised, curve.cut_out_m_s), curve)
    return np.where(speed > curve.cut_out_m_s, 0.0, (1 - plant.turbines.losses_fraction) * power)


def _binned_curve(speed: FloatArray, power: FloatArray, prior: FloatArray) -> FloatArray:
    """Through the median of each bin. Beyond the speeds seen, it rises as the prior does."""
    bins = np.round(speed / _BIN_M_S).astype(np.int64)
    by_speed, by_power = np.sort(speed), power[np.lexsort((power, bins))]
    counts = np.bincount(bins)
    middles = (np.cumsum(counts) - (counts + 1) // 2)[counts >= 3]
    if len(middles) < 2:
        return prior
    # The highest bins are thin, and a single storm stop must not bend the curve down.
    knots, levels = by_speed[middles], np.maximum.accumulate(by_power[middles])
    curve = np.interp(_GRID_M_S, knots, levels)
    first, last = np.interp(knots[[0, -1]], _GRID_M_S, prior)
    if first > 0.01:
        curve = np.where(knots[0] > _GRID_M_S, levels[0] * prior / first, curve)
    if last < 0.99 * prior[-1] and levels[-1] < prior[-1]:
        rest = (prior - last) / (prior[-1] - last) * (prior[-1] - levels[-1])
        curve = np.where(knots[-1] < _GRID_M_S, levels[-1] + rest, curve)
    return curve


def unfitted(plant: Equipment) -> FloatArray:
    if plant.solar:
        return np.array([np.nan, np.nan, 1 - plant.panels.losses_fraction, 1.0])
    curve = curves.wind_kw_per_kw(np.minimum(_GRID_M_S, plant.curve.rated_m_s), plant.curve)
    return np.concatenate([[np.nan, np.nan], curve])


def fit_asset(rows: Table, plant: Equipment) -> FloatArray:
    """The usual air temperature and pressure, then the curve, or the gain and the limit."""
    if size(rows) < FEWEST_ROWS:
        return unfitted(plant)
    if size(rows) > _MOST_ROWS:
        rows = take(rows, np.linspace(0, size(rows) - 1, _MOST_ROWS).astype(np.int64))
    air = [float(known_mean(column(rows, name))) for name in ("air_temperature_c", "pressure_hpa")]
    power = rows["power"]
    if not plant.solar:
        curve = _binned_curve(_normalised_m_s(rows, *air), power, unfitted(plant)[2:])
        return np.concatenate([air, curve])
    dc = _dc_kw_per_kw(rows, plant, air[0])
    top = float(np.quantile(power, 0.999))
    at_limit = power > _NEAR_TOP * top
    often = at_limit.sum() >= max(5, _CLIPPED_SHARE * len(power))
    clips = often and np.ptp(dc[at_limit]) > _CLIPPED_DC_RANGE * top
    free = (dc > 0) & ~(at_limit & clips)
    if not free.any():
        return unfitted(plant)
    # The weighted median is the gain with the least absolute error.
    gain = np.quantile(power[free] / dc[free], 0.5, weights=dc[free], method="inverted_cdf")
    return np.array([*air, gain, top if clips else max(top, 1.0)])


def fit_fleet(rows: Table, plant: Equipment, assets: int) -> FloatArray:
    """An asset with too few rows takes the median of the others."""
    counts = np.bincount(rows["asset"], minlength=assets)
    parts = np.split(np.argsort(rows["asset"], kind="stable"), np.cumsum(counts)[:-1])
    fitted = np.array([fit_asset(take(rows, part), plant) for part in parts])
    enough = counts >= FEWEST_ROWS
    if enough.any():
        fitted[~enough] = np.median(fitted[enough], axis=0)
    return fitted


def drive(parameters: FloatArray, asset: IntArray, rows: Table, plant: Equipment) -> FloatArray:
    """The resource corrected for the air: normalised wind speed, or DC power per kW."""
    if plant.solar:
        return _dc_kw_per_kw(rows, plant, parameters[asset, 0])
    return _normalised_m_s(rows, parameters[asset, 0], parameters[asset, 1])


def predict(parameters: FloatArray, asset: IntArray, rows: Table, plant: Equipment) -> FloatArray:
    driving = drive(parameters, asset, rows, plant)
    if plant.solar:
        return np.minimum(parameters[asset, 2] * driving, parameters[asset, 3])
    position = np.clip(driving / _GRID_STEP_M_S, 0, len(_GRID_M_S) - 1.001)
    below = np.nan_to_num(position).astype(np.int64)
    low, high = parameters[asset, 2 + below], parameters[asset, 3 + below]
    power = low + (position - below) * (high - low)
    return np.where(rows["resource"] > plant.curve.cut_out_m_s, 0.0, power)


def levels(parameters: FloatArray, plant: Equipment) -> FloatArray:
    """What each asset would yield in one and the same weather, per kW."""
    resource = np.linspace(100, 900, 17) if plant.solar else np.linspace(4, 12, 17)
    asset = np.repeat(np.arange(len(parameters)), len(resource))
    rows = {"resource": np.tile(resource, len(parameters))}
    return predict(parameters, asset, rows, plant).reshape(len(parameters), -1).mean(axis=1)


def plausible(power: FloatArray, modelled: FloatArray) -> BoolArray:
    """Within five robust deviations of rows like it. Beyond lie stops that no flag caught."""
    band = np.clip(modelled * 10, 0, 9).astype(np.int64)
    error = np.abs(power - modelled)
    usual = np.array([np.median(error[band == k]) if (band == k).any() else 0 for k in range(10)])
    return error <= _PLAUSIBLE_DEVIATIONS * usual[band] + _ALWAYS_PLAUSIBLE_PER_KW

"""The analytical power models of Sa'ad (2023), section 2.4. Output is per kW of rating."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tasks.arrays import FloatArray

STANDARD_IRRADIANCE_W_M2 = 1000.0
STANDARD_CELL_TEMPERATURE_C = 25.0
# A nominal operating cell temperature of 45 °C: 25 °C above the air at 800 W/m². An assumption.
CELL_HEATING_C_PER_W_M2 = 25 / 800
_QUANTILES = 2000


@dataclass(frozen=True)
class WindCurve:
    cut_in_m_s: float
    rated_m_s: float
    cut_out_m_s: float
    exponent: float = 2.0
    points: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    """A maker's pairs of m/s and kW per kW, in place of the formula."""


def wind_kw_per_kw(wind_speed_m_s: ArrayLike, curve: WindCurve) -> FloatArray:
    """(vᵃ − v_ciᵃ)/(v_rᵃ − v_ciᵃ) up to rated speed, then 1 up to cut-out.

    Equation 2.50, which is printed with the denominator's sign reversed.
    """
    speed = np.asarray(wind_speed_m_s, dtype=float)
    if curve.points:
        speeds, shares = np.array(curve.points).T
        return np.where(speed > curve.cut_out_m_s, 0.0, np.interp(speed, speeds, shares, left=0))
    low, high = curve.cut_in_m_s**curve.exponent, curve.rated_m_s**curve.exponent
    rising = (np.maximum(speed, 0) ** curve.exponent - low) / (high - low)
    return np.where(speed > curve.cut_out_m_s, 0.0, np.clip(rising, 0, 1))


def weibull_mean_kw_per_kw(shape: float, scale_m_s: float, curve: WindCurve) -> float:
    """The curve averaged over a Weibull law of wind (2.51), in closed form."""
    if curve.points:
        chances = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        return float(wind_kw_per_kw(scale_m_s * (-np.log(chances)) ** (1 / shape), curve).mean())
    speeds = np.array([curve.cut_in_m_s, curve.rated_m_s, curve.cut_out_m_s])
    reduced = (speeds / scale_m_s) ** shape
    above = np.exp(-reduced)
    order = 1 + curve.exponent / shape
    moment = scale_m_s**curve.exponent * special.gamma(order) * special.gammainc(order, reduced)
    low, high = speeds[:2] ** curve.exponent
    rising = (moment[1] - moment[0] - low * (above[0] - above[1])) / (high - low)
    return float(rising + above[1] - above[2])


def fit_weibull(wind_speed_m_s: FloatArray) -> tuple[float, float]:
    """Shape and scale (m/s) with the sample's mean and variance. Calms do not upset moments."""
    mean = max(float(np.mean(wind_speed_m_s)), 1e-3)
    shapes = np.geomspace(50, 0.5, 2000)
    variation = np.sqrt(special.gamma(1 + 2 / shapes) / special.gamma(1 + 1 / shapes) ** 2 - 1)
    shape = float(np.interp(np.std(wind_speed_m_s) / mean, variation, shapes))
    return shape, float(mean / special.gamma(1 + 1 / shape))


def pv_kw_per_kw(
    irradiance_w_m2: ArrayLike,
    air_temperature_c: ArrayLike,
    temperature_coefficient_per_c: float = -0.004,
    losses_fraction: float = 0.0,
) -> FloatArray:
    """η·A·G·(1 − k_T·ΔT) of equation 2.27, over the rating η·A·1000 W/m².

    The coefficient is −k_T.
    """
    irradiance = np.maximum(np.asarray(irradiance_w_m2, dtype=float), 0)
    cell_c = np.asarray(air_temperature_c, dtype=float) + CELL_HEATING_C_PER_W_M2 * irradiance
    derating = 1 + temperature_coefficient_per_c * (cell_c - STANDARD_CELL_TEMPERATURE_C)
    return (1 - losses_fraction) * irradiance / STANDARD_IRRADIANCE_W_M2 * np.maximum(derating, 0)


@dataclass(frozen=True)
class BetaLaw:
    """Irradiance as a share of its peak (2.28)."""

    alpha: float
    beta: float
    peak_w_m2: float


def fit_beta(irradiance_w_m2: FloatArray) -> BetaLaw:
    """The law with the sample's mean and variance."""
    peak_w_m2 = max(float(np.max(irradiance_w_m2)), 1e-6)
    share = np.maximum(irradiance_w_m2, 0) / peak_w_m2
    mean = float(np.clip(share.mean(), 1e-9, 1 - 1e-9))
    size = max(mean * (1 - mean) / max(float(share.var()), 1e-18) - 1, 1e-9)
    return BetaLaw(mean * size, (1 - mean) * size, peak_w_m2)


def beta_mean_kw_per_kw(
    law: BetaLaw,
    air_temperature_c: float,
    temperature_coefficient_per_c: float = -0.004,
    losses_fraction: float = 0.0,
) -> float:
    """`pv_kw_per_kw` averaged over the law (2.29). It is quadratic in G, so two moments do."""
    size = law.alpha + law.beta
    mean = law.peak_w_m2 * law.alpha / size
    mean_square = mean * law.peak_w_m2 * (law.alpha + 1) / (size + 1)
    warmth_c = air_temperature_c - STANDARD_CELL_TEMPERATURE_C
    excess = warmth_c * mean + CELL_HEATING_C_PER_W_M2 * mean_square
    derated = mean + temperature_coefficient_per_c * excess
    return (1 - losses_fraction) * derated / STANDARD_IRRADIANCE_W_M2

"""P10, P50 and P90. A band is an array of three rows."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOURS_PER_YEAR

LEVELS = (0.1, 0.5, 0.9)
Z_90 = 1.2816
FEWEST_HOURS = 240
_MOST_BINS = 20
_HOURS_PER_BIN = 80
_SEASON_DAYS = 15
_RECENT_DAYS = 30


@dataclass(frozen=True)
class Outcomes:
    """What the site produced in past hours, by what the weather had promised for them."""

    promised: FloatArray
    quantiles: FloatArray
    healthy_mean: FloatArray

    def _at(self, promised: FloatArray, values: FloatArray) -> FloatArray:
        beyond = promised - np.clip(promised, self.promised[0], self.promised[-1])
        return np.maximum(np.interp(promised, self.promised, values) + beyond, 0)

    def band(self, promised: FloatArray) -> FloatArray:
        return np.array([self._at(promised, values) for values in self.quantiles])

    def mean(self, promised: FloatArray) -> FloatArray:
        return self._at(promised, self.healthy_mean)


def fit_outcomes(
    time: IntArray, promised: FloatArray, actual: FloatArray, healthy: FloatArray
) -> Outcomes | None:
    """Quantiles within bins of equal count. Hours that promised nothing have their own bin.

    Outages and a weather model's bias come in spells, so half of the weight is on the last weeks.
    """
    some = promised[promised > 0]
    if len(some) < FEWEST_HOURS:
        return None
    lately = np.exp((time - time.max()) / (_RECENT_DAYS * DAY_S))
    weights = 1 + lately / max(lately.mean(), _RECENT_DAYS * 24 / len(time) / 2)
    count = min(_MOST_BINS, len(some) // _HOURS_PER_BIN)
    edges = np.append(0, np.quantile(some, np.arange(1, count) / count))
    bins = np.searchsorted(edges, promised)
    members = [bins == index for index in np.unique(bins)]
    quantiles = [
        np.quantile(actual[member], LEVELS, weights=weights[member], method="inverted_cdf")
        for member in members
    ]
    return Outcomes(
        np.array([promised[member].mean() for member in members]),
        np.maximum(np.transpose(quantiles), 0),
        np.array([np.maximum(healthy[member], 0).mean() for member in members]),
    )


def _season(hours_of_year: IntArray) -> IntArray:
    return (
        hours_of_year[:, None] + 24 * np.arange(-_SEASON_DAYS, _SEASON_DAYS + 1)
    ) % HOURS_PER_YEAR


def seasonal_mean(years: FloatArray) -> FloatArray:
    """For each hour of the year, the mean at that time of day over the month around it."""
    return years.mean(axis=0)[_season(np.arange(HOURS_PER_YEAR))].mean(axis=1)


def seasonal_band(years: FloatArray, hours_of_year: IntArray) -> FloatArray:
    return np.quantile(years[:, _season(hours_of_year)], LEVELS, axis=(0, 2))


def blend(weather: FloatArray, climate: FloatArray, weight: FloatArray) -> FloatArray:
    """As for a normal variable whose correlation with the forecast is `weight`, side by side."""
    middle = weight * weather[1] + (1 - weight) * climate[1]
    reach = np.sqrt(
        weight**2 * (weather - weather[1]) ** 2 + (1 - weight**2) * (climate - climate[1]) ** 2
    )
    band = middle + reach * np.array([[-1], [0], [1]])
    return np.clip(band, 0, np.maximum(weather[2], np.maximum(climate[2], 1)))


def total(bands: list[FloatArray]) -> FloatArray:
    """Of independent sources, such as wind and sun."""
    middle = np.sum([band[1] for band in bands], axis=0)
    reach = np.sqrt(np.sum([(band - band[1]) ** 2 for band in bands], axis=0))
    return np.maximum(middle + reach * np.array([[-1], [0], [1]]), 0)


def log_normal_band(mean: FloatArray, spread: FloatArray | float) -> FloatArray:
    """Around a mean, with a relative standard deviation."""
    return mean * np.exp(spread * Z_90 * np.array([[-1], [0], [1]]))

"""A grid's tariff and outages, laid over the hours of the design years."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

from schemas.site.grid import ClockWindow, GridSettings
from schemas.site.planning import WEEKDAYS
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import HOURS_PER_YEAR, local_time
from tasks.sizing.kernels.grid import GridYear

_QUARTERS = np.arange(4) * np.timedelta64(15, "m")
_MIDDLE = 2
_NO_LIMIT_KW = 1e15
_MOST_PRICES = 16
"""The battery tells this many prices apart. The bill is exact however many there are."""
_ABOVE_CAP = 1e6
"""Times the highest price: what an import above the month's cap seems to cost."""


class Clock(NamedTuple):
    """Local time by year, hour and quarter, since zones and tariffs may split an hour of UTC."""

    hour: FloatArray
    weekday: IntArray
    """Monday is 0."""
    month: IntArray


def local_clock(times: np.ndarray, timezone: str) -> Clock:
    """Of hours given by their start in UTC."""
    quarters = times[..., None] + _QUARTERS
    local = local_time(pl.col("utc"), timezone).dt
    table = pl.DataFrame({"utc": quarters.ravel().astype("datetime64[us]")}).select(
        hour=local.hour() + local.minute() / 60, weekday=local.weekday() - 1, month=local.month()
    )
    return Clock(*(column.to_numpy().reshape(quarters.shape) for column in table))


def within(window: ClockWindow, clock: Clock) -> BoolArray:
    started, unended = clock.hour >= window.from_hour, clock.hour < window.to_hour
    inside = started & unended if window.from_hour < window.to_hour else started | unended
    if window.days:
        inside &= np.isin(clock.weekday, [WEEKDAYS.index(day) for day in window.days])
    if window.months:
        inside &= np.isin(clock.month, window.months)
    return inside


def hourly_prices(grid: GridSettings, clock: Clock, key: str) -> FloatArray:
    prices = np.full(clock.hour.shape, getattr(grid, key))
    for period in grid.periods:
        if (price := getattr(period, key)) is not None:
            prices[within(period, clock)] = price
    return prices.mean(axis=-1).round(12)


def whole_hours(shares: FloatArray) -> BoolArray:
    """Parts of hours gathered into whole ones, so that the time in all stays the same."""
    return np.diff(np.floor(np.cumsum(shares, axis=-1) + 0.5 + 1e-9), prepend=0) > 0


def repeated_record(
    outages: Sequence[tuple[datetime, datetime]], first: datetime, last: datetime, times: np.ndarray
) -> BoolArray:
    """Which of the hours are out. A record that does not reach them is repeated until it does."""
    start = np.datetime64(first, "h")
    hours = 24 * max(1, -(-int((np.datetime64(last, "h") - start).astype(int) + 1) // 24))
    minutes = (np.array(outages, "datetime64[m]") - start).astype(np.int64).clip(0, 60 * hours)
    begun, ended = (np.bincount(column, minlength=60 * hours + 1) for column in minutes.T)
    out = whole_hours((np.cumsum(begun - ended)[:-1] > 0).reshape(hours, 60).mean(axis=1))
    offset = (times - start).astype(np.int64)
    # Whole years keep the outages in their seasons.
    period = hours // HOURS_PER_YEAR * HOURS_PER_YEAR or hours
    return out[np.where((offset >= 0) & (offset < hours), offset, offset % period)]


def grid_years(grid: GridSettings, clock: Clock, failed: BoolArray | None) -> list[GridYear]:
    """`failed` marks the outages that come unannounced."""
    buy, sell = (hourly_prices(grid, clock, k) for k in ("price_per_kwh", "export_price_per_kwh"))
    cut = np.zeros(clock.hour.shape, dtype=bool)
    for window in grid.outages:
        cut |= within(window, clock)
    announced = ~whole_hours(cut.mean(axis=-1))
    up = announced if failed is None else announced & ~failed
    # One meter cannot import and export at once, so a higher export price is no reason to do both.
    seen = np.array([buy, np.minimum(sell, buy)])
    prices = np.unique(seen)
    if len(prices) > _MOST_PRICES:
        prices = np.unique(np.quantile(prices, np.linspace(0, 1, _MOST_PRICES), method="nearest"))
    buy_rank, sell_rank = np.searchsorted((prices[1:] + prices[:-1]) / 2, seen)
    import_kw, export_kw = (
        _NO_LIMIT_KW if kw is None else kw for kw in (grid.max_import_kw, grid.max_export_kw)
    )
    return [
        GridYear(
            buy[year],
            sell[year],
            clock.month[year, :, _MIDDLE].astype(np.int64) - 1,
            announced[year].astype(np.float64),
            up[year].astype(np.float64),
            np.append(prices, _ABOVE_CAP * (1 + prices[-1])),
            buy_rank[year],
            sell_rank[year],
            import_kw,
            export_kw * bool(sell.any()),
            grid.demand_charge_per_kw_month,
        )
        for year in range(len(buy))
    ]

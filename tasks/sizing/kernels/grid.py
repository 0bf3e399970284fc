"""A connected site, whose battery knows the prices, the load and the weather ahead.

Each further kWh that the site draws in an hour has a price, in rising steps: none while surplus is
curtailed, the export price, the import price up to the month's cap, then imports above the cap,
and last shortage. Going back through the year gives, for each price, the charge that is worth more
than that price later on. The battery charges up to that mark and discharges down to it. This is
dynamic programming on a convex value of charge, exact for given caps and no self-discharge.
The cost is convex in each month's cap, which a golden-section search finds.

A generator is a backup: it runs when grid and battery together cannot carry an hour.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.compiled import njit
from tasks.sizing.kernels.battery import Battery, Log, Plants, Year, above, below, clip, inflow_kwh
from tasks.sizing.kernels.generator import Generator, battery_range_kw, output_kw

_YEAR_MARGIN_HOURS = 168
"""A year is run with a week round each of its ends, so that it ends as charged as it began."""
_MONTH_MARGIN_HOURS = 36
_CAP_STEPS = 10
_MOST_PEAKS = 3
"""A cap is at most this many times the peak load."""
_GOLDEN_SECTION = (5**0.5 - 1) / 2
_STEPS = 3
"""Export, import, and import above the cap."""


class GridYear(NamedTuple):
    """Arrays have a value for each hour, but for `prices`."""

    import_price: FloatArray
    export_price: FloatArray
    month: IntArray
    announced: FloatArray
    """1 where the grid is expected to be up, else 0."""
    up: FloatArray
    prices: FloatArray
    """Those that the battery tells apart, rising. The last stands for imports above the cap."""
    import_rank: IntArray
    export_rank: IntArray
    """Places in `prices`. That of export is never the higher."""
    max_import_kw: float
    max_export_kw: float
    demand_charge: float


_HOURLY = ("import_price", "export_price", "month", "announced", "up", "import_rank", "export_rank")


class Trading(NamedTuple):
    reserve_fraction: float = 0.0
    wear_per_kwh: float = 0.0
    """What a delivered kWh must earn beyond its losses."""


@njit(cache=True, nogil=True, error_model="numpy")
def _mark(
    marks: FloatArray,
    need: FloatArray,
    caps: FloatArray,
    capacity_kwh: FloatArray,
    battery: Battery,
    grid: GridYear,
    trading: Trading,
) -> None:
    """Fill `marks`, by hour: the charge to buy up to at each step, then that to sell down to."""
    (hours, count), top = need.shape, grid.prices.size - 1
    buying = grid.prices / battery.charge_efficiency
    selling = (grid.prices - trading.wear_per_kwh) * battery.discharge_efficiency
    values = np.concatenate((buying, selling))
    kept_share = np.where(values < 0, 1.0, trading.reserve_fraction)
    kept_share[top] = 0.0  # Refilling the reserve is not worth a higher demand charge.
    worth_more = np.zeros((values.size, count))
    gain, loss = np.zeros((_STEPS + 1, count)), np.zeros((_STEPS + 1, count))
    usable, regained = capacity_kwh * battery.depth_of_discharge, 1 / battery.kept_per_hour
    for hour in range(hours - 1, -1, -1):
        ranks = (grid.export_rank[hour], grid.import_rank[hour], top)
        for step in range(_STEPS):
            buy, sell = ranks[step], top + 1 + ranks[step]
            for i in range(count):
                marks[hour, step, i] = worth_more[buy, i]
            for i in range(count):
                marks[hour, _STEPS + step, i] = worth_more[sell, i]
        up, month = grid.announced[hour], grid.month[hour]
        for step, fixed_kw in enumerate((-grid.max_export_kw, 0.0, 0.0, grid.max_import_kw)):
            capped = 1.0 if step == 2 else 0.0
            for i in range(count):
                edge_kw = up * (fixed_kw + capped * caps[month, i])
                flow = inflow_kwh(edge_kw - need[hour, i], capacity_kwh[i], battery)
                gain[step, i], loss[step, i] = above(flow, 0.0), below(flow, 0.0)
        for level in range(values.size):
            bought = spared = 0
            for rank in ranks:
                bought += buying[rank] <= values[level]
                spared += selling[rank] <= values[level]
            share = kept_share[level]
            for i in range(count):
                before = (worth_more[level, i] - gain[bought, i] - loss[spared, i]) * regained
                worth_more[level, i] = clip(before, share * usable[i], usable[i])


@njit(cache=True, nogil=True, error_model="numpy")
def _follow(
    marks: FloatArray,
    need: FloatArray,
    caps: FloatArray,
    plants: Plants,
    rounding_kw: float,
    battery: Battery,
    generator: Generator,
    grid: GridYear,
    flows: tuple[FloatArray, FloatArray, FloatArray],
) -> None:
    """Fill `flows`, by hour: the closing charge, the generator's kW, and the kW still to draw."""
    (hours, count), capacity_kwh, rating_kw = need.shape, plants.battery_kwh, plants.generator_kw
    charges, outputs, drawn = flows
    held, output = np.zeros(count), np.zeros(count)
    charge, raised, lowered = np.zeros(count), np.zeros(count), np.zeros(count)
    usable, backed_up = capacity_kwh * battery.depth_of_discharge, rating_kw.max() > 0
    for hour in range(hours):
        up, month = grid.up[hour], grid.month[hour]
        export_kw, limit_kw = -up * grid.max_export_kw, up * grid.max_import_kw
        for i in range(count):
            held[i] = charge[i] * battery.kept_per_hour
        for i in range(count if backed_up else 0):
            beyond, power_kw = need[hour, i] - limit_kw, capacity_kwh[i] * battery.power_kw_per_kwh
            gives, takes = battery_range_kw(held[i], usable[i], power_kw, battery)
            last, lacking = output[i], generator.charge_to_fraction * usable[i] - held[i]
            output[i] = output_kw(
                beyond - gives, beyond + takes, rating_kw[i], last, lacking, rounding_kw, generator
            )
            outputs[hour, i] = output[i]
        for i in range(count):
            net_kw, kwh, start = output[i] - need[hour, i], capacity_kwh[i], held[i]
            to_limit = start + inflow_kwh(net_kw + export_kw, kwh, battery)
            to_zero = start + inflow_kwh(net_kw, kwh, battery)
            to_cap = start + inflow_kwh(net_kw + up * caps[month, i], kwh, battery)
            to_shortage = start + inflow_kwh(net_kw + limit_kw, kwh, battery)
            high = above(below(to_limit, usable[i]), below(to_zero, marks[hour, 0, i]))
            high = above(high, below(to_cap, marks[hour, 1, i]))
            raised[i] = above(high, below(to_shortage, marks[hour, 2, i]))
            low = below(above(to_shortage, 0.0), above(to_limit, marks[hour, 3, i]))
            low = below(low, above(to_zero, marks[hour, 4, i]))
            lowered[i] = below(low, above(to_cap, marks[hour, 5, i]))
        for i in range(count):
            start = held[i]
            after = raised[i] if raised[i] > start else below(lowered[i], start)
            rate = 1 / battery.charge_efficiency if after > start else battery.discharge_efficiency
            charge[i] = after
            drawn[hour, i] = need[hour, i] - output[i] + (after - start) * rate
        for i in range(count):
            charges[hour, i] = charge[i]


@njit(cache=True, nogil=True, error_model="numpy")
def _monthly_bills(drawn: FloatArray, caps: FloatArray, grid: GridYear) -> FloatArray:
    """Each kWh above the cap pays the demand charge again, which keeps the bill convex in it."""
    bills = grid.demand_charge * caps
    for hour in range(len(drawn)):
        month, buy, sell = grid.month[hour], grid.import_price[hour], grid.export_price[hour]
        least_kw, most_kw = -grid.up[hour] * grid.max_export_kw, grid.up[hour] * grid.max_import_kw
        for i in range(drawn.shape[1]):
            kw = clip(drawn[hour, i], least_kw, most_kw)
            excess_kw = above(kw - caps[month, i], 0.0)
            bills[month, i] += kw * (buy if kw > 0 else sell) + grid.demand_charge * excess_kw
    return bills


@njit(cache=True, nogil=True, error_model="numpy")
def _yearly_sums(
    flows: tuple[FloatArray, FloatArray, FloatArray],
    rounding_kw: float,
    battery: Battery,
    grid: GridYear,
) -> FloatArray:
    charges, outputs, drawn = flows
    hours, count = drawn.shape
    sums, peaks = np.zeros((11, count)), np.zeros((12, count))
    for hour in range(_YEAR_MARGIN_HOURS, hours - _YEAR_MARGIN_HOURS):
        up, month = grid.up[hour], grid.month[hour]
        for i in range(count):
            kw = clip(drawn[hour, i], -up * grid.max_export_kw, up * grid.max_import_kw)
            unmet, bought, sold = drawn[hour, i] - kw, above(kw, 0.0), above(-kw, 0.0)
            given = above(charges[hour - 1, i] * battery.kept_per_hour - charges[hour, i], 0.0)
            sums[0, i] += unmet if unmet > rounding_kw else 0.0
            sums[1, i] += unmet > rounding_kw
            sums[2, i] += given * battery.discharge_efficiency
            sums[3, i] += outputs[hour, i]
            sums[4, i] += outputs[hour, i] > 0
            sums[5, i] += (outputs[hour, i] > 0) & (outputs[hour - 1, i] == 0)
            sums[6, i] += bought
            sums[7, i] += sold
            sums[8, i] += bought * grid.import_price[hour]
            sums[9, i] += sold * grid.export_price[hour]
            peaks[month, i] = above(peaks[month, i], bought)
    for month in range(12):
        for i in range(count):
            sums[10, i] += peaks[month, i]
    return sums


class _Span:
    """Some hours of a year, round its end if need be, ready to be run under any caps."""

    def __init__(self, hours: IntArray, plants: Plants, year: Year, grid: GridYear) -> None:
        hours = hours % len(year.load_kw)
        self.plants, self.rounding_kw = plants, year.rounding_kw
        self.grid = grid._replace(**{name: getattr(grid, name)[hours] for name in _HOURLY})
        self.need = np.outer(year.load_kw[hours], plants.load_factor)
        made = np.outer(year.pv_yield[hours], plants.pv_kw)
        self.need -= made + np.outer(year.wind_yield[hours], plants.wind_kw)
        self.marks = np.empty((len(hours), 2 * _STEPS, len(plants.pv_kw)))
        self.flows = tuple(np.zeros((3, *self.need.shape)))

    def mark(self, caps: FloatArray, battery: Battery, trading: Trading) -> None:
        _mark(self.marks, self.need, caps, self.plants.battery_kwh, battery, self.grid, trading)

    def follow(self, caps: FloatArray, battery: Battery, generator: Generator) -> None:
        marks, need, plants, grid = self.marks, self.need, self.plants, self.grid
        _follow(marks, need, caps, plants, self.rounding_kw, battery, generator, grid, self.flows)


def grid_year(
    plants: Plants,
    year: Year,
    battery: Battery,
    generator: Generator,
    grid: GridYear,
    trading: Trading,
    log: Log,
) -> FloatArray:
    """What `generator_year` gives, then import and export in kWh and in money, and Σ peak kW."""

    def best_cap(month: int) -> FloatArray:
        """One month at a time, since a year's marks do not fit in the processor's cache."""
        inside = grid.month == month
        hours = np.arange(-_MONTH_MARGIN_HOURS, inside.sum() + _MONTH_MARGIN_HOURS)
        span = _Span(hours + np.argmax(inside > np.roll(inside, 1)), plants, year, grid)

        def bill(cap: FloatArray) -> FloatArray:
            span.mark(caps := np.tile(cap, (12, 1)), battery, trading)
            span.follow(caps, battery, generator)
            return _monthly_bills(span.flows[-1], caps, span.grid)[month]

        billed = (span.grid.month == month) & (span.grid.up > 0)
        peak_kw = span.need[billed].max(axis=0, initial=0)
        power_kw = plants.battery_kwh * min(battery.power_kw_per_kwh, battery.depth_of_discharge)
        highest_kw = _MOST_PEAKS * plants.load_factor * year.load_kw.max()
        low, high = (np.clip(peak_kw + kw, 0, grid.max_import_kw) for kw in (-power_kw, power_kw))
        return _golden_section(bill, low, np.minimum(high, highest_kw))

    caps = np.full((12, len(plants.pv_kw)), grid.max_import_kw)
    if grid.demand_charge and plants.battery_kwh.any():
        for month in np.unique(grid.month):
            caps[month] = best_cap(month)
    margin = _YEAR_MARGIN_HOURS
    whole = _Span(np.arange(-margin, len(year.load_kw) + margin), plants, year, grid)
    whole.mark(caps, battery, trading)
    # The lead-in repeats the last week from an empty battery, so it cannot end the fuller.
    whole.marks[:margin] = whole.marks[-2 * margin : -margin]
    whole.follow(caps, battery, generator)
    if len(log.charge_kwh):
        charges, outputs, _ = whole.flows
        log.charge_kwh[:] = charges[margin - 1 : -margin]
        log.generator_kw[:] = outputs[margin:-margin]
    return _yearly_sums(whole.flows, year.rounding_kw, battery, whole.grid)


def _golden_section(
    cost: Callable[[FloatArray], FloatArray], low: FloatArray, high: FloatArray
) -> FloatArray:
    """Where each element's cost is least, with all elements tried at once."""
    best = low + _GOLDEN_SECTION * (high - low)
    least = cost(best)
    for _ in range(_CAP_STEPS):
        trial = low + high - best
        costs = cost(trial)
        better = costs < least
        best, worse = np.where(better, trial, best), np.where(better, best, trial)
        low, high = np.where(worse < best, worse, low), np.where(worse > best, worse, high)
        least = np.minimum(costs, least)
    return best

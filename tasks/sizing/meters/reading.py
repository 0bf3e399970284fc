"""A site's demand record, corrected for what its meter hides."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from schemas.base import Note
from schemas.plan.power import YIELDS_ARTIFACT
from tasks.arrays import FloatArray, IntArray
from tasks.context import StageContext
from tasks.plant.calendar import HOUR_S, year_and_hour
from tasks.power.inputs.weather import spread
from tasks.power.tables import (
    Table,
    align,
    coalesce,
    column,
    day_date,
    from_frame,
    group_means,
    local_seconds,
    moment,
)
from tasks.sizing.meters import blackouts, grid_meter, notes, steps
from tasks.sizing.meters.days import reads_nought

_MOST_STEPS = 3
_FEWEST_MEASURED_HOURS = 14 * 24
_HOUR = timedelta(hours=1)
_NEARLY_ALWAYS = 0.95


@dataclass
class MeterReading:
    demand: pl.DataFrame
    """`time`, `interval_s` and `load_kw`."""
    dark_s: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    """The hours of blackout."""
    warnings: list[Note] = field(default_factory=list)
    assumptions: list[Note] = field(default_factory=list)


class _Meter:
    """Its arrays are by local day and clock hour."""

    def __init__(self, context: StageContext, reading: MeterReading) -> None:
        self.context, self.settings = context, context.config.sizing
        self.reading = reading
        self.hours = spread(from_frame(reading.demand), "load_kw")
        local = local_seconds(self.hours["time"], context.config.timezone) // HOUR_S
        self.first_day = int(local.min() // 24)
        self.cell = np.divmod(local - 24 * self.first_day, 24)
        self.weekend = (self.first_day + np.arange(self.cell[0].max() + 1) + 3) % 7 >= 5
        self.load_kw = self.read_kw = self._by_day(self.hours["value"])
        self.fine = self._by_day(self.hours["hours"]) == 1

    def _by_day(self, values: FloatArray) -> FloatArray:
        table = np.full((len(self.weekend), 24), np.nan)
        table[self.cell] = values
        return table

    def _beside(self, table: Table, name: str) -> FloatArray:
        if name not in table or np.isnan(table[name]).all():
            return np.full(self.read_kw.shape, np.nan)
        return self._by_day(column(align(spread(table, name), self.hours["time"]), "value"))

    def _date(self, day: int) -> date:
        return day_date(self.first_day + day)

    @cached_property
    def _yields(self) -> dict[str, FloatArray]:
        """Per kW, in the weather of the same year or else of the newest."""
        frame, found = self.context.frame(YIELDS_ARTIFACT), {}
        year, hour = year_and_hour(self.hours["time"])
        for technology in frame["technology"].unique().sort():
            own = frame.filter("champion", technology=technology).sort("weather_year", "hour")
            years = own["weather_year"].unique().sort().to_numpy()
            row = np.where(np.isin(year, years), np.searchsorted(years, year), -1)
            values = own["kw_per_kw"].cast(pl.Float64).to_numpy().reshape(len(years), -1)
            found[technology] = self._by_day(values[row, hour])
        return found

    @cached_property
    def _sun(self) -> FloatArray:
        return self._yields.get("pv", np.full(self.read_kw.shape, np.nan))

    @cached_property
    def _measured_kw(self) -> FloatArray:
        since = moment(self.hours["time"][0])
        scada = self.context.records.scada(["power_kw"], every=_HOUR, since=since)
        hourly = scada.drop_nulls("power_kw").filter(pl.col("interval_s") <= HOUR_S)
        time_s, kw = hourly["time"].dt.epoch("s").to_numpy(), hourly["power_kw"].to_numpy()
        time, hour = np.unique(time_s, return_inverse=True)
        return self._beside({"time": time, "kw": np.bincount(hour, np.maximum(kw, 0))}, "kw")

    def _modelled_kw(self, *, before_record: bool) -> FloatArray:
        """An asset whose first day is only assumed may have run before its record begins."""
        total, day = np.zeros(self.read_kw.shape), np.arange(len(self.weekend))[:, None]

        for asset in self.context.all_assets:
            running = day >= (asset.commissioned - self._date(0)).days
            running |= before_record and asset.commissioned_assumed
            running &= day < ((asset.retired or date.max) - self._date(0)).days
            total += asset.rated_kw * running * self._yields.get(asset.technology, 0.0)
        return total

    @cached_property
    def _made_kw(self) -> FloatArray:
        """As measured, and else as modelled."""
        if not self.context.all_assets:
            return np.zeros(self.read_kw.shape)
        since, always = (self._modelled_kw(before_record=each) for each in (False, True))
        earlier = np.where(always > since, always, np.nan)
        unmeasured = np.isnan(self._measured_kw).all()
        if unmeasured or grid_meter.judge(self.read_kw, earlier, earlier) != "load":
            since = always
        return coalesce(self._measured_kw, since)

    def add_own_supply(self) -> grid_meter.Verdict:
        stated, reading = self.settings.load_meter, self.reading
        if stated == "load":
            return stated
        made_kw, verdict = self._made_kw, "grid"
        if stated == "auto":
            measured = self.context.all_assets and np.isfinite(self._measured_kw).sum()
            best_kw = self._measured_kw if (measured or 0) >= _FEWEST_MEASURED_HOURS else made_kw
            verdict = grid_meter.judge(self.read_kw, best_kw, self._sun)
        if verdict == "load":
            reading.assumptions += [notes.WHOLE_LOAD] * bool(self.context.assets)
            return "load"
        if verdict == "doubtful" or not (made_kw > 0).any():
            reading.warnings.append(notes.perhaps_grid_meter(bool((made_kw > 0).any())))
            return "doubtful"
        others = from_frame(self.reading.demand)
        own_kw = made_kw + sum(
            np.nan_to_num(self._beside(others, n)) for n in ("generator_kw", "battery_kw")
        )
        hourly, hidden = grid_meter.whole_load(
            np.where(self.fine, self.read_kw, np.nan), own_kw, self.weekend
        )
        self.load_kw = np.where(self.fine, hourly, np.maximum(self.read_kw + own_kw, 0))
        note = notes.grid_meter(
            float(np.nanmean(self.read_kw)),
            float(np.nanmean(self.load_kw)),
            hidden_share=hidden.sum() / np.isfinite(self.read_kw).sum(),
            coarse=not self.fine.any(),
        )
        (reading.warnings if stated == "auto" else reading.assumptions).append(note)
        return "grid"

    def fill_blackouts(self) -> None:
        stated, reading = self.settings.zero_load, self.reading
        load_kw = np.where(self.fine, self.load_kw, np.nan)
        if stated == "real" or not (zero := reads_nought(load_kw)).any():
            return
        zeros = blackouts.Zeros(zero, np.zeros_like(zero), doubtful=False)
        if stated == "auto":
            supply = self._made_kw if self.context.all_assets else self._sun
            zeros = blackouts.sort_zeros(load_kw, supply)
        hours = np.isfinite(load_kw).sum()
        if (idle_share := zeros.idle.sum() / hours) >= notes.NOTABLE_SHARE:
            note = notes.idle_hours(idle_share, doubtful=zeros.doubtful)
            (reading.warnings if zeros.doubtful else reading.assumptions).append(note)
        if not zeros.dark.any():
            return
        filled_kw = blackouts.without_blackouts(load_kw, zeros.dark, self.weekend)
        self.load_kw = coalesce(filled_kw, self.load_kw)
        reading.dark_s = self.hours["time"][zeros.dark[self.cell]]
        share = zeros.dark.sum() / hours
        often = zeros.dark.sum(axis=0) / np.maximum(np.isfinite(load_kw).sum(axis=0), 1)
        means_kw = float(np.nanmean(load_kw)), float(np.nanmean(filled_kw))
        note = notes.blackouts(share, *means_kw, int((often > _NEARLY_ALWAYS).sum()))
        warned = stated == "auto" and share >= notes.NOTABLE_SHARE
        (reading.warnings if warned else reading.assumptions).append(note)

    def bring_up_to_date(self) -> None:
        stated, reading = self.settings.load_changed_on, self.reading
        if stated is False:
            return
        if stated is not None:
            day = (stated - self._date(0)).days
            known = np.flatnonzero(np.isfinite(self.load_kw).any(axis=1))
            if min((known < day).sum(), (known >= day).sum()) < steps.FEWEST_DAYS:
                reading.warnings.append(notes.step_outside_record(stated))
            else:
                self.load_kw, factor = steps.at_new_level(self.load_kw, day, self.weekend)
                reading.assumptions.append(notes.step(stated, factor))
            return
        monthly = np.median(self.hours["hours"]) > 7 * 24
        least = steps.LEAST_ROUGH_FACTOR if monthly else steps.LEAST_FACTOR
        for _ in range(_MOST_STEPS):
            if (step := steps.find_step(self.load_kw, least)) is None:
                break
            if not step.proven:
                reading.warnings.append(notes.perhaps_step(self._date(step.day), step.factor))
                return
            self.load_kw, factor = steps.at_new_level(self.load_kw, step.day, self.weekend)
            reading.warnings.append(notes.step(self._date(step.day), factor))
        if not self.settings.yearly_load_kwh and (drift := steps.drift_factor(self.load_kw)):
            reading.warnings.append(notes.drift(drift))

    def corrected(self) -> pl.DataFrame:
        """Rows that need no change stay as they are, though two share an hour of the clock."""
        same = (self.load_kw == self.read_kw)[self.cell]
        hourly = np.where(same, self.hours["value"], self.load_kw[self.cell])
        rows = self.reading.demand
        if same.all():
            return rows
        load_kw = pl.Series(group_means(self.hours["row"], hourly, rows.height))
        return rows.with_columns(load_kw=load_kw)


def read_meter(context: StageContext) -> MeterReading:
    """A load that is only planned has been through no meter."""
    records = context.records
    if records.planned_load_from():
        return MeterReading(records.demand())
    recorded = records.demand_as_metered().filter(pl.col("load_kw").is_finite())
    if recorded.is_empty():
        return MeterReading(recorded)
    meter = _Meter(context, MeterReading(recorded))
    verdict = meter.add_own_supply()
    if verdict != "grid" and not recorded["load_kw"].equals(records.demand()["load_kw"]):
        # Then a negative value is a fault of the meter, and stays out.
        valid = records.demand().filter(pl.col("load_kw").is_finite())
        reading = replace(meter.reading, demand=valid)
        if valid.is_empty():
            return reading
        meter = _Meter(context, reading)
    if verdict != "doubtful" or context.config.sizing.zero_load == "blackouts":
        meter.fill_blackouts()
    meter.bring_up_to_date()
    meter.reading.demand = meter.corrected()
    return meter.reading

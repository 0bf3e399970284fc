"""One technology of a site: its weather, its fleet, and the way from the one to output."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from schemas.base import Technology
from tasks.arrays import FloatArray, IntArray
from tasks.carry_over import CarryOver
from tasks.context import StageContext
from tasks.digests import code_hash, digest
from tasks.plant.calendar import YEAR_S
from tasks.power.forecast import bands, climate
from tasks.power.forecast.climate import YEAR_TIME, Climate
from tasks.power.forecast.correction import Correction, corrected, fit_correction
from tasks.power.inputs.weather import assumed_weather, at_height, hourly_weather, usual_height_m
from tasks.power.models import memory
from tasks.power.models.training import TrainedModels, refresh
from tasks.power.tables import (
    Table,
    align,
    column,
    concat,
    from_bytes,
    from_frame,
    no_rows,
    seconds,
    size,
    table_digest,
    take,
    to_bytes,
)
from tasks.power.technology import Equipment

FORECAST_DAYS = 16
_SETTLED_DAYS = 60
_HOURS_TO_TRUST_FORECASTS = 45 * 24


@dataclass(frozen=True)
class SiteWeather:
    """As the warehouse has it, with all wind at one height."""

    observed: Table
    typical: Table
    ahead: Table
    height_m: float | None


def read_weather(context: StageContext) -> SiteWeather:
    records, config = context.records, context.config
    ahead = records.weather_ahead(FORECAST_DAYS, hindcast=config.weather.hindcast)
    tables = [from_frame(f) for f in (records.weather(), records.weather("typical"), ahead)]
    height_m = config.wind.hub_height_m or usual_height_m(*tables)
    observed, typical, coming = (at_height(t, height_m, config.wind.shear_exponent) for t in tables)
    return SiteWeather(observed, typical, coming, height_m)


@dataclass(frozen=True)
class Promise:
    """What the weather forecast says of some hours, per kW. NaN where it says nothing."""

    band: FloatArray
    mean: FloatArray
    resource: FloatArray
    calibrated: bool
    """The band comes from the site's own past errors."""


class PowerSource:
    def __init__(
        self,
        context: StageContext,
        carry_over: CarryOver,
        technology: Technology,
        weather: SiteWeather,
    ) -> None:
        self.context, self.carry_over, self.weather = context, carry_over, weather
        self.plant = plant = Equipment.of(context.config, technology)
        self.observed = hourly_weather(weather.observed, plant, context.config.seed)
        self.ahead = hourly_weather(weather.ahead, plant, None)
        # Trained models learn the optics, and must not start afresh when those settings change.
        measured = {name: values for name, values in self.observed.items() if name != "absorbed"}
        self.trained: TrainedModels = refresh(context, carry_over, plant, measured)
        self.hours = climate.with_nights(self.trained.hours, plant)
        ours = [asset.rated_kw for asset in context.assets if asset.technology == technology]
        self.installed_kw = sum(ours) if context.assets else context.config.rated_kw

    def _steady(self, table: Table) -> Table:
        """Without the running month where enough is left, so that later stages can keep results."""
        first = self.context.as_of.replace(day=1)
        earlier = table["time"] < seconds(datetime(first.year, first.month, 1))
        return take(table, earlier) if earlier.sum() >= _SETTLED_DAYS * 24 else table

    @cached_property
    def correction(self) -> Correction | None:
        if not self.trained.on_site:
            return None
        return fit_correction(self.observed, self._steady(self.hours), self.plant)

    @cached_property
    def _observed_record(self) -> Table:
        weather = corrected(self.observed, self.correction, self.plant)
        return climate.site_record(self._steady(weather), self._steady(self.hours))

    @cached_property
    def record(self) -> Table:
        """Every hour that is known, observed and then typical. It may be empty."""
        typical = hourly_weather(self.weather.typical, self.plant, self.context.config.seed)
        trained = bool(self.trained.champion.tensors)
        return climate.with_typical(self._observed_record, typical, scaled=trained)

    @cached_property
    def gain(self) -> float:
        return climate.energy_gain(self.trained.champion, self._observed_record, self.plant)

    @property
    def assumed(self) -> bool:
        return not size(self.record)

    def weather_years(self, years: list[int]) -> Climate:
        record, champion = self.record, self.trained.champion
        if self.assumed:
            record = assumed_weather(YEAR_TIME, self.plant, self.context.config.seed)
            record["typical"] = np.ones(size(record))
        models = list(self.trained.standings.models.values())
        if np.isnan(record["resource"]).all():
            models = [champion]
        gains = [1.0 if m.name == "analytical" and m is not champion else self.gain for m in models]
        tables = [table_digest(t) for t in (record, *(model.tensors for model in models))]
        key = digest(code_hash(), self.plant, self.plant.inverter, years, gains, tables)
        name = f"power.{self.plant.technology}.outputs.{key[:16]}"
        known = self.carry_over.recall(name, from_bytes, f"{self.plant.label} yields")
        gained = list(zip(models, gains, strict=True))
        built = climate.build_climate(record, years, gained, self.plant, known or {})
        self.carry_over.keep(name, to_bytes(built.outputs))
        return built

    @property
    def availability(self) -> float:
        """The share of energy that stops and curtailment left in the last year on record."""
        year = take(self.hours, self.hours["time"] > self.hours["time"].max(initial=0) - YEAR_S)
        actual, healthy = (np.maximum(column(year, n), 0).sum() for n in ("power", "healthy"))
        return float(actual / healthy) if healthy > 0 else 1.0

    @property
    def forecasts_artifact(self) -> str:
        """The name changes with what the stored hours depend on, and so starts a new record."""
        config = self.context.config
        wind = f"{self.weather.height_m}, {config.wind.shear_exponent}"
        settings = f"({self.plant.key}, {wind}, {memory.FORMAT})"
        key = {"settings": np.frombuffer(settings.encode(), dtype=np.uint8)}
        return f"power.{self.plant.technology}.forecasts.{table_digest(key)[:8]}"

    @cached_property
    def forecasts(self) -> Table:
        """The last weather forecast for each hour of the past year, and tonight's."""
        if self.context.config.weather.hindcast:
            return no_rows()
        name, what = self.forecasts_artifact, "weather forecasts"
        earlier = self.carry_over.recall(name, from_bytes, what) or no_rows()
        age_s = seconds(self.context.until) - earlier["time"]
        return concat([take(earlier, (age_s > 0) & (age_s < YEAR_S)), self.ahead])

    def _past_weather(self) -> tuple[Table, Correction | None]:
        """What errs as the forecast does: past forecasts if there are enough, or else history."""
        past = self.forecasts | {"resource": column(self.forecasts, "resource")}
        forecast, observed = (
            np.isin(table["time"][np.isfinite(table["resource"])], self.hours["time"]).sum()
            for table in (past, self.observed)
        )
        if forecast > min(_HOURS_TO_TRUST_FORECASTS, observed):
            return past, fit_correction(past, self.hours, self.plant)
        return self.observed, self.correction

    def _output(self, weather: Table) -> FloatArray:
        return climate.output(self.trained.champion, self.gain, weather, self.plant)

    def promise(self, time: IntArray) -> Promise:
        if np.isnan(self.ahead["resource"]).all():
            nothing = np.full(len(time), np.nan)
            return Promise(np.tile(nothing, (3, 1)), nothing, nothing, calibrated=True)
        past, fitted = self._past_weather()
        ahead = align(corrected(self.ahead, fitted, self.plant), time)
        promised = self._output(ahead)
        measured = take(self.hours, column(self.hours, "downscaled") == 0)
        before = align(corrected(past, fitted, self.plant), measured["time"])
        before["resource"] = column(before, "resource")
        known = np.isfinite(before["resource"])
        outcomes = bands.fit_outcomes(
            measured["time"][known],
            self._output(take(before, known)),
            column(measured, "power")[known],
            column(measured, "healthy")[known],
        )
        if outcomes is None:
            return Promise(np.tile(promised, (3, 1)), promised, ahead["resource"], calibrated=False)
        lit = promised > 0 if self.plant.solar else 1
        band, mean = outcomes.band(promised) * lit, outcomes.mean(promised) * lit
        return Promise(band, mean, ahead["resource"], calibrated=True)

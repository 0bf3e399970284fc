"""Each wind and light sensor's day, against its witnesses: output, other sensors, the weather.

Comparisons are made hour by hour and then summed up, so gaps do not bias them. Ratios are logs.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from schemas.base import Technology
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.findings.survey import Survey
from tasks.findings.vitals.days import Days, Stretch, carried_days, positions
from tasks.findings.vitals.robust import median_of_others
from tasks.power.inputs import sun
from tasks.power.tables import HOUR_S, from_frame
from tasks.power.technology import Equipment

WEATHER = ""
"""Stands for an asset in the rows of the weather's own series."""
LIGHTS = ("irradiance_w_m2", "ghi_w_m2")
DIRECTIONS = ("heading_deg", "wind_direction_deg")
_WIND_DAYS, _SUN_DAYS = 730, 40 * 365
_RUNNING = 0.05
_LEAST_HOURS = 3
_PARTIAL_LOAD = (0.05, 0.8)
"""Where power tells the wind speed."""
_CALM_M_S, _DARK_W_M2 = 1.0, 5.0
_BRIGHT_W_M2 = (200.0, 1200.0)
_CELL_K_PER_W_M2 = 0.03


def _load(context: StageContext, hours: pl.DataFrame, technology: Technology) -> pl.DataFrame:
    """One technology's assets and the masts, with power per kW. A mast has the assets' median."""
    ratings = {a.id: a.rated_kw for a in context.all_assets if a.technology == technology}
    foreign = [a.id for a in context.all_assets if a.technology != technology and a.has_scada]
    metered = [a.id for a in context.all_assets if a.has_scada]
    asset = pl.col("asset")
    own = pl.col("power_kw") / asset.replace_strict(ratings, default=None, return_dtype=pl.Float64)
    site = pl.when(pl.col("own") > _RUNNING).then("own").median().over("time")
    return (
        hours.filter(~asset.is_in(foreign))
        .with_columns(own=own)
        .with_columns(site=site, load=pl.when(asset.is_in(metered)).then("own").otherwise(site))
    )


def _across(hours: pl.DataFrame, name: str, of: Callable[[FloatArray], FloatArray]) -> pl.Series:
    """For each row, a function of all assets' values in its hour."""
    if hours[name].null_count() == hours.height:
        return hours[name]
    rows = positions(hours["asset"], hours["asset"].unique(maintain_order=True).to_list())
    columns = hours["time"].rank("dense").to_numpy().astype(np.int64) - 1
    values = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    values[rows, columns] = hours[name].to_numpy()
    return pl.Series(of(values)[rows, columns], nan_to_null=True)


def _from_mean_deg(angles_deg: FloatArray) -> FloatArray:
    mean_deg = np.angle(np.nansum(np.exp(1j * np.radians(angles_deg)), 0), deg=True)
    return (angles_deg - mean_deg + 180) % 360 - 180


def _enough(value: pl.Expr, among: pl.Expr) -> pl.Expr:
    return pl.when((pl.col("hours") * among).sum() >= _LEAST_HOURS).then(value)


def _where(condition: pl.Expr, value: pl.Expr | str) -> pl.Expr:
    return pl.when(condition).then(value)


def _health(name: str, least: float | None = None) -> list[pl.Expr]:
    """The shares of running hours in which a signal is missing, or does not move."""
    value, running = pl.col(name), pl.col("load") > _RUNNING
    frozen = (value == pl.col(f"{name}_before")) | (least is not None and value < least)
    return [
        _enough(_where(running, value.is_null()).mean(), running).alias(f"{name}_missing"),
        _enough(_where(running, frozen.fill_null(False)).mean(), running).alias(f"{name}_frozen"),
        value.mean(),
    ]


def _with_weather_rows(hours: pl.DataFrame, columns: dict[str, str]) -> pl.DataFrame:
    """The weather as one more mast, with these of its columns."""
    once = hours.filter(pl.col("time").is_first_distinct()).sort("time")
    shared = pl.selectors.starts_with("weather_", "site_") | pl.selectors.by_name("site")
    weather = once.select(
        "time", "day", "hours", shared, **columns, asset=pl.lit(WEATHER), load="site"
    )
    return pl.concat([hours, weather], how="diagonal")


def _finished(days: pl.DataFrame, *keys: str) -> pl.DataFrame:
    numbers = pl.selectors.float().cast(pl.Float32)
    return days.with_columns(_where(numbers.is_finite(), numbers)).sort("day", *keys)


def _hourly_weather(context: StageContext) -> pl.DataFrame:
    return context.records.weather().filter(pl.col("interval_s") <= 3 * HOUR_S)


def _summarise_wind(context: StageContext, stretch: Stretch) -> list[pl.DataFrame]:
    signals = ["wind_speed_m_s", *DIRECTIONS]
    weather = _hourly_weather(context).select(
        "time", weather_m_s="wind_speed_m_s", weather_deg="wind_direction_deg"
    )
    hours = _load(context, stretch.hours(["power_kw", *signals]), "wind")
    hours = _with_weather_rows(
        hours.join(weather, on="time", how="left", maintain_order="left"),
        dict.fromkeys(DIRECTIONS, "weather_deg"),
    )
    speed, load = pl.col("wind_speed_m_s"), pl.col("load")
    hours = hours.with_columns(
        pl.col(signals).shift().name.suffix("_before"),
        *(_where(load > _RUNNING, name).alias(f"{name}_turn") for name in DIRECTIONS),
        log_speed=_where(speed > _CALM_M_S, speed.log()),
    )
    hours = hours.with_columns(
        *(
            _across(hours, f"{name}_turn", _from_mean_deg).alias(f"{name}_turn")
            for name in DIRECTIONS
        ),
        log_others=_across(hours, "log_speed", median_of_others),
    )
    log_speed = pl.col("log_speed")
    telling = load.is_between(*_PARTIAL_LOAD) & log_speed.is_not_null()
    turns = [pl.col(f"{name}_turn") for name in DIRECTIONS]
    days = hours.group_by("asset", "day").agg(
        *_health("wind_speed_m_s", _CALM_M_S),
        *(column for name in DIRECTIONS for column in _health(name)),
        *(_enough(turn.median(), turn.is_not_null()) for turn in turns),
        log_speed=_enough(_where(telling, log_speed).mean(), telling),
        log_load=_where(telling, load.log()).mean(),
        log_load_square=_where(telling, load.log() ** 2).mean(),
        over_others=_where(load > _RUNNING, log_speed - pl.col("log_others")).median(),
        over_weather=_where(load > _RUNNING, log_speed - pl.col("weather_m_s").log()).median(),
    )
    return [_finished(days, "asset")]


def wind_days(survey: Survey) -> tuple[Days, pl.DataFrame] | None:
    summarise = partial(_summarise_wind, survey.context)
    carried = carried_days(survey, ["wind_days"], summarise, _WIND_DAYS)
    return carried and (carried[0], carried[1][0])


def _on_panels(light: pl.DataFrame, equipment: Equipment) -> pl.Series:
    table = from_frame(light)
    w_m2 = sun.on_panels_w_m2(table["time"] + HOUR_S // 2, table, equipment)
    return pl.Series(w_m2, dtype=pl.Float64, nan_to_null=True)


def _site_light(context: StageContext, hours: pl.DataFrame) -> pl.DataFrame:
    """By hour, what the site's sensors and the weather say, and the sun above the atmosphere."""
    equipment = Equipment.of(context.config, "pv")
    site = hours.group_by("time").agg(pl.col(*LIGHTS, "air_temperature_c").median()).sort("time")
    weather = site.select("time").join(_hourly_weather(context), on="time", how="left").sort("time")
    sky = sun.above_atmosphere_w_m2(site["time"].dt.epoch("s").to_numpy() + HOUR_S // 2, equipment)
    located = equipment.latitude is not None
    return site.select(
        "time",
        site_plane="irradiance_w_m2",
        site_from_ghi=_on_panels(site.select("time", "ghi_w_m2"), equipment),
        site_air_c=pl.coalesce("air_temperature_c", weather["air_temperature_c"]),
        site_sky=pl.Series(sky) if located else pl.lit(1.0),
        weather_given=pl.coalesce(weather[name] for name in LIGHTS),
        weather_plane=_on_panels(weather, equipment) if located else weather["irradiance_w_m2"],
    )


def _log_ratio(above: str, below: str, among: pl.Expr) -> pl.Expr:
    both = among & (pl.col(above) > 0) & (pl.col(below) > 0)
    return _enough((_where(both, above).sum() / _where(both, below).sum()).log(), both)


def _summarise_sun(context: StageContext, stretch: Stretch) -> list[pl.DataFrame]:
    signals = ["power_kw", *LIGHTS, "air_temperature_c", "module_temperature_c"]
    hours = _load(context, stretch.hours(signals), "pv")
    hours = hours.join(_site_light(context, hours), on="time", maintain_order="left")
    hours = _with_weather_rows(hours, {"irradiance_w_m2": "weather_given"})
    load = pl.col("load")
    plane = pl.coalesce("irradiance_w_m2", "site_plane")
    light = pl.coalesce(plane, "site_from_ghi", "weather_plane", "weather_given", 1000 * load)
    cell_c = pl.coalesce(
        "module_temperature_c", pl.col("site_air_c").fill_null(20) + _CELL_K_PER_W_M2 * light
    )
    # Output that stays level while the light moves is clipped or curtailed.
    held = pl.any_horizontal(
        ((load / load.shift(step) - 1).abs() < 0.003)
        & ((light / light.shift(step) - 1).abs() > 0.02)
        for step in (1, -1)
    )
    hours = hours.with_columns(
        pl.col(LIGHTS).shift().name.suffix("_before"),
        plane=plane,
        weather_best=pl.coalesce("weather_plane", "weather_given"),
        output=load / (1 + context.config.pv.temperature_coefficient_per_c * (cell_c - 25)),
        free=~held.fill_null(False) | (pl.col("hours") > 1),
    )
    sensors = []
    for name in LIGHTS:
        real = hours.with_columns(
            real=_where((pl.col("asset") != WEATHER) & (pl.col(name) > 0), name)
        )
        lit = load > _RUNNING
        sensors.append(
            real.with_columns(
                light=name,
                light_before=f"{name}_before",
                others=_across(real, "real", median_of_others),
            )
            .group_by("asset", "day")
            .agg(
                *_health("light", _DARK_W_M2),
                over_output=_log_ratio("light", "output", lit & pl.col("free")),
                over_others=_log_ratio("light", "others", lit),
                over_weather=_log_ratio("light", "weather_given", lit),
                over_weather_plane=_log_ratio("light", "weather_plane", lit),
                peak=_enough((pl.col("light").max() / pl.col("site_sky").max()).log(), lit),
            )
            .with_columns(signal=pl.lit(name))
        )

    def performance(light: str) -> pl.Expr:
        # A day's mean light is lower than that of its bright hours.
        least = pl.when(pl.col("hours") > 3).then(50.0).otherwise(_BRIGHT_W_M2[0])
        bright = pl.col(light).is_between(least, _BRIGHT_W_M2[1])
        usable = bright & pl.col("free") & (1000 * pl.col("own") > 0.01 * pl.col(light))
        return 1000 * _where(usable, "output").sum() / _where(usable, light).sum()

    outputs = hours.group_by("asset", "day").agg(
        by_plane=performance("plane"),
        by_ghi=performance("site_from_ghi"),
        by_weather=performance("weather_best"),
    )
    return [_finished(pl.concat(sensors), "asset", "signal"), _finished(outputs, "asset")]


def sun_days(survey: Survey) -> tuple[Days, list[pl.DataFrame]] | None:
    """The days of each pyranometer, and each array's output per unit of light at 25 °C."""
    summarise = partial(_summarise_sun, survey.context)
    # Clipping shows only from one hour to the next.
    return carried_days(survey, ["light_days", "array_days"], summarise, _SUN_DAYS, may_thin=False)

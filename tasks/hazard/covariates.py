"""Each asset's daily operating context: from its SCADA, else its neighbours', else the weather."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from schemas.plan.data import Asset
from schemas.signals import heated_component, string_of
from tasks.arrays import FloatArray, IntArray
from tasks.digests import digest
from tasks.hazard.multiplier import Covariates, monthly_means
from tasks.plant.calendar import YEAR_DAYS, months_of
from tasks.power.tables import known_mean

LOAD = "load_fraction"
AMBIENT = ("wind_speed_m_s", "irradiance_w_m2", "air_temperature_c", "humidity_pct")
SCADA_SIGNALS = ("power_kw", "ghi_w_m2", *AMBIENT)
_ENOUGH_DAYS = 30
_MOST_SIGNALS = 16
_LONGEST_DAY_S = 25 * 3600
_WEATHER_BEFORE_DAYS = 3 * YEAR_DAYS
_DAY = pl.col("time").dt.epoch("d").cast(pl.Int64).alias("day")


@dataclass(frozen=True)
class SiteDays:
    """One site's daily means, as rows of `asset` (null for weather), `day` and `value`."""

    assets: Sequence[Asset]
    signals: dict[str, pl.DataFrame]


def is_context(signal: str) -> bool:
    """Temperatures of parts and currents of strings are symptoms, and are left to findings."""
    return heated_component(signal) is None and string_of(signal) is None


def site_days(
    assets: Sequence[Asset], scada: pl.DataFrame, extra: pl.DataFrame, weather: pl.DataFrame
) -> SiteDays:
    """`scada` and `extra` are daily. `asset` becomes the place in `assets`."""
    places = pl.DataFrame(
        [(asset.id, place, asset.rated_kw) for place, asset in enumerate(assets)],
        schema={"asset": pl.String, "place": pl.Int64, "rated_kw": pl.Float64},
        orient="row",
    )
    scada, weather = (_with_irradiance(frame) for frame in (scada, weather))
    scada = scada.join(places, on="asset", maintain_order="left")
    weather = _daily(weather)

    def rows(frame: pl.DataFrame, value: pl.Expr, later_days: int = 0) -> pl.DataFrame:
        chosen = frame.select(
            pl.col("place").alias("asset"), _DAY + later_days, value.alias("value")
        )
        return chosen.drop_nulls("value")

    # A failure stops the asset and cools it, so its own signals are read from the day before, and
    # a day of standstill says nothing about load.
    load = pl.when(pl.col("power_kw") > 0).then(pl.col("power_kw") / pl.col("rated_kw"))
    signals = {LOAD: rows(scada, load, 1)}
    for name in AMBIENT:
        if name != "irradiance_w_m2" or any(asset.technology == "pv" for asset in assets):
            signals[name] = pl.concat([rows(frame, pl.col(name)) for frame in (scada, weather)])
    extra = extra.join(places, on="asset", maintain_order="left")
    for name in sorted(extra["signal"].unique()):
        signals.setdefault(name, rows(extra.filter(pl.col("signal") == name), pl.col("value"), 1))
    return SiteDays(assets, signals)


def _with_irradiance(frame: pl.DataFrame) -> pl.DataFrame:
    """Rows of a day or less, with horizontal irradiance where the plane's is not measured."""
    frame = frame.filter(pl.col("interval_s").fill_null(0) <= _LONGEST_DAY_S)
    if frame["irradiance_w_m2"].count():
        return frame
    return frame.with_columns(irradiance_w_m2=pl.col("ghi_w_m2"))


def _daily(weather: pl.DataFrame) -> pl.DataFrame:
    # Rounding hides the order in which threads add.
    days = weather.group_by(pl.col("time").dt.truncate("1d")).agg(pl.col(AMBIENT).mean().round(6))
    return days.sort("time").with_columns(place=pl.lit(None, pl.Int64))


class Measurements:
    """The daily context of a site and its peers, their assets in that order."""

    def __init__(self, sites: Sequence[SiteDays]) -> None:
        self.sites = sites
        usable = [name for name, rows in sites[0].signals.items() if _informative(rows)]
        self.signals = usable[:_MOST_SIGNALS]
        self.left_out = usable[_MOST_SIGNALS:]

    def digest(self, through_day: float) -> str:
        """Changes when any measurement up to that day does."""
        frames = (rows.filter(pl.col("day") <= through_day) for rows in self._frames())
        return digest(self.signals, [rows.hash_rows().sum() for rows in frames])

    @cached_property
    def covariates(self) -> Covariates:
        days = np.concatenate([rows["day"].to_numpy() for rows in self._frames()])
        first_day = int(days.min())
        if earliest := [asset.commissioned for site in self.sites for asset in site.assets]:
            # Decades of reanalysis before the site existed would only cost memory.
            built = int(np.datetime64(min(earliest), "D").astype(np.int64))
            first_day = max(first_day, min(built, int(days.max())) - _WEATHER_BEFORE_DAYS)
        calendar = np.arange(first_day, days.max() + 1)
        values = np.array(
            [
                np.concatenate([_asset_days(site, name, calendar) for site in self.sites])
                for name in self.signals
            ]
        )
        measured, months = np.isfinite(values), months_of(calendar)
        for signal, known in zip(values, measured, strict=True):
            np.copyto(signal, monthly_means(signal, known, months)[:, months], where=~known)
        return Covariates(self.signals, first_day, values, measured.any(axis=0))

    def _frames(self) -> list[pl.DataFrame]:
        names = self.signals
        return [site.signals[name] for site in self.sites for name in names if name in site.signals]


def _informative(rows: pl.DataFrame) -> bool:
    return rows["day"].n_unique() >= _ENOUGH_DAYS and bool(np.ptp(rows["value"].to_numpy()) > 1e-6)


def _asset_days(site: SiteDays, name: str, calendar: IntArray) -> FloatArray:
    """By asset and day; NaN where neither the fleet nor the weather has the signal."""
    count = len(site.assets)
    table = np.full((count + 1, len(calendar)), np.nan)
    if name in site.signals:
        rows = site.signals[name].filter(pl.col("day") >= calendar[0]).fill_null(count)
        table[rows["asset"].to_numpy(), rows["day"].to_numpy() - calendar[0]] = rows["value"]
    own, weather = table[:count], table[count]
    fleet = known_mean(own, axis=0)
    both = np.isfinite(fleet) & np.isfinite(weather)
    if both.sum() >= _ENOUGH_DAYS and weather[both].std() > 0:
        # Model weather is put on the scale of the site's own sensors.
        weather = np.polyval(np.polyfit(weather[both], fleet[both], 1), weather)
    fleet = np.where(np.isfinite(fleet), fleet, weather)
    offset = np.nan_to_num(known_mean(own - fleet, axis=1))
    return np.where(np.isfinite(own), own, fleet + offset[:, None])

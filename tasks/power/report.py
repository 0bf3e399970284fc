"""One technology's models, yields and caveats, as the plan and later stages take them."""

import hashlib
from datetime import date

import numpy as np
import polars as pl

from schemas.plan.power import PowerModel
from tasks.power.forecast.climate import Climate
from tasks.power.forecast.outlook import Outlook
from tasks.power.inputs.flags import cut_out_seen_m_s
from tasks.power.models.memory import Card, to_bytes
from tasks.power.models.selection import Errors
from tasks.power.source import Source
from tasks.power.tables import DAY_S, HOUR_S, YEAR_HOURS, calendar, column, moment, size

_WEATHER = (
    *("wind_speed_m_s", "irradiance_w_m2", "air_temperature_c"),
    *("humidity_pct", "precipitation_mm"),
)
YIELDS_SCHEMA = pl.Schema(
    {
        "weather_year": pl.Int64(),
        "hour": pl.Int64(),
        "technology": pl.String(),
        "model": pl.String(),
        "champion": pl.Boolean(),
        **dict.fromkeys(("kw_per_kw", *_WEATHER), pl.Float64()),
    }
)
_DAYS_TO_SHOW_DRIFT = 7
_LEAST_DRIFT_PER_KW = 0.005


def _date(time_s: int | None) -> date | None:
    return None if time_s is None else moment(time_s).date()


def _pct(total: float, rows: int) -> float | None:
    return round(100 * total / rows, 3) if rows else None


def _power_model(source: Source, card: Card, climate: Climate) -> PowerModel:
    standings = source.fleet.standings
    recent = source.fleet.recent.get(card.name, Errors())
    errors = card.errors + recent
    tensors = standings.models[card.name].tensors
    content = to_bytes(tensors) if tensors else repr((card.name, source.plant)).encode()
    years = None if source.assumed else climate.outputs.get(card.name)
    champion = card.name == standings.champion
    return PowerModel(
        name=card.name,
        technology=source.plant.technology,
        nmae_pct=_pct(errors.absolute, errors.rows),
        nrmse_pct=_pct((errors.squared * errors.rows) ** 0.5, errors.rows),
        champion=champion,
        version=hashlib.sha256(content).hexdigest()[:12],
        trained_from=_date(card.trained_from),
        trained_to=_date(card.trained_to),
        training_rows=card.training_rows,
        tested_from=_date(errors.first),
        tested_to=_date(errors.last),
        tested_rows=errors.rows,
        bias_pct=_pct(errors.signed, errors.rows),
        recent_nmae_pct=_pct(recent.absolute, recent.rows),
        annual_kwh_per_kw=None if years is None else round(years.mean() * YEAR_HOURS, 1),
        note=standings.note if champion else "",
    )


def power_models(source: Source, climate: Climate) -> list[PowerModel]:
    return [_power_model(source, card, climate) for card in source.fleet.standings.cards]


def yields(source: Source, climate: Climate, labels: list[int]) -> list[pl.DataFrame]:
    weather = dict(climate.weather)
    # Irradiance that was inferred from a stated PV yield is not known weather.
    inferred = np.isfinite(column(weather, "given")) & np.isnan(column(weather, "irradiance_w_m2"))
    weather[source.plant.resource] = np.where(inferred, np.nan, weather["resource"])
    shared = {
        "weather_year": np.repeat(labels, YEAR_HOURS),
        "hour": np.tile(np.arange(YEAR_HOURS), len(labels)),
        **{name: column(weather, name).round(3) for name in _WEATHER},
    }
    return [
        pl.DataFrame(shared | {"kw_per_kw": years.ravel().round(6)}, nan_to_null=True)
        .with_columns(
            technology=pl.lit(source.plant.technology),
            model=pl.lit(name),
            champion=name == source.fleet.standings.champion,
        )
        .select(YIELDS_SCHEMA.names())
        for name, years in climate.outputs.items()
    ]


def climate_source(source: Source, climate: Climate) -> str:
    if source.assumed:
        return "an assumed climate"
    weather = climate.weather
    if weather["typical"].mean() > 0.5:
        return "a typical year"
    years = np.unique(calendar(weather["time"])[0][~climate.filling.borrowed])
    span = f"{years[0]}" + (f"–{years[-1]}" if len(years) > 1 else "")
    if np.isnan(weather["resource"]).mean() > 0.5:
        return f"measured power, {span}"
    if np.isnan(source.observed["resource"]).all():
        return f"the site's own sensors, {span}"
    return f"weather of {span}" + (", corrected to the site" if source.correction else "")


def _drift(source: Source) -> list[str]:
    standings = source.fleet.standings
    tested = next(card for card in standings.cards if card.name == standings.champion).errors
    recent = source.fleet.recent.get(standings.champion, Errors())
    if not tested.rows or (recent.last or 0) - (recent.first or 0) < _DAYS_TO_SHOW_DRIFT * DAY_S:
        return []
    limit = source.context.config.power.drift_error_ratio * tested.mean_absolute
    if recent.mean_absolute <= max(limit, tested.mean_absolute + _LEAST_DRIFT_PER_KW):
        return []
    return [
        f"The {source.plant.label} power model has drifted: it is off by "
        f"{recent.mean_absolute:.1%} of the rating since {_date(recent.first)}, against "
        f"{tested.mean_absolute:.1%} when tested. Check the sensors and the assets."
    ]


def _cut_out(source: Source) -> list[str]:
    """No model learns the cut-out speed, so say when the SCADA shows another."""
    if source.plant.solar or not source.fleet.on_site:
        return []
    stated_m_s = source.plant.curve.cut_out_m_s
    if (seen_m_s := cut_out_seen_m_s(source.fleet.hours, source.plant.curve)) is None:
        return []
    return [
        f"The turbines are seen to run up to about {seen_m_s:.0f} m/s, but the power models stop "
        f"them at {stated_m_s:g} m/s. Set wind.cut_out_m_s."
    ]


def warnings(source: Source, climate: Climate) -> list[str]:
    label, found = source.plant.label, [*source.warnings, *_drift(source), *_cut_out(source)]
    clock_s = np.nan_to_num(column(source.fleet.hours, "clock_error_s"))
    if (wrong := np.abs(clock_s) > HOUR_S / 2).sum() > 14 * 12:
        found.append(
            f"The PV logger's clock is {np.median(np.abs(clock_s[wrong])) / HOUR_S:.0f} h off the "
            f"weather's in {wrong.mean():.0%} of the record. The power models allow for it; "
            "check the files' time zone and daylight saving."
        )
    if source.assumed and source.installed_kw:
        sky = "a half-clear sky" if source.plant.solar else "a mean wind of 6.5 m/s"
        found.append(
            f"There is neither weather nor SCADA for {label}, so its climatology assumes {sky}. "
            "Add a weather file, or set weather.history."
        )
    elif (replayed := climate.filling.replayed.mean()) > 0.1:
        found.append(
            f"Yearly {label} figures are rough: they rest on only {365 * (1 - replayed):.0f} days "
            "of the year, and repeat the nearest days for the rest. Add a year of weather."
        )
    return found


def _model_assumptions(source: Source) -> list[str]:
    plant, fleet, config = source.plant, source.fleet, source.context.config
    found = []
    stated = np.isfinite(column(source.record, "given")).any()
    if stated:
        found.append("PV output per kW is taken as the weather file states it.")
    elif "ann" not in fleet.standings.models and np.isfinite(source.record["resource"]).any():
        scaled = f", scaled by {source.gain:.2f} to the measured energy" * (source.gain != 1)
        found.append(
            f"The {plant.label} power model is untested and follows the data sheet in "
            f"[{plant.technology}]{scaled}: training needs four days of hourly or finer SCADA "
            "beside weather."
        )
    if stated or fleet.on_site or np.isnan(source.record["resource"]).all():
        return found
    facing = (plant.panels.tilt_deg, plant.panels.azimuth_deg)
    if plant.solar and plant.latitude is not None and None in facing:
        found.append(
            "Unless pv.tilt_deg and pv.azimuth_deg say otherwise, the panels are tilted at the "
            "latitude and face the equator."
        )
    elif not plant.solar and not fleet.assets and config.wind.hub_height_m is None:
        found.append("The weather's wind is taken to be that at the hub; set wind.hub_height_m.")
    return found


def without_coordinates(sources: list[Source]) -> list[str]:
    if sources[0].plant.latitude is not None:
        return []
    effects = "no weather can be fetched for it"
    if any(source.plant.solar for source in sources):
        effects += ", and where the sun's path is needed it is that over flat panels at the equator"
    return [f"The site has no coordinates, so {effects}; set latitude and longitude."]


def assumptions(source: Source, climate: Climate, outlook: Outlook) -> list[str]:
    label = source.plant.label
    found = _model_assumptions(source) if size(source.record) else []
    filled = (climate.filling.borrowed | climate.filling.replayed).mean()
    if filled >= 0.01 and climate.filling.replayed.mean() <= 0.1:
        found.append(f"{filled:.1%} of the {label} weather years is filled in from other days.")
    downscaled_hours = column(climate.weather, "downscaled")
    if (downscaled_hours > 0).mean() > 0.05:
        even = source.plant.solar and (downscaled_hours > 7 * 24).mean() > 0.5
        flaw = " They hide dull days, so any storage is sized too small." * bool(even)
        found.append(
            f"Hourly {label} output is made up from daily or monthly means.{flaw} "
            "Add hourly weather."
        )
    if not source.assumed and np.isnan(climate.weather["resource"]).mean() > 0.5:
        found.append(
            f"With no weather beside it, {label} climatology is the measured power, stops included."
        )
    if not outlook.calibrated:
        found.append(
            f"The {label} forecast's band is assumed until the site has some weeks of SCADA "
            "beside weather or past forecasts."
        )
    return found

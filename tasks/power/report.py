"""One technology's models and yields, as the plan and later stages take them."""

import hashlib
from datetime import date

import numpy as np
import polars as pl

from schemas.plan.power import PowerModel
from tasks.plant.calendar import HOURS_PER_YEAR, year_and_hour
from tasks.power.forecast.climate import Climate
from tasks.power.models.selection import Card, Errors
from tasks.power.source import PowerSource
from tasks.power.tables import column, moment, to_bytes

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


def _date(time_s: int | None) -> date | None:
    return None if time_s is None else moment(time_s).date()


def _pct(total: float, rows: int) -> float | None:
    return round(100 * total / rows, 3) if rows else None


def _power_model(source: PowerSource, card: Card, climate: Climate) -> PowerModel:
    standings = source.trained.standings
    recent = source.trained.recent.get(card.name, Errors())
    errors = card.errors + recent
    tensors = standings.models[card.name].tensors
    content = to_bytes(tensors) if tensors else f"({card.name!r}, {source.plant.key})".encode()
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
        annual_kwh_per_kw=None if years is None else round(years.mean() * HOURS_PER_YEAR, 1),
        note=standings.note if champion else "",
    )


def power_models(source: PowerSource, climate: Climate) -> list[PowerModel]:
    return [_power_model(source, card, climate) for card in source.trained.standings.cards]


def yields(source: PowerSource, climate: Climate, labels: list[int]) -> list[pl.DataFrame]:
    weather = dict(climate.weather)
    # Irradiance that was inferred from a stated PV yield is not known weather.
    inferred = np.isfinite(column(weather, "given")) & np.isnan(column(weather, "irradiance_w_m2"))
    weather[source.plant.resource] = np.where(inferred, np.nan, weather["resource"])
    shared = {
        "weather_year": np.repeat(labels, HOURS_PER_YEAR),
        "hour": np.tile(np.arange(HOURS_PER_YEAR), len(labels)),
        **{name: column(weather, name).round(3) for name in _WEATHER},
    }
    return [
        pl.DataFrame(shared | {"kw_per_kw": years.ravel().round(6)}, nan_to_null=True)
        .with_columns(
            technology=pl.lit(source.plant.technology),
            model=pl.lit(name),
            champion=name == source.trained.standings.champion,
        )
        .select(YIELDS_SCHEMA.names())
        for name, years in climate.outputs.items()
    ]


def climate_source(source: PowerSource, climate: Climate) -> str:
    if source.assumed:
        return "an assumed climate"
    weather = climate.weather
    if weather["typical"].mean() > 0.5:
        return "a typical year"
    years = np.unique(year_and_hour(weather["time"])[0][~climate.filling.borrowed])
    span = f"{years[0]}" + (f"–{years[-1]}" if len(years) > 1 else "")
    if np.isnan(weather["resource"]).mean() > 0.5:
        return f"measured power, {span}"
    if np.isnan(source.observed["resource"]).all():
        return f"the site's own sensors, {span}"
    return f"weather of {span}" + (", corrected to the site" if source.correction else "")

"""What the plan warns of, and declares as assumed, about models and forecasts."""

from collections.abc import Iterator

import numpy as np

from schemas.base import Note
from schemas.plan.power import ForecastScore
from schemas.wording import asset_setting
from tasks.plant.calendar import DAY_S, HOUR_S, YEAR_DAYS
from tasks.power import siting
from tasks.power.forecast.climate import Climate
from tasks.power.forecast.outlook import Outlook
from tasks.power.inputs.flags import cut_out_seen_m_s
from tasks.power.inputs.throttling import looks_throttled
from tasks.power.models.selection import Errors
from tasks.power.source import PowerSource
from tasks.power.tables import column, moment, size

_DAYS_TO_SHOW_DRIFT = 7
_LEAST_DRIFT_PER_KW = 0.005
_FORTNIGHT_OF_DAYLIGHT_HOURS = 14 * 12
_LEAST_COVERAGE_PCT = 55
_MOST_REPLAYED = 0.1


def _model_drift(source: PowerSource) -> Iterator[Note]:
    standings = source.trained.standings
    tested = next(card for card in standings.cards if card.name == standings.champion).errors
    recent = source.trained.recent.get(standings.champion, Errors())
    first_s, last_s = recent.first or 0, recent.last or 0
    if not tested.rows or last_s - first_s < _DAYS_TO_SHOW_DRIFT * DAY_S:
        return
    limit = source.context.config.power.drift_error_ratio * tested.mean_absolute
    if recent.mean_absolute > max(limit, tested.mean_absolute + _LEAST_DRIFT_PER_KW):
        yield Note(
            code="power_model_drifted",
            text=f"The {source.plant.label} power model has drifted: it is off by "
            f"{recent.mean_absolute:.1%} of the rating since {moment(first_s).date()}, against "
            f"{tested.mean_absolute:.1%} when tested. Check the sensors and the assets.",
        )


def forecast_drifts(scores: list[ForecastScore]) -> Iterator[Note]:
    for score in scores:
        if score.horizon != "day 1" or score.hours < _FORTNIGHT_OF_DAYLIGHT_HOURS:
            continue
        if score.coverage_pct < _LEAST_COVERAGE_PCT:
            how = f"its P10–P90 band held {score.coverage_pct:.0f}% of past hours, not 80%"
        elif score.nmae_pct > 1.1 * score.climatology_nmae_pct + 0.5:
            how = (
                f"it was off by {score.nmae_pct:.1f}% a day ahead, "
                f"and climatology by only {score.climatology_nmae_pct:.1f}%"
            )
        else:
            continue
        text = f"The {score.quantity} forecast has drifted: {how}."
        yield Note(code="forecast_drifted", text=text)


def _throttling(source: PowerSource) -> Iterator[Note]:
    plant, hours, found = source.plant, source.trained.hours, source.trained.throttling
    cause = "A full battery or a ban on export"
    if found.without_light:
        yield Note(
            code="throttled_without_weather",
            setting="weather.history",
            text=f"{cause} throttles the panels, and with no irradiance on record their yield is "
            "taken as metered, which is too low. Add those days' weather, or set weather.history.",
        )
    elif len(found.hours_s):
        made, possible = (np.nansum(np.maximum(hours[name], 0)) for name in ("power", "healthy"))
        yield Note(
            code="panels_throttled",
            setting="pv.throttled",
            text=f"{cause} throttles the panels, which gave {made / possible:.0%} of what they "
            "could. Their yield is learnt from the hours in which they ran freely. If nothing "
            "holds them down, set pv.throttled = false.",
        )
    elif (
        plant.solar
        and plant.panels.throttled is None
        and "resource" in hours
        and looks_throttled(hours | {"power": hours["healthy"]}, plant)
    ):
        yield Note(
            code="panels_may_be_throttled",
            setting="pv.throttled",
            text="On bright days the panels fall far below their morning's performance, and "
            f"their yield is taken as metered. If {cause.lower()} throttles them, set "
            "pv.throttled = true; if not, false.",
        )


def warnings(source: PowerSource, climate: Climate) -> Iterator[Note]:
    plant, trained = source.plant, source.trained
    yield from _model_drift(source)
    yield from siting.warnings(source)
    if not plant.panels.throttled or trained.throttling.without_light:
        yield from _throttling(source)
    for growth in trained.growths:
        asset, day = trained.assets[growth.asset].id, moment(growth.time_s + DAY_S / 2).date()
        yield Note(
            code="output_stepped_up",
            setting=asset_setting(asset, "commissioned"),
            text=f"{asset} has given {growth.factor - 1:.0%} more since {day}, and the forecast is "
            f"for it as it is now. If it was enlarged or replaced, set "
            f"{asset_setting(asset, 'commissioned')} and its rated_kw.",
        )
    # No model learns the cut-out speed, so say when the SCADA shows another.
    anemometers = trained.on_site and not plant.solar
    if anemometers and (seen := cut_out_seen_m_s(trained.hours, plant.curve)):
        yield Note(
            code="other_cut_out_speed",
            setting="wind.cut_out_m_s",
            text=f"The turbines are seen to run up to about {seen:.0f} m/s, but the power models "
            f"stop them at {plant.curve.cut_out_m_s:g} m/s. Set wind.cut_out_m_s.",
        )
    clock_s = np.abs(np.nan_to_num(column(trained.hours, "clock_error_s")))
    if (wrong := clock_s > HOUR_S / 2).sum() > _FORTNIGHT_OF_DAYLIGHT_HOURS:
        yield Note(
            code="logger_clock_off",
            setting="files.timezone",
            text=f"The PV logger's clock is {np.median(clock_s[wrong]) / HOUR_S:.0f} h off the "
            f"weather's in {wrong.mean():.0%} of the record. The power models allow for it; "
            "check the files' time zone and daylight saving.",
        )
    if source.assumed and source.installed_kw:
        sky = "a half-clear sky" if plant.solar else "a mean wind of 6.5 m/s"
        yield Note(
            code="assumed_climate",
            setting="weather.history",
            text=f"There is neither weather nor SCADA for {plant.label}, so its climatology "
            f"assumes {sky}. Add a weather file, or set weather.history.",
        )
    elif (replayed := climate.filling.replayed.mean()) > _MOST_REPLAYED:
        yield Note(
            code="short_weather_record",
            setting="weather.history",
            text=f"Yearly {plant.label} figures are rough: they rest on only "
            f"{YEAR_DAYS * (1 - replayed):.0f} days of the year, and repeat the nearest days for "
            "the rest. Add a year of weather.",
        )


def _model_assumptions(source: PowerSource) -> Iterator[Note]:
    plant, trained = source.plant, source.trained
    if np.isfinite(column(source.record, "given")).any():
        text = "PV output per kW is taken as the weather file states it."
        yield Note(code="stated_pv_yield", text=text)
        return
    if np.isnan(source.record["resource"]).all():
        return
    if "ann" not in trained.standings.models:
        scaled = f", scaled by {source.gain:.2f} to the measured energy" * (source.gain != 1)
        yield Note(
            code="untested_power_model",
            setting=plant.technology,
            text=f"The {plant.label} power model is untested and follows the data sheet in "
            f"[{plant.technology}]{scaled}: training needs four days of hourly or finer SCADA "
            "beside weather.",
        )
    yield from siting.assumptions(source)


def assumptions(source: PowerSource, climate: Climate, outlook: Outlook) -> Iterator[Note]:
    label, filling = source.plant.label, climate.filling
    if size(source.record):
        yield from _model_assumptions(source)
    if source.plant.panels.throttled and not source.trained.throttling.without_light:
        yield from _throttling(source)
    filled = (filling.borrowed | filling.replayed).mean()
    if filled >= 0.01 and filling.replayed.mean() <= _MOST_REPLAYED:
        text = f"{filled:.1%} of the {label} weather years is filled in from other days."
        yield Note(code="weather_gaps_filled", text=text)
    downscaled_hours = column(climate.weather, "downscaled")
    if (downscaled_hours > 0).mean() > 0.05:
        even = source.plant.solar and (downscaled_hours > 7 * 24).mean() > 0.5
        flaw = " They hide dull days, so any storage is sized too small." * bool(even)
        yield Note(
            code="weather_downscaled",
            setting="weather.history",
            text=f"Hourly {label} output is made up from daily or monthly means.{flaw} "
            "Add hourly weather.",
        )
    if not source.assumed and np.isnan(climate.weather["resource"]).mean() > 0.5:
        yield Note(
            code="climate_from_power",
            setting="weather.history",
            text=f"With no weather beside it, {label} climatology is the measured power, "
            "stops included.",
        )
    if not outlook.calibrated:
        yield Note(
            code="assumed_forecast_band",
            text=f"The {label} forecast's band is assumed until the site has some weeks of SCADA "
            "beside weather or past forecasts.",
        )


def of_site(sources: list[PowerSource]) -> Iterator[Note]:
    config = sources[0].context.config
    if not sources[0].context.assets:
        each = " of each technology" * (len(sources) > 1)
        text = f"No asset is on record, so the forecast is for {config.rated_kw:,g} kW{each}"
        yield Note(code="no_assets", setting="rated_kw", text=f"{text} (rated_kw).")
    if config.latitude is None:
        effects = "no weather can be fetched for it"
        if any(source.plant.solar for source in sources):
            effects += (
                ", and where the sun's path is needed it is that over flat panels at the equator"
            )
        text = f"The site has no coordinates, so {effects}; set latitude and longitude."
        yield Note(code="no_coordinates", setting="latitude", text=text)

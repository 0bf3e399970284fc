"""What a yield from weather takes on trust about place and equipment, and what looks wrong."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from schemas.base import Note
from tasks.plant.calendar import HOUR_S
from tasks.power.forecast.climate import YEAR_TIME
from tasks.power.inputs import sun
from tasks.power.inputs.weather import usual_height_m
from tasks.power.source import PowerSource
from tasks.power.tables import column
from tasks.power.technology import Equipment

_POLEWARD_DEG = 60
_LEAST_LOSS = 0.08
_LOWEST_LARGE_HUB_M = 30
_LARGE_TURBINE_KW = 100


def _facing_the_pole(plant: Equipment) -> Iterator[Note]:
    (_, facing), north = plant.plane_deg, (plant.latitude or 0) >= 0
    equator = 180 if north else 0
    if plant.latitude is None or abs((facing - equator) % 360 - 180) > _POLEWARD_DEG:
        return
    turned = replace(plant, panels=plant.panels.model_copy(update={"azimuth_deg": equator}))
    time = YEAR_TIME + HOUR_S // 2
    own, best = (sun.typical_on_panels_w_m2(time, each).sum() for each in (plant, turned))
    if own < (1 - _LEAST_LOSS) * best:
        yield Note(
            code="panels_face_the_pole",
            setting="pv.azimuth_deg",
            text=f"With pv.azimuth_deg = {facing:g} the panels face the pole, which costs "
            "much of their yield. It counts clockwise from north: if they face "
            f"{'south' if north else 'north'}, set it to {equator}.",
        )


def _wind_height(source: PowerSource) -> Iterator[Note]:
    config, weather = source.context.config, source.weather
    hub_m, tables = config.wind.hub_height_m, (weather.observed, weather.typical)
    heights = np.concatenate(
        [column(t, "wind_height_m")[np.isfinite(column(t, "wind_speed_m_s"))] for t in tables]
    )
    if len(heights) and np.isnan(heights).mean() > 0.5:
        hub = f" at {hub_m:g} m" if hub_m else ""
        yield Note(
            code="unknown_wind_height",
            setting="files.wind_height_m",
            text=f"The weather does not say at what height its wind blows, so it is taken as the "
            f"hub's{hub}. Wind at 10 m may give half the yield. Set wind_height_m in the file's "
            f"[[files]] rule{'' if hub_m else ', and wind.hub_height_m'}.",
        )
        return
    height_m = usual_height_m(*tables) or np.inf
    if not hub_m and config.rated_kw >= _LARGE_TURBINE_KW and height_m < _LOWEST_LARGE_HUB_M:
        clause = f"The wind at {height_m:g} m is taken as the hub's, which understates the yield"
        yield Note.settled_by("wind.hub_height_m", "wind_below_the_hub", clause)


def warnings(source: PowerSource) -> Iterator[Note]:
    plant = source.plant
    if not plant.solar:
        if not source.trained.assets:
            yield from _wind_height(source)
        return
    yield from _facing_the_pole(plant)
    if plant.tracks and plant.latitude is None and not source.trained.on_site:
        clause = "Without coordinates the trackers gain nothing over flat panels"
        yield Note.settled_by("latitude", "tracker_without_coordinates", clause)


def _wind_assumptions(source: PowerSource) -> Iterator[Note]:
    config = source.context.config
    if not config.wind.hub_height_m:
        clause = "The weather's wind is taken to be that at the hub"
        yield Note.settled_by("wind.hub_height_m", "assumed_hub_height", clause)
    if config.elevation_m is None and np.isnan(column(source.record, "pressure_hpa")).mean() > 0.5:
        clause = (
            "With no pressure on record the air is taken to be that at sea level, though each "
            "1,000 m of elevation costs about 7% of the wind yield"
        )
        yield Note.settled_by("elevation_m", "assumed_sea_level", clause)
    if "losses_fraction" not in config.wind.model_fields_set:
        clause = "The wind yield is gross, with nothing lost to wakes or wiring"
        yield Note.settled_by("wind.losses_fraction", "no_wind_losses", clause)


def assumptions(source: PowerSource) -> Iterator[Note]:
    plant, panels = source.plant, source.plant.panels
    if not (plant.solar or source.trained.assets):
        yield from _wind_assumptions(source)
    if not plant.solar or source.trained.on_site or plant.latitude is None or plant.tracks:
        return
    if None in (panels.tilt_deg, panels.azimuth_deg):
        yield Note(
            code="assumed_orientation",
            setting="pv.tilt_deg" if panels.tilt_deg is None else "pv.azimuth_deg",
            text="Unless pv.tilt_deg and pv.azimuth_deg say otherwise, the panels are tilted at "
            "the latitude and face the equator.",
        )

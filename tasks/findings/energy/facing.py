"""Panels that face another way than the site's: as `site.toml` says, or as their output shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.power.inputs import sun
from tasks.power.tables import ratio
from tasks.power.technology import Equipment

Plane = tuple[float | None, float | None]
"""Tilt and azimuth in degrees. None is the site's."""

_CANDIDATES: list[Plane] = [(5, None), *product((15, 30, 45), range(0, 360, 30))]
_CLEARNESS = np.linspace(0, 0.9, 7)
_LIT_W_M2 = 50
_FEWEST_HOURS, _MOST_HOURS = 60, 1200
_LEAST_ERROR = 0.04
_ERROR_LEFT = 0.6


@dataclass(frozen=True)
class Sky:
    """Horizontal irradiance at some instants, such as the middles of hours."""

    time: IntArray
    ghi_w_m2: FloatArray
    plant: Equipment

    @classmethod
    def behind(cls, time: IntArray, on_panels_w_m2: FloatArray, plant: Equipment) -> "Sky":
        """The sky that puts this light on the site's plane."""
        skies = _CLEARNESS[:, None] * sun.above_atmosphere_w_m2(time, plant)
        lit = np.maximum.accumulate([cls(time, ghi, plant).on((None, None)) for ghi in skies])
        upper = np.clip((lit < on_panels_w_m2).sum(axis=0), 1, len(skies) - 1)
        hour = np.arange(len(time))
        low, high = lit[upper - 1, hour], lit[upper, hour]
        beyond = np.minimum(ratio(on_panels_w_m2 - low, high - low, 0.0), 1)
        return cls(time, skies[upper - 1, hour] + beyond * skies[1], plant)

    def on(self, plane: Plane) -> FloatArray:
        given = zip(("tilt_deg", "azimuth_deg"), plane, strict=True)
        panels = self.plant.panels.model_copy(update={k: v for k, v in given if v is not None})
        light = {"ghi_w_m2": self.ghi_w_m2}
        return sun.on_panels_w_m2(self.time, light, replace(self.plant, panels=panels))


def _misfits(output: FloatArray, lights: FloatArray) -> FloatArray:
    """For each row of light, the error of the output's course, whatever its level."""
    known = np.isfinite(output)
    output, lights = output[known], lights[:, known]
    gains = ratio(np.full(len(lights), output.sum()), lights.sum(axis=1), 0.0)
    return np.abs(gains[:, None] * lights - output).sum(axis=1) / output.sum()


def _learnt(
    time: IntArray, light: FloatArray, outputs: FloatArray, plant: Equipment
) -> list[Plane | None]:
    hours = np.flatnonzero(light > _LIT_W_M2)
    hours = hours[:: len(hours) // _MOST_HOURS + 1]
    outputs, light = outputs[:, hours], light[hours]
    misfits = {
        asset: _misfits(output, light[None])[0]
        for asset, output in enumerate(outputs)
        if np.sum(output > 0) >= _FEWEST_HOURS
    }
    planes: list[Plane | None] = [None] * len(outputs)
    if odd := [asset for asset, misfit in misfits.items() if misfit > _LEAST_ERROR]:
        sky = Sky.behind(time[hours], light, plant)
        lights = np.array([sky.on(plane) for plane in _CANDIDATES])
        for asset in odd:
            errors = _misfits(outputs[asset], lights)
            if errors.min() < _ERROR_LEFT * misfits[asset]:
                planes[asset] = _CANDIDATES[int(errors.argmin())]
    return planes


def turned_light(
    time: IntArray,
    light: FloatArray,
    outputs: FloatArray,
    stated: Sequence[Plane],
    plant: Equipment,
) -> tuple[FloatArray, list[Plane | None]]:
    """The light on each asset over `light`, that on the site's plane; and the planes that differ.

    `outputs` are by asset and time, and NaN where an asset did not run freely.
    """
    # A lone asset's odd day may as well be a full battery or a wrong clock.
    learnt = _learnt(time, light, outputs, plant) if len(outputs) > 1 else [None]
    planes = [
        own if own != (None, None) else seen for own, seen in zip(stated, learnt, strict=True)
    ]
    shares, lit = np.ones(outputs.shape), light > 0
    if any(planes) and lit.any():
        sky = Sky.behind(time[lit], light[lit], plant)
        usual = sky.on((None, None))
        for plane in {each for each in planes if each}:
            same = np.array([each == plane for each in planes])
            shares[np.ix_(same, lit)] = np.clip(ratio(sky.on(plane), usual, 1.0), 0.05, 8)
    return shares, planes

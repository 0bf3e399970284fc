"""The calibration that one night hands to the next."""

import hashlib
from datetime import date

import numpy as np

from schemas.base import Record
from schemas.wording import significant
from tasks.maintenance.policies.health_state.simulation.model import Rule
from tasks.maintenance.policies.health_state.simulation.weather import KWH_PER_KW, RAIN_CHANCE
from tasks.maintenance.policies.health_state.site.reading import Site

ARTIFACT = "life_cycle.health_state"
_KEPT_DAYS = 90
_DRIFT_FRACTION = 0.15
_SETTINGS = {"health_state", "economics", "components", "seed", "maintenance"}


class Calibration(Record):
    made_on: date
    fingerprint: str
    """Of the settings, the assets and the kind of each law."""
    inputs: list[float]
    """The fitted numbers that it was made for."""
    scales_days: dict[int, float]
    factors: list[float]
    misses: list[float]
    """By element: simulated over expected failures."""
    calendar: tuple[Rule, ...] | None = None
    """The best fixed calendar, where the site states none."""

    def suits(self, site: Site) -> bool:
        return (
            0 <= (site.context.as_of - self.made_on).days <= _KEPT_DAYS
            and self.fingerprint == fingerprint(site)
            and np.allclose(inputs(site), self.inputs, rtol=_DRIFT_FRACTION, atol=1e-9)
        )


def fingerprint(site: Site) -> str:
    models = [law.model for law in site.laws.values()]
    parts = (
        site.context.config.model_dump_json(include=_SETTINGS),
        [(asset.id, asset.rated_kw, asset.commissioned) for asset in site.assets],
        [(m.component, m.mode, m.wears_out, m.units_per_asset) for m in models],
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def inputs(site: Site) -> list[float]:
    weather = site.climate.years.mean(axis=(0, 2))
    numbers = [
        site.climate.soiling_per_day,
        site.cleaning_costs.sum(),
        site.context.prices.visit,
        weather[KWH_PER_KW],
        weather[RAIN_CHANCE],
    ]
    for law in site.laws.values():
        model = law.model
        numbers += [model.shape, law.site_failures[0], 1 + model.failure_restoration]
        numbers += map(site.context.prices.own_cost, (model.corrective, model.preventive))
        numbers += [model.corrective.downtime_hours]
    return [significant(number, 6) for number in numbers]

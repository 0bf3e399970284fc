"""Lay a site out as blocks and transformers, in the state that it is in today."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from schemas.base import DAYS_PER_YEAR
from schemas.errors import ConfigError
from schemas.plan.hazard import Job
from tasks.arrays import FloatArray, IntArray
from tasks.maintenance.policies.health_state.simulation import model
from tasks.maintenance.policies.health_state.simulation.model import (
    ELEMENTS,
    TRANSFORMER,
    Dust,
    Element,
    PvPlant,
    UnitState,
    Work,
    wear_of,
)
from tasks.maintenance.policies.health_state.simulation.modes import (
    MODE_COUNTS,
    MODES,
    mean_lost_hours,
)
from tasks.maintenance.policies.health_state.simulation.weather import (
    RAIN_CHANCE,
    STEADY,
    STRESS_OF,
)
from tasks.maintenance.policies.health_state.site import laws
from tasks.maintenance.policies.health_state.site.laws import DRAWS, Law
from tasks.maintenance.policies.health_state.site.reading import Site
from tasks.plant.calendar import YEAR_DAYS, day_of_year
from tasks.plant.life import discount_factors

MOST_BLOCKS_PER_ASSET = 256
_BETA_WEIGHT = 34.0
"""Alpha plus beta of the published restoration law."""
_PUBLISHED_RESTORATION = 30 / _BETA_WEIGHT
_PUBLISHED_MAINTENANCE_LIMIT = 0.9
_ABSENT = Element(STEADY, 0.0, 0.0, 0.0, 0.0, 0.0, published_curve=False)


class Blocks:
    """Which asset each simulated unit belongs to, and how many real units it stands for."""

    def __init__(self, site: Site) -> None:
        self.site, self.settings = site, site.context.config.health_state
        inverters = site.laws.get(ELEMENTS.index("inverter"))
        per_asset = self.settings.blocks_per_asset or min(
            inverters.model.units_per_asset if inverters else 1, MOST_BLOCKS_PER_ASSET
        )
        self.asset_of_block = np.repeat(np.arange(len(site.assets)), per_asset)
        self.block_kw = site.rated_kw[self.asset_of_block] / per_asset
        blocks = len(self.block_kw)
        transformers = self.settings.transformers or min(self._real_units(TRANSFORMER), blocks)
        if transformers > blocks:
            raise ConfigError(
                f"{site.context.site.config_file}: health_state.transformers is {transformers}, "
                f"but the site has {blocks} blocks. Lower it, or set health_state.blocks_per_asset."
            )
        self.first_block = model.even_groups(blocks, max(transformers, 1))
        self.published = self.settings.failure_curve == "published"
        usual_quality = _PUBLISHED_RESTORATION if self.published else 1.0
        quality = self.settings.restoration_fraction or usual_quality
        self.work = Work(
            _BETA_WEIGHT * quality,
            _BETA_WEIGHT * (1 - quality),
            self.settings.detection_probability,
            self.settings.palliative_fraction,
            self.settings.minimum_spacing_days,
        )
        self.fresh_wear = wear_of(quality)

    def _real_units(self, element: int) -> int:
        law = self.site.laws.get(element)
        return law.model.units_per_asset * len(self.site.assets) if law else 0

    def assets_of(self, element: int) -> IntArray:
        if element == TRANSFORMER:
            return self.asset_of_block[self.first_block[:-1]]
        return self.asset_of_block

    def lot(self, element: int) -> float:
        """The hazard model's units in one simulated unit."""
        return self._real_units(element) / len(self.assets_of(element))

    def health_scale_days(self, element: int) -> float:
        """The age at which a unit has gained a wear of 1."""
        site, law, lot = self.site, self.site.laws[element], self.lot(element)
        if self.published:
            return laws.published_scale_days(law, lot)
        ratio = (
            self._costs(element, law)["preventive_cost"] / lot / max(site.repair_cost(law), 1e-9)
        )
        return laws.health_scale_days(law, ratio, site.age_days + law.days)

    def _planned_cost(self, job: Job, element: int, jobs_together: int) -> float:
        """With its share of a visit, which a day of such jobs fills if there are enough."""
        site, lot = self.site, self.lot(element)
        days = job.crew_hours * lot / site.context.config.planning.crew_hours_per_day
        visits = max(min(days, max(lot, 1.0)), 1 / jobs_together)
        return site.context.prices.own_cost(job) * lot + site.context.prices.visit * visits

    def _costs(self, element: int, law: Law) -> dict[str, float]:
        jobs, units = law.model, len(self.assets_of(element))
        # One round inspects every element that the site's timetables give the same interval.
        together = 1
        for timetable in filter(None, (self.settings.calendar, self.settings.warranty)):
            intervals = [getattr(timetable, ELEMENTS[e]).inspect_every_days for e in self.site.laws]
            if own := getattr(timetable, ELEMENTS[element]).inspect_every_days:
                together = max(together, intervals.count(own))
        return {
            "inspection_cost": self._planned_cost(jobs.inspection, element, units * together),
            "preventive_cost": self._planned_cost(jobs.preventive, element, units),
            "corrective_cost": self.site.repair_cost(law),
        }

    def elements(self, element: int, scale_days: float) -> list[Element]:
        """One for the best law, then one for each draw."""
        law, lot = self.site.laws[element], self.lot(element)
        jobs = law.model
        reach = jobs.output_share_per_unit * jobs.units_per_asset
        stated = element == TRANSFORMER and self.settings.transformers is not None
        taken = reach if stated else reach / lot
        impact = min(taken, 1.0)
        lost_hours = jobs.corrective.downtime_hours * taken
        base = Element(
            stress=STRESS_OF[element],
            wear_rate=2 / scale_days**2,
            **self._costs(element, law),  # type: ignore[arg-type]
            maintenance_limit=_PUBLISHED_MAINTENANCE_LIMIT,
            halts=jobs.wears_out and lot <= 1 and impact > 0.5,
            duration_scale=lost_hours / max(mean_lost_hours(element) * impact, 1e-12),
            impact=impact,
            inspection_outage_days=self.site.planned_outage_days(jobs.inspection) * reach,
            preventive_outage_days=self.site.planned_outage_days(jobs.preventive) * reach,
        )
        if self.published:
            faster = law.failures_per_unit / max(law.failures_per_unit[0], 1e-12)
            return [replace(base, wear_rate=base.wear_rate * ratio**2) for ratio in faster]
        base = replace(
            base,
            published_curve=False,
            failure_restoration=jobs.failure_restoration / max(lot, 1.0),
            # A unit shows defects once it has passed its characteristic life.
            maintenance_limit=math.exp(-1 - self.fresh_wear) if jobs.wears_out else 0.0,
        )
        curves = laws.fitted_curves(law, scale_days, self.fresh_wear, lot)
        return [
            replace(base, odds_scale=odds, odds_exponent=exponent)
            for odds, exponent in zip(*curves, strict=True)
        ]

    def ages_days(self, element: int) -> FloatArray:
        """By asset. Under the published curve every failure renews, whatever the law says."""
        site, law = self.site, self.site.laws[element]
        if not self.published:
            return law.ages_days
        as_of, ages = site.context.as_of, []
        for asset, age in zip(site.assets, law.ages_days, strict=True):
            failed = site.context.done.latest(asset.id, law.model.component, "failure")
            ages.append(min(age, (as_of - failed).days) if failed else age)
        return np.array(ages, dtype=np.float64)

    def stress_sums(self, element: int) -> FloatArray:
        """By asset: Σ stress × age over the days since its restoration, in the weather it had."""
        site, row, ages = self.site, STRESS_OF[element], self.ages_days(element)
        anomalies = site.history.stress_anomalies[row]
        if row in site.climate.steady_stresses:
            anomalies = np.ones_like(anomalies)
        stress = np.resize(site.usual_weather[row, ::-1], len(anomalies)) * anomalies
        ago = np.arange(len(stress))
        return np.array([(stress * np.maximum(age - ago, 0)).sum() for age in ages])

    def units(self, element: int, wear_rate: float) -> list[UnitState]:
        site, law = self.site, self.site.laws[element]
        as_of, done, by_asset = site.context.as_of, site.context.done, []
        sums, ages = self.stress_sums(element), self.ages_days(element)
        for place, asset in enumerate(site.assets):
            restored = done.renewed(law.parts[place], asset.commissioned) or asset.commissioned
            inspected = done.inspected(asset.id, law.model.component) or asset.commissioned
            by_asset.append(
                UnitState(
                    wear=self.fresh_wear + wear_rate * sums[place],
                    age_days=ages[place],
                    days_since_restored=max((as_of - restored).days, 0),
                    days_since_inspected=max((as_of - inspected).days, 0),
                    exposure=law.exposures[place],
                )
            )
        units = [by_asset[place] for place in self.assets_of(element)]
        return units + [UnitState()] * (len(self.block_kw) - len(units))


def _soiling(site: Site) -> list[Dust]:
    context, climate = site.context, site.climate
    lowest = 1 - context.config.health_state.max_soiling_pct / 100
    washes_per_day = max(site.usual_weather[RAIN_CHANCE].mean(), 1 / YEAR_DAYS)
    dry_days, since_cleaned = [], []
    for asset, dirt in zip(site.assets, site.dirt, strict=True):
        days = max((context.as_of - dirt.washed).days, 0)
        dry_days.append(days if dirt.is_current else min(days, 1 / washes_per_day))
        since_cleaned.append(max((context.as_of - (dirt.cleaned or asset.commissioned)).days, 0))
    # A crew spends an hour at each asset, and a contractor does the rest.
    visits = max(len(site.assets) / context.config.planning.crew_hours_per_day, 1.0)
    spread = np.exp(climate.soiling_spread * ndtri((np.arange(DRAWS) + 0.5) / DRAWS))
    return [
        Dust(
            loss_per_day=rate,
            cleaning_cost=site.cleaning_costs.sum() + context.prices.visit * visits,
            lowest_ratio=lowest,
            ratio=max(float(np.mean(np.exp(-rate * np.array(dry_days)))), lowest),
            days_since_cleaned=round(np.median(since_cleaned)),
        )
        for rate in climate.soiling_per_day * np.append(1.0, spread / spread.mean())
    ]


def build_plant(layout: Blocks, scales_days: Mapping[int, float]) -> PvPlant:
    """Before calibration. The first row of its laws is the best one, and the draws follow."""
    site, settings = layout.site, layout.settings
    days, blocks = site.horizon.days, len(layout.block_kw)
    elements, units = [], []
    for element in range(len(ELEMENTS)):
        if element in site.laws:
            elements.append(layout.elements(element, scales_days[element]))
            units.append(layout.units(element, elements[-1][0].wear_rate))
        else:
            elements.append([_ABSENT] * (DRAWS + 1))
            units.append([UnitState()] * blocks)
    ahead = np.arange(1.0, days + 1)
    ageing = model.ageing_curve(ahead, days, settings.end_of_life_health_fraction)
    return PvPlant(
        block_kw=layout.block_kw,
        first_block=layout.first_block,
        elements=model.table(list(zip(*elements, strict=True))),
        soiling=model.records(_soiling(site)),
        units=model.table(units),
        modes=MODES,
        mode_counts=MODE_COUNTS,
        work=layout.work,
        weather=site.climate.years,
        first_day_of_year=day_of_year(site.context.as_of),
        ageing=np.array([np.ones(days) if row == STEADY else ageing for row in STRESS_OF]),
        degradation=(1 - settings.panel_degradation_pct_per_year / 100) ** (ahead / DAYS_PER_YEAR),
        discount=discount_factors(days, site.context.config.economics.discount_rate_per_year),
    )


def _under(plant: PvPlant, rows: slice) -> PvPlant:
    elements, soiling = (table[rows].view(np.recarray) for table in (plant.elements, plant.soiling))
    return plant._replace(elements=elements, soiling=soiling)


def best_law(plant: PvPlant) -> PvPlant:
    return _under(plant, slice(1))


def drawn_laws(plant: PvPlant) -> PvPlant:
    return _under(plant, slice(1, None))

"""The cleanings that a policy asks for within a year."""

import math
from collections.abc import Iterator

import numpy as np

from schemas.plan.data import Asset
from schemas.plan.due import DueWork
from tasks.maintenance.policies.health_state.outlook import Outlook, next_on_grid
from tasks.maintenance.policies.health_state.simulation.model import (
    KWH_PER_KW,
    NEVER,
    RAIN_CHANCE,
    SOILING,
    YEAR_DAYS,
    wear_of,
)
from tasks.maintenance.policies.health_state.site.records import Dirt

_LIKELY_DRY = 0.5
"""A cleaning is listed once rain is unlikely to come first."""


def cleanings(outlook: Outlook) -> Iterator[Iterator[DueWork]]:
    """A series for each asset."""
    site = outlook.layout.site
    for asset, dirt, cost in zip(site.assets, site.dirt, site.cleaning_costs, strict=True):
        yield _series(outlook, asset, dirt, float(cost))


def _spell_days(outlook: Outlook) -> int:
    """The dry days in which clean panels reach the threshold."""
    rule, soiling = outlook.policy[SOILING], outlook.plant.soiling[0]
    if rule.restore_below <= soiling.lowest_ratio or soiling.loss_per_day == 0:
        return NEVER
    days = math.ceil(min(wear_of(rule.restore_below) / soiling.loss_per_day, NEVER))
    return max(days, outlook.plant.work.minimum_spacing_days)


def _days(outlook: Outlook, asset: Asset, dirt: Dirt) -> Iterator[tuple[int, int, bool]]:
    """Each with the dry days before it, and whether a warranty demands it."""
    every, spell = outlook.policy[SOILING].restore_every_days, _spell_days(outlook)
    rain = outlook.layout.site.usual_weather[RAIN_CHANCE]
    washed = outlook.day_of(dirt.washed)
    if dirt.is_current:
        dirty = max(washed + spell, 0)
    else:
        dirty = next_on_grid(washed + spell, spell)
        washed = dirty - spell
    past_is_known = dirt.is_current or outlook.layout.site.history.rain_is_current
    timer = outlook.timer_start(asset, dirt.cleaned, every)
    while (day := min(dirty, timer)) < outlook.days:
        unseen = np.arange(max(washed, 0) if past_is_known else washed, day) % YEAR_DAYS
        if day == timer or np.prod(1 - rain[unseen]) >= _LIKELY_DRY:
            yield day, max(day - washed, 0), day == timer
            timer = day + every
        washed, dirty = day, day + spell


def _series(outlook: Outlook, asset: Asset, dirt: Dirt, cost: float) -> Iterator[DueWork]:
    site, soiling, rule = outlook.layout.site, outlook.plant.soiling[0], outlook.policy[SOILING]
    per_hour = site.context.config.economics.crew_cost_per_hour
    crew_hours = min(1.0, cost / per_hour) if per_hour > 0 else 1.0
    rain = site.usual_weather[RAIN_CHANCE]
    sales = site.usual_weather[KWH_PER_KW] * asset.rated_kw * outlook.worth_per_kwh
    cycle_days = min(_spell_days(outlook), rule.restore_every_days)
    for day, dry_days, required in _days(outlook, asset, dirt):
        # What it wins until the next cleaning, or until rain would have done the same.
        ahead = np.arange(min(cycle_days, outlook.plant.days - day))
        dry_for = ahead + np.array([[0], [dry_days]])
        cleaned, left = np.maximum(np.exp(-soiling.loss_per_day * dry_for), soiling.lowest_ratio)
        dates = (day + ahead) % YEAR_DAYS
        gains = (cleaned - left) * sales[dates]
        why = f"dirt takes {1 - left[0]:.1%} of its output by then"
        if required:
            why = f"the warranty asks for cleaning every {rule.restore_every_days} days"
        elif rain.any():
            why += ", unless it rains"
        yield DueWork(
            asset=asset.id,
            component="soiling",
            action="clean",
            due=outlook.date_of(day),
            parts_cost=round(cost - crew_hours * per_hour, 2),
            crew_hours=round(crew_hours, 2),
            downtime_hours=0.0,
            output_share=0.0,
            avoided_cost=round(gains @ np.cumprod(1 - rain[dates]), 2),
            delay_cost_per_day=round(gains[0], 2),
            basis=site.climate.soiling_basis,
            why=why,
            required_by="warranty" if required else None,
        )

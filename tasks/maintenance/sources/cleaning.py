"""Cleanings of the panels: where the PV policy found that they pay, and where a warranty asks."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from schemas.plan.data import Asset
from schemas.plan.due import DueWork, WorkResult
from schemas.plan.life_cycle import CleaningRule, Dirt, LifeCycleResult
from tasks.context import StageContext
from tasks.plant.calendar import YEAR_DAYS, next_on_grid, timer_day

_LIKELY_DRY = 0.5
"""A cleaning is listed once rain is unlikely to come first."""
_NEVER = 1 << 30


def due_work(context: StageContext, so_far: Sequence[DueWork]) -> WorkResult:
    if (rule := context.result(LifeCycleResult).cleaning) is None:
        return WorkResult()
    assets = {asset.id: asset for asset in context.assets}
    series = (_series(context, rule, assets[dirt.asset], dirt) for dirt in rule.panels)
    return WorkResult(due=[job for jobs in series for job in jobs])


def _days(
    context: StageContext, rule: CleaningRule, asset: Asset, dirt: Dirt, end: int
) -> Iterator[tuple[int, int, bool]]:
    """Each with the dry days before it, and whether a warranty demands it."""
    every, spell = context.config.health_state.warranty.clean_every_days, rule.dry_days or _NEVER
    rain, washed = np.array(rule.rain_chance), (dirt.washed - context.as_of).days
    if dirt.is_current:
        dirty = max(washed + spell, 0)
    else:
        dirty = next_on_grid(washed + spell, spell)
        washed = dirty - spell
    past_is_known = dirt.is_current or rule.rain_is_current
    timer = timer_day(context.as_of, asset.commissioned, dirt.cleaned, every) if every else _NEVER
    while (day := min(dirty, timer)) < end:
        unseen = np.arange(max(washed, 0) if past_is_known else washed, day) % YEAR_DAYS
        if day == timer or np.prod(1 - rain[unseen]) >= _LIKELY_DRY:
            yield day, max(day - washed, 0), day == timer
            timer = day + (every or _NEVER)
        washed, dirty = day, day + spell


def _series(
    context: StageContext, rule: CleaningRule, asset: Asset, dirt: Dirt
) -> Iterator[DueWork]:
    settings, per_hour = context.config.health_state, context.prices.per_crew_hour
    every, days_left = settings.warranty.clean_every_days, context.plant.life("pv").days
    crew_hours = min(1.0, dirt.cleaning_cost / per_hour) if per_hour > 0 else 1.0
    rain, sales = np.array(rule.rain_chance), np.array(rule.sales_per_kw) * asset.rated_kw
    for day, dry_days, required in _days(context, rule, asset, dirt, min(YEAR_DAYS, days_left)):
        # What it wins until the next cleaning, or until rain would have done the same.
        ahead = np.arange(min(rule.dry_days or _NEVER, every or _NEVER, days_left - day))
        ratios = np.exp(-rule.loss_per_day * (ahead + np.array([[0], [dry_days]])))
        cleaned, left = np.maximum(ratios, 1 - settings.max_soiling_pct / 100)
        dates = (day + ahead) % YEAR_DAYS
        gains = (cleaned - left) * sales[dates]
        why = f"dirt takes {1 - left[0]:.1%} of its output by then"
        if required:
            why = f"the warranty asks for cleaning every {every} days"
        elif rain.any():
            why += ", unless it rains"
        yield DueWork(
            asset=asset.id,
            component="soiling",
            action="clean",
            due=context.as_of + timedelta(day),
            parts_cost=round(dirt.cleaning_cost - crew_hours * per_hour, 2),
            crew_hours=round(crew_hours, 2),
            output_share=0.0,
            avoided_cost=round(float(gains @ np.cumprod(1 - rain[dates])), 2),
            delay_cost_per_day=round(float(gains[0]), 2),
            basis=rule.basis,
            why=why,
            evidence=f"{'an assumed' if rule.basis == 'assumed' else 'the measured'} soiling rate",
            required_by="warranty" if required else None,
        ).every(max(YEAR_DAYS - day, day))

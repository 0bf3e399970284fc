"""The inspections and renewals that `health_state.warranty` demands of a PV plant."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from schemas.plan.data import Asset
from schemas.plan.due import Action, DueWork, WorkResult
from schemas.site.health_state import Intervals
from tasks.context import StageContext
from tasks.plant import renewal
from tasks.plant.calendar import YEAR_DAYS, timer_day
from tasks.plant.parts import Part, claim_to_govern, restoring_action
from tasks.plant.work import work_on


def due_work(context: StageContext, so_far: Sequence[DueWork]) -> WorkResult:
    planned = [work for work in so_far if work.origin == "policy" and not work.withheld]
    due: list[DueWork] = []
    for asset, unit in zip(context.assets, context.plant.units, strict=True):
        for name, intervals in context.config.health_state.warranty:
            modes = [p for p in unit.parts if p.model.component == name and p.model.mode != "trip"]
            if asset.technology == "pv" and modes and isinstance(intervals, Intervals):
                part = max(modes, key=lambda part: claim_to_govern(part.model))
                if every := intervals.inspect_every_days:
                    due += _series(context, asset, part, "inspect", every, planned)
                if every := intervals.restore_every_days:
                    due += _series(
                        context, asset, part, restoring_action(part.model), every, planned
                    )
    return WorkResult(due=due)


def _series(
    context: StageContext,
    asset: Asset,
    part: Part,
    action: Action,
    every: int,
    planned: Sequence[DueWork],
) -> Iterator[DueWork]:
    """The same work that the policy asks for anyway starts the interval again."""
    plant, done, as_of, model = context.plant, context.done, context.as_of, part.model
    if inspects := action == "inspect":
        last, units = done.inspected(asset.id, model.component), 0
    else:
        last, units = done.renewed(part, asset.commissioned), model.units_per_asset
    anyway = sorted(
        (w.due - as_of).days for w in planned if plant.part_of(w) is part and w.renews != inspects
    )
    day, born = timer_day(as_of, asset.commissioned, last, every), -part.age_days
    days_left, stakes = plant.life("pv").days, plant.stakes(part)
    while day < min(YEAR_DAYS, days_left):
        if anyway and anyway[0] <= day:
            day = anyway.pop(0)
        else:
            age_days = max(day - born, 0.0)
            yield work_on(
                part,
                action,
                as_of + timedelta(day),
                as_of,
                avoided_cost=round(
                    units * renewal.avoided_cost(stakes, age_days, days_left - day), 2
                ),
                delay_cost_per_day=round(units * renewal.delay_cost_per_day(stakes, age_days), 2),
                why=f"the warranty asks for it every {every} days",
                required_by="warranty",
            )
        day, born = day + every, day

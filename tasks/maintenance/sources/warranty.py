"""The inspections and renewals that `health_state.warranty` demands of a PV plant."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from schemas.plan.data import Asset
from schemas.plan.due import DueWork, WorkResult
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
                for inspects, every in (
                    (True, intervals.inspect_every_days),
                    (False, intervals.restore_every_days),
                ):
                    if every:
                        due += _series(context, asset, part, inspects, every, planned)
    return WorkResult(due=due)


def _series(
    context: StageContext,
    asset: Asset,
    part: Part,
    inspects: bool,
    every: int,
    planned: Sequence[DueWork],
) -> Iterator[DueWork]:
    """The same work that the policy asks for anyway starts the interval again."""
    plant, done, as_of, model = context.plant, context.done, context.as_of, part.model
    last = (
        done.inspected(asset.id, model.component)
        if inspects
        else done.renewed(part, asset.commissioned)
    )
    anyway = sorted(
        (w.due - as_of).days for w in planned if plant.part_of(w) is part and w.renews != inspects
    )
    day, born = timer_day(as_of, asset.commissioned, last, every), -part.age_days
    days_left, stakes, units = plant.life("pv").days, plant.stakes(part), model.units_per_asset
    while day < min(YEAR_DAYS, days_left):
        if anyway and anyway[0] <= day:
            day = anyway.pop(0)
        else:
            units_renewed, age_days = 0 if inspects else units, max(day - born, 0.0)
            yield work_on(
                part,
                "inspect" if inspects else restoring_action(model),
                as_of + timedelta(day),
                as_of,
                avoided_cost=round(
                    units_renewed * renewal.avoided_cost(stakes, age_days, days_left - day), 2
                ),
                delay_cost_per_day=round(
                    units_renewed * renewal.delay_cost_per_day(stakes, age_days), 2
                ),
                why=f"the warranty asks for it every {every} days",
                required_by="warranty",
            )
        day, born = day + every, day

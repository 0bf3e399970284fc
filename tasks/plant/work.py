"""A job on a part, as due work: what it takes, and what it rests on."""

from dataclasses import replace
from datetime import date
from typing import Any

from schemas.plan.due import Action, DueWork
from schemas.wording import counted
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.parts import Part


def work_on(part: Part, action: Action, due: date, as_of: date, **fields: Any) -> DueWork:
    """On all of the part's units. `fields` say why, and what it is worth."""
    model, inspects = part.model, action == "inspect"
    job, units = model.inspection if inspects else model.preventive, model.units_per_asset
    failures = counted(model.failures, "recorded failure")
    evidence = {
        "fitted": f"a failure law fitted to {failures}",
        "blended": f"a starting failure law updated with {failures}",
        "assumed": "an assumed failure law that the site's records do not yet test",
    }
    work = DueWork(
        asset=part.asset,
        component=model.component,
        mode=model.mode,
        action=action,
        due=max(due, as_of),
        parts_cost=round(job.parts_cost * units, 2),
        crew_hours=round(job.crew_hours * units, 2),
        downtime_hours=round(job.downtime_hours * units, 2),
        output_share=model.output_share_per_unit,
        failure_chance=part.risk.failure_30_days.value if part.risk else None,
        basis=model.basis,
        evidence=evidence[fields.get("basis", model.basis)],
        access="climb" if inspects and model.access == "lift" else model.access,
        spare_units=units if action == "replace" else 0,
    )
    days_ahead = (work.due - as_of).days
    age_days = 0.0 if inspects else part.age_days + days_ahead
    # Where the year holds one occurrence only, the next is at least the rest of the year away.
    return replace(work, **fields).every(max(age_days, YEAR_DAYS - days_ahead, days_ahead))

"""The what-if factors of `[maintenance]`, applied to the hazard models' jobs."""

from schemas.plan.hazard import HazardModel, Job
from schemas.site.maintenance import MaintenanceSettings


def with_factors(model: HazardModel, settings: MaintenanceSettings) -> HazardModel:
    corrective = Job(
        parts_cost=model.corrective.parts_cost * settings.corrective_cost_factor,
        crew_hours=model.corrective.crew_hours * settings.corrective_cost_factor,
        downtime_hours=model.corrective.downtime_hours * settings.corrective_time_factor,
    )
    parts_cost = model.preventive.parts_cost * settings.preventive_cost_factor
    preventive = model.preventive.model_copy(update={"parts_cost": parts_cost})
    return model.model_copy(update={"corrective": corrective, "preventive": preventive})

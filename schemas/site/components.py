"""One component's failure law and costs, in place of the catalogue's."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Access, Settings, Technology


class JobSettings(Settings):
    """One piece of work on one unit. Unset values come from the log or the catalogue."""

    parts_cost: float | None = Field(None, ge=0)
    """Parts and special equipment, such as a crane. Labour and lost energy come on top."""
    crew_hours: float | None = Field(None, ge=0, le=10_000)
    """Hours of one crew."""
    downtime_hours: float | None = Field(None, ge=0, le=10_000)
    """Hours for which the unit is down, waiting included."""


class ModeSettings(Settings):
    """One way in which a component fails."""

    shape: float | None = Field(None, ge=0.3, le=15)
    """Weibull shape: above 1 the hazard rises with age. The site's records update it."""
    scale_days: float | None = Field(None, ge=1, le=1e8)
    """Weibull scale of one unit: the age by which 63% have failed. The records update it."""
    published_law: Literal["izquierdo", "saad"] | None = None
    """Start from the law as printed in Izquierdo et al. or Sa'ad, where they give one."""
    prior_failures: float | None = Field(None, ge=0.25, le=1000)
    """How many failures the starting law is worth as evidence. Unset: 2, or 0.5 for a guess."""
    fixed: bool = False
    """Use the starting law as it is. If the records are far from it, nothing is ordered on it."""
    failure_restoration: float | None = Field(None, ge=0, le=1)
    """Share of its age that a unit loses when it fails and is repaired: 0 minimal, 1 perfect."""
    corrective: JobSettings = JobSettings()
    """The repair after a failure."""
    preventive: JobSettings = JobSettings()
    """A planned renewal."""
    inspection: JobSettings = JobSettings()
    """A look at its condition."""
    access: Access | None = None
    """What preventive work needs, and so which wind limit applies."""


class ComponentSettings(ModeSettings):
    """One component, in place of the catalogue's. Law and jobs here are its `major` mode's."""

    enabled: bool = True
    """False leaves the component out, such as the gearbox of a direct-drive turbine."""
    covered_by_log: bool = True
    """False where the logs would not show its failures, so that their silence is no evidence."""
    technology: Technology | None = None
    """On a hybrid site, the assets that this table is about. Unset: all that have the part."""
    units_per_asset: int | None = Field(None, ge=1, le=10_000_000)
    """How many one asset has. Laws and jobs are per unit."""
    output_share_per_unit: float | None = Field(None, ge=0, le=1)
    """Share of the asset's output that is lost while one unit is down."""
    failures_renew: bool | None = None
    """A failed unit is always replaced. Unset: as `hazard.failures_renew`."""
    repair_restoration: float | None = Field(None, ge=0, le=1)
    """Share of its age that a logged `repair` removes. Unset: fitted if possible, else 0.75."""
    modes: dict[str, ModeSettings] = {}
    """Its failure modes by name, such as `minor`."""

    @model_validator(mode="after")
    def _major_once(self) -> Self:
        major = self.modes.get("major", ModeSettings())
        for key, field in ModeSettings.model_fields.items():
            if field.default not in (getattr(self, key), getattr(major, key)):
                raise ValueError(f"`{key}` is also set under `modes.major`; keep one of the two")
        return self

    def mode(self, name: str) -> ModeSettings:
        """A mode's settings. The `major` mode's may stand here or under `modes.major`."""
        own = self.modes.get(name, ModeSettings())
        if name != "major":
            return own
        given = {
            key: getattr(self, key)
            for key, field in ModeSettings.model_fields.items()
            if getattr(self, key) != field.default
        }
        return own.model_copy(update=given)

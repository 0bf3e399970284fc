"""`site.toml`: the one file that an engineer edits."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Settings
from schemas.checked import TimeZoneName
from schemas.site.components import ComponentSettings
from schemas.site.currency import NEAR_THE_EURO, converted
from schemas.site.events import EventSettings
from schemas.site.expectations import ExpectationSettings
from schemas.site.files import FileRule
from schemas.site.findings import FindingsSettings
from schemas.site.hazard import HazardSettings
from schemas.site.health_state import HealthStateSettings
from schemas.site.maintenance import MaintenanceSettings
from schemas.site.opportunistic import OpportunisticSettings
from schemas.site.planning import PlanningSettings
from schemas.site.plant import AssetSettings, EconomicsSettings, PvSettings, WindSettings
from schemas.site.power import PowerSettings
from schemas.site.sizing import SizingSettings
from schemas.site.sources import Sources
from schemas.site.weather import WeatherSettings

SiteKind = Literal["wind", "pv", "hybrid"]


class SiteConfig(Settings):
    """A site. Only `kind`, `rated_kw` and `timezone` are required."""

    kind: SiteKind
    """What the site generates with."""
    rated_kw: float = Field(gt=0)
    """The rating of one asset."""
    timezone: TimeZoneName
    """The zone of times that carry no offset, and of the plan's dates."""
    name: str | None = None
    """The name on pages. Unset: the site's id."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """Degrees east."""
    elevation_m: float | None = Field(None, ge=-450, le=6000)
    """Above sea level. Thin air lowers the turbines' output. Unset: as the weather's pressure."""
    commissioned: date | None = None
    """The first day of operation. Unset: the first day on record."""
    as_of: date | None = None
    """For a closed record: the day to plan as of, unless a run names one. Unset: today."""
    currency: str = Field("EUR", pattern="^[A-Z]{3}$")
    """The currency of every amount, here and in the plan. See `economics.exchange_rate`."""
    simulated: bool = False
    """Marks every page and export of the site as simulated data."""
    seed: int = Field(0, ge=0)
    """Seeds training and simulation, so that a run can be repeated."""

    assets: dict[str, AssetSettings] = {}
    wind: WindSettings = WindSettings()
    pv: PvSettings = PvSettings()
    economics: EconomicsSettings = EconomicsSettings()
    sources: Sources = []
    files: list[FileRule] = []
    expectations: list[ExpectationSettings] = []
    events: EventSettings = EventSettings()
    weather: WeatherSettings = WeatherSettings()
    power: PowerSettings = PowerSettings()
    findings: FindingsSettings = FindingsSettings()
    hazard: HazardSettings = HazardSettings()
    components: dict[str, ComponentSettings] = {}
    sizing: SizingSettings = SizingSettings()
    maintenance: MaintenanceSettings = MaintenanceSettings()
    opportunistic: OpportunisticSettings = OpportunisticSettings()
    health_state: HealthStateSettings = HealthStateSettings()
    planning: PlanningSettings = PlanningSettings()

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self

    @model_validator(mode="after")
    def _default_prices_in_its_currency(self) -> Self:
        if self.currency == "EUR" and self.per_euro != 1:
            raise ValueError("`economics.exchange_rate` needs a `currency` other than EUR; set it")
        if self.per_euro != 1:
            vars(self).update(converted(vars(self), self.per_euro))
        return self

    @property
    def per_euro(self) -> float:
        """The catalogue's factor is such a rate too, but near the euro it may be a price level."""
        catalogue = None if self.currency in NEAR_THE_EURO else self.hazard.catalogue_price_factor
        return self.economics.exchange_rate or catalogue or 1.0

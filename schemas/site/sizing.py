"""What may be built to serve the load, and what it costs. Default prices are assumptions."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from schemas.base import Settings
from schemas.site.currency import Price, Priced
from schemas.site.grid import GridSettings

ServiceMeasure = Literal["hours", "energy"]
ShortageSource = Literal["unserved", "generator", "grid"]

_SHORTAGE_PRICE_PER_KWH = {"unserved": 0.5, "generator": 0.45, "grid": 0.2}


class UnitLimits(Settings):
    min_units: int = Field(0, ge=0, le=10**8)
    """The fewest units to add."""
    max_units: int | None = Field(None, ge=0, le=10**8)
    """The most units to add; 0 rules it out. Unset: far more than the load can use."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.max_units is not None and self.max_units < self.min_units:
            raise ValueError("max_units must not be below min_units")
        return self


class PanelOffer(UnitLimits):
    """The panels that may be added."""

    unit_kw: float = Field(0.4, ge=0.001)
    """The rating of one panel."""
    capital_per_kw: Price = Field(1000.0, ge=0)
    """Installed price, with its share of mounting and inverters."""
    upkeep_per_kw_year: Price = Field(15.0, ge=0)
    """Fixed running costs. Repairs and renewals come from the hazard models."""
    production_cost_per_kwh: float = Field(0.0, ge=0)
    """Cost of each kWh that the panels can generate."""
    life_years: float = Field(25.0, ge=1, le=60)
    """Years over which the price is spread."""
    fade_per_year: float = Field(0.005, ge=0, le=0.05)
    """Share of their output that new and installed panels lose each year."""


class TurbineOffer(UnitLimits):
    """The turbines that may be added."""

    unit_kw: float | None = Field(None, ge=0.001)
    """The rating of one turbine. Unset: that of the site's turbines, else its `rated_kw`."""
    capital_per_kw: Price = Field(2000.0, ge=0)
    """Installed price."""
    upkeep_per_kw_year: Price = Field(40.0, ge=0)
    """Fixed running costs. Repairs and renewals come from the hazard models."""
    production_cost_per_kwh: float = Field(0.0, ge=0)
    """Cost of each kWh that the turbines can generate."""
    life_years: float = Field(20.0, ge=1, le=60)
    """Years over which the price is spread."""


class BatteryOffer(UnitLimits):
    """The batteries that are installed or may be added."""

    unit_kwh: float = Field(5.0, ge=0.001)
    """The capacity of one battery."""
    installed_kwh: float = Field(0.0, ge=0)
    """Capacity that is already there."""
    capital_per_kwh: Price = Field(350.0, ge=0)
    """Installed price, with its share of the converter."""
    upkeep_per_kwh_year: Price = Field(5.0, ge=0)
    """Fixed running costs."""
    storage_cost_per_kwh: float = Field(0.0, ge=0)
    """Cost of each kWh that the battery delivers, beside its wear."""
    charge_efficiency: float = Field(0.95, gt=0, le=1)
    """Share of the energy taken in that is stored."""
    discharge_efficiency: float = Field(0.95, gt=0, le=1)
    """Share of the energy drawn that reaches the load."""
    depth_of_discharge: float = Field(0.8, gt=0, le=1)
    """Share of the capacity that may be used."""
    power_kw_per_kwh: float = Field(0.5, gt=0)
    """The most that flows in or out, per kWh of capacity: the C-rate."""
    self_discharge_per_month: float = Field(0.02, ge=0, lt=1)
    """Share of the usable charge that is lost in a month of standing."""
    life_years: float = Field(15.0, ge=1, le=60)
    """Its life when little used."""
    life_cycles: float = Field(5000.0, ge=1)
    """Its life in full cycles of the usable capacity. Whichever life ends first counts."""
    fade_over_life: float = Field(0.2, ge=0, le=0.8)
    """Share of the capacity that is lost, evenly, by the end of its life."""


class GeneratorOffer(UnitLimits):
    """With this table, a generator is on offer. Installed and added units run as one machine."""

    installed_kw: float = Field(0.0, ge=0)
    """The rating that is already there."""
    unit_kw: float | None = Field(None, ge=0.001)
    """The step in which rating is added. Unset: a round twentieth of the peak load."""
    capital_per_kw: Price = Field(400.0, ge=0)
    """Installed price."""
    upkeep_per_kw_hour: Price = Field(0.02, ge=0)
    """Services and repairs, per kW of rating and running hour."""
    life_hours: float = Field(15_000.0, ge=1)
    """Its life in running hours."""
    life_years: float = Field(20.0, ge=1, le=60)
    """Its life when little used. Whichever life ends first counts."""
    fuel_price_per_l: Price = Field(1.0, ge=0)
    """Delivered to the site."""
    fuel_l_per_rated_kw_hour: float = Field(0.08, ge=0)
    """What a running hour burns per kW of rating, whatever the load."""
    fuel_l_per_kwh: float = Field(0.25, ge=0)
    """What each kWh burns on top of that."""
    co2_kg_per_l: float = Field(2.68, ge=0)
    """What a litre emits. The default is for diesel."""
    min_load_fraction: float = Field(0.3, ge=0, le=1)
    """The least share of its rating at which it runs. An excess charges the battery, or is lost."""
    dispatch: Literal["auto", "load_following", "cycle_charging"] = "auto"
    """Whether it makes only what is missing, or charges the battery too. `auto`: the cheaper."""
    charge_to_fraction: float = Field(0.8, ge=0, le=1)
    """Cycle charging goes on until the battery holds this share of its usable charge."""
    service_every_hours: float = Field(250.0, ge=10)
    """Running hours between the services of an installed generator."""
    last_service: date | None = None
    """The day of its last service. A later completed order counts instead."""
    service_crew_hours: float = Field(2.0, gt=0)
    """The work of one service."""
    service_parts_cost: float | None = Field(None, ge=0)
    """Oil and filters for one service. Unset: the upkeep of an interval, less the labour."""

    @property
    def full_load_cost_per_kwh(self) -> float:
        litres = self.fuel_l_per_rated_kw_hour + self.fuel_l_per_kwh
        return self.fuel_price_per_l * litres + self.upkeep_per_kw_hour


class SizingSettings(Priced):
    """What may be built to serve the load, and what it costs."""

    service_rate: float = Field(0.95, ge=0, le=1)
    """θ: the share that the site's own plant must serve, even in its worst year. With
    `[sizing.grid]`, imports count as served, and θ is 0 unless it is set."""
    service_measure: ServiceMeasure = "hours"
    """Whether θ is a share of hours without shortage, or of the energy demanded."""
    shortage_source: ShortageSource = "unserved"
    """What covers a shortage, at a flat price and without limit. It sets the default price.
    `[sizing.generator]` and `[sizing.grid]` describe the real thing, and take its place."""
    shortage_price_per_kwh: float | None = Field(None, ge=0)
    """What a kWh of shortage costs. Unset: 0.50 unserved, 0.45 by generator, 0.20 from the grid."""
    capital_cost_factor: float = Field(1.0, gt=0, le=100)
    """Multiplies the price of panels, turbines, batteries and generators alike."""
    project_years: int = Field(20, ge=1, le=60)
    """Years over which the load grows, the plant fades and the cash flow runs."""
    load_growth_per_year: float = Field(0.0, ge=-0.2, le=0.3)
    """Yearly growth of demand, as a fraction."""
    max_record_years: int = Field(5, ge=1, le=30)
    """How many of the latest weather and demand years a design is tried on."""
    daily_load_shape: list[NonNegativeFloat] | None = Field(None, min_length=24, max_length=24)
    """Relative demand in each local hour, for demand given by day, month or year. Unset: flat."""
    yearly_load_kwh: float | None = Field(None, gt=0)
    """The demand to size for. With `daily_load_shape` it needs no file; a file is scaled to it."""
    load_meter: Literal["auto", "load", "grid"] = "auto"
    """What the demand files read: the whole `load`, or a `grid` meter, to which the site's own
    production must be added. `auto`: judged from how they follow that production."""
    zero_load: Literal["auto", "real", "blackouts"] = "auto"
    """What hours without any demand are. `auto`: blackouts, unless they keep a timetable."""
    load_changed_on: date | Literal[False] | None = None
    """The day of a lasting change in the load; the earlier record is brought to the new level.
    `false` takes the record as it is. Unset: a step is looked for."""
    keep_installed: bool = True
    """Build on top of what is installed. False sizes a new site."""
    outages: bool = True
    """Take out of production the outages that the hazard models predict."""
    pv: PanelOffer = PanelOffer()
    wind: TurbineOffer = TurbineOffer()
    battery: BatteryOffer = BatteryOffer()
    generator: GeneratorOffer | None = None
    grid: GridSettings | None = None

    @model_validator(mode="after")
    def _shape_has_load(self) -> Self:
        if self.daily_load_shape is not None and not any(self.daily_load_shape):
            raise ValueError("daily_load_shape needs at least one hour above 0")
        return self

    @property
    def required_service_rate(self) -> float:
        return (
            0.0 if self.grid and "service_rate" not in self.model_fields_set else self.service_rate
        )

    @property
    def shortage_covered_by(self) -> ShortageSource:
        """What a generator or grid with a table of its own leaves short is not served."""
        described = {"generator": self.generator, "grid": self.grid}
        return "unserved" if described.get(self.shortage_source) else self.shortage_source

    @property
    def backup_price(self) -> float:
        """What a kWh costs today that panels, turbines and battery fail to supply."""
        if self.grid:
            return self.grid.price_per_kwh
        if self.generator and self.generator.installed_kw:
            return self.generator.full_load_cost_per_kwh
        return self.shortage_price

    def chosen_euros(self) -> dict[str, float]:
        return {"shortage_price_per_kwh": _SHORTAGE_PRICE_PER_KWH[self.shortage_covered_by]}

    @property
    def shortage_price(self) -> float:
        if self.shortage_price_per_kwh is None:
            return _SHORTAGE_PRICE_PER_KWH[self.shortage_covered_by]
        return self.shortage_price_per_kwh

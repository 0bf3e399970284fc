"""What to build, for a site that serves a load. Service rates are fractions."""

from typing import Literal, Self

from schemas.base import Record, StageResult, Technology
from schemas.plan.charts import Chart


class Design(Record):
    """Units to add, and the capacity of the site once they are added to what is installed."""

    panels: int
    turbines: int
    batteries: int
    pv_kw: float
    wind_kw: float
    battery_kwh: float
    generators: int = 0
    generator_kw: float = 0.0


class CostedDesign(Record):
    design: Design
    cost_per_year: float
    """Life-cycle cost as an equal yearly amount."""
    service_rate: float
    """Achieved hour by hour in the worst design year, by the site's measure."""


class ServicePoint(CostedDesign):
    """The cheapest design for one required service rate."""

    required: float


class ModelChoice(CostedDesign):
    """What one power model would have chosen, with the cost and service rate that it expects."""

    model: str
    champion: bool
    feasible: bool
    service_rate_by_champion: float
    """What that design achieves if the champion models are right."""


class Comparison(CostedDesign):
    """A design that is not recommended, costed as the recommended one is."""

    kind: Literal["nothing", "generator_alone", "without_repairs", "with_repairs"]
    """The last two are the cheapest designs if repairs and planned stops are left out, or in."""
    feasible: bool
    text: str


class GeneratorUse(Record):
    """Averaged over the project."""

    fuel_l_per_year: float
    hours_per_year: float
    starts_per_year: float
    kwh_per_year: float
    dispatch: Literal["load_following", "cycle_charging"]
    life_years: float


class GridUse(Record):
    """Averaged over the project."""

    import_kwh_per_year: float
    export_kwh_per_year: float
    peak_import_kw: float
    """The mean of the months' highest hourly imports, which the demand charge is paid on."""
    outage_hours_per_year: float
    backup_reserve_fraction: float
    """Share of the battery's usable charge that is held for outages that come unannounced."""


class CashFlowYear(Record):
    """Against building nothing, undiscounted. Spending is negative, and year 0 is the purchase."""

    year: int
    investment: float
    savings: float
    """Fuel, grid bills and shortage avoided, and exports, less the added upkeep."""
    replacements: float
    salvage: float
    """The unused share of each life, at the project's end."""
    net: float
    cumulative: float
    service_rate: float | None
    """With that year's load and fade, in the worst weather on record. Null in year 0."""


class ProductionMonth(Record):
    """A calendar month, averaged over the design years."""

    month: int
    load_kwh: float
    production_kwh: float
    discharged_kwh: float
    stored_kwh: float
    """Usable charge: the month's mean in the hourly plan, and its last in the monthly rule."""
    shortage_kwh: float
    curtailed_kwh: float
    service_rate: float
    generator_kwh: float = 0.0
    import_kwh: float = 0.0
    export_kwh: float = 0.0


class MonthlyRule(CostedDesign):
    """The design of Sa'ad's rule on monthly means for one technology, tried hour by hour."""

    technology: Technology
    claimed_service_rate: float
    """Share of months without shortage in the rule's own monthly balance."""
    months: list[ProductionMonth]


class Sensitivity(Record):
    """The optimum found again with one setting changed."""

    setting: str
    """Its key in `site.toml`."""
    value: float
    cost_per_year: float | None
    """Null where the limits cannot be met."""
    change_pct: float | None
    outcome: str

    @classmethod
    def against(
        cls, base_cost: float, setting: str, value: float, cost: float | None, outcome: str
    ) -> Self:
        comparable = cost is not None and base_cost > 0
        return cls(
            setting=setting,
            value=value,
            cost_per_year=None if cost is None else round(cost, 2),
            change_pct=round(100 * ((cost or 0) / base_cost - 1), 2) + 0.0 if comparable else None,
            outcome=outcome,
        )


class Sizing(Record):
    summary: str
    feasible: bool
    """If false, the design is the cheapest of those that come closest."""
    binding_limits: list[str] = []
    """The settings that keep the service rate out of reach, or the cost from falling."""
    design: Design
    cost_per_year: float
    """Life-cycle cost as an equal yearly amount: the headline."""
    cost_parts: dict[str, float]
    """`capital`, `upkeep`, `production`, `storage` and `shortage`, per year. With a generator also
    `fuel`, and with a grid `import`, `demand_charge` and `export`, which is negative."""
    upfront_cost: float
    net_present_cost: float
    cost_per_kwh: float
    """Per kWh of demand, shortage included."""
    service_measure: str
    required_service_rate: float
    service_rate: float
    """Achieved in the worst design year."""
    hours_served_share: float
    energy_served_share: float
    load_kwh_per_year: float
    shortage_kwh_per_year: float
    shortage_source: str
    battery_life_years: float | None = None
    outage_loss_pct: dict[Technology, float] = {}
    design_years: int = 1
    """Combinations of weather, demand, growth and fade that every design was tried on."""
    gap_pct: float | None = 0.0
    """How much cheaper a design that the search left untried could be. Null: no bound is known."""
    generator: GeneratorUse | None = None
    grid: GridUse | None = None
    renewable_share: float | None = None
    """Share of the energy served that neither a generator nor the grid supplies."""
    co2_kg_per_year: float | None = None
    """From fuel and imports. Null unless `[sizing.generator]` or `[sizing.grid]` describes them."""
    baseline_cost_per_year: float | None = None
    """The cost of building nothing, whether or not that keeps the service rate."""
    net_present_value: float | None = None
    """Of the cash flow."""
    internal_rate_of_return_pct: float | None = None
    """Null where nothing is built, or no rate balances the cash flow."""
    payback_years: float | None = None
    """From when the cumulative cash flow, without salvage, stays above 0. Null: never."""
    cash_flow: list[CashFlowYear] = []
    week: Chart | None = None
    """Hourly dispatch in the week that needs the most from generator, grid and shortage."""
    comparisons: list[Comparison] = []
    curve: list[ServicePoint] = []
    months: list[ProductionMonth] = []
    by_power_model: list[ModelChoice] = []
    monthly_rule: list[MonthlyRule] = []
    sensitivities: list[Sensitivity] = []


class SizingResult(StageResult):
    sizing: Sizing | None

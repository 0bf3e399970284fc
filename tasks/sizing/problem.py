"""A sizing problem, and what a design costs in it.

One design is `Counts`, by technology. The searches hold many as the rows of an array, with a
column for each of `offers`.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from schemas.base import Technology
from schemas.site.sizing import ServiceMeasure, SizingSettings
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import HOURS_PER_YEAR, YEAR_DAYS
from tasks.sizing.ageing import Ages, design_ages
from tasks.sizing.connection import grid_years
from tasks.sizing.dispatch import Flows, Operation, Sizes, Totals, Years, dispatch, trace
from tasks.sizing.kernels.battery import Battery
from tasks.sizing.kernels.generator import Generator
from tasks.sizing.kernels.grid import GridYear, Trading
from tasks.sizing.money import capital_recovery
from tasks.sizing.offers import Counts, SiteFigures, UnitOffer, offers_of

RATE_ROUNDING = 1e-12
_RESERVES = (0.0, 0.5, 1.0)
_MOST_CYCLES_PER_YEAR = 2 * YEAR_DAYS
_LEAST_WEAR_PER_KWH = 1e-9
"""So that a battery without losses does not cycle for nothing."""


class Strategy(NamedTuple):
    """One way to run the plant."""

    cycle_charging: bool = False
    trading: Trading = Trading()


@dataclass(frozen=True)
class Solution:
    design: Counts
    rule: Strategy
    cost_per_year: float
    service_rate: float
    feasible: bool
    """If false, the design is the cheapest with the highest service rate within the limits."""
    gap: float | None = 0.0
    """Share of the cost that an untried design might save. None: no bound is known."""


@dataclass(frozen=True)
class Problem:
    years: Years
    settings: SizingSettings
    discount_rate: float = 0.0
    turbine_kw: float = 1.0
    """The rating of a new turbine, where the settings give none."""
    installed_kw: Mapping[Technology, float] = field(default_factory=dict)
    repairs_per_kw_year: Mapping[Technology, float] = field(default_factory=dict)
    """Maintenance of new panels and turbines, which only the integrated plan knows."""
    threads: int = 1
    given_ages: Ages | None = None
    """In place of the few states that a search tries."""
    _known: dict[object, dict[bytes, FloatArray]] = field(
        default_factory=dict, init=False, repr=False
    )

    def repriced(self, **changes: object) -> Self:
        """With other prices, limits or service rate. Dispatch results carry over."""
        problem = replace(self, settings=self.settings.model_copy(update=changes))
        object.__setattr__(problem, "_known", self._known)
        return problem

    def with_keys(self, **tables: Mapping[str, object]) -> Self:
        """`repriced`, for keys within the tables of `[sizing]`."""
        changed = {
            name: getattr(self.settings, name).model_copy(update=keys)
            for name, keys in tables.items()
        }
        return self.repriced(**changed)

    def at_least(self, design: Counts) -> Self:
        return self.with_keys(**{name: {"min_units": count} for name, count in design.items()})

    def with_yields(self, yields: Mapping[Technology, FloatArray]) -> Self:
        return replace(self, years=replace(self.years, yields={**self.years.yields, **yields}))

    @cached_property
    def ages(self) -> Ages:
        return self.given_ages or design_ages(self.settings, self.discount_rate, self.firm)

    @cached_property
    def grid(self) -> list[GridYear]:
        grid, clock = self.settings.grid, self.years.clock
        return grid_years(grid, clock, self.years.grid_failed) if grid and clock else []

    @cached_property
    def firm(self) -> bool:
        """Whether the grid alone carries every hour, whatever the load."""
        grid = self.settings.grid
        return bool(grid and grid.max_import_kw is None and all(y.up.all() for y in self.grid))

    @property
    def convex(self) -> bool:
        return not (self.settings.generator or self.settings.grid)

    @cached_property
    def weights(self) -> FloatArray:
        """Of the design years."""
        return np.outer(self.ages.weights, self.years.weights).ravel()

    @cached_property
    def load_kwh(self) -> FloatArray:
        return np.outer(self.ages.load, self.years.load_kw.sum(axis=1)).ravel()

    def aged_yields(self, name: Technology, by_record_year: FloatArray) -> FloatArray:
        """Rows for the record years become rows for the design years."""
        left = self.ages.pv if name == "pv" else np.ones_like(self.ages.pv)
        return np.concatenate([share * by_record_year for share in left])

    @cached_property
    def yield_kwh_per_kw(self) -> dict[Technology, FloatArray]:
        return {n: self.aged_yields(n, y.sum(axis=1)) for n, y in self.years.yields.items()}

    @cached_property
    def offers(self) -> dict[str, UnitOffer]:
        to_year = HOURS_PER_YEAR / self.years.load_kw.shape[1]
        figures = SiteFigures(
            float(self.load_kwh.max()) * to_year,
            float(self.years.load_kw.max() * self.ages.load.max()),
            {name: float(self.mean(kwh)) * to_year for name, kwh in self.yield_kwh_per_kw.items()},
            self.installed_kw,
            self.repairs_per_kw_year,
            self.turbine_kw,
        )
        offers = offers_of(self.settings, figures)
        if self.firm and (backup := offers.get("generator")):
            offers["generator"] = replace(backup, most=backup.fewest)  # It would never run.
        return offers

    @cached_property
    def fewest(self) -> IntArray:
        return np.array([offer.fewest for offer in self.offers.values()])

    @cached_property
    def most(self) -> IntArray:
        return np.array([offer.most for offer in self.offers.values()])

    def rows(self, *designs: Counts) -> IntArray:
        return np.array([[design.get(name, 0) for name in self.offers] for design in designs])

    def counts(self, row: IntArray) -> dict[str, int]:
        return dict(zip(self.offers, row.tolist(), strict=True))

    def sizes(self, designs: IntArray) -> Sizes:
        columns = zip(self.offers.items(), designs.T, strict=True)
        return {name: offer.installed + n * offer.unit_size for (name, offer), n in columns}

    def size(self, design: Counts) -> dict[str, float]:
        """With what is installed."""
        return {name: float(size[0]) for name, size in self.sizes(self.rows(design)).items()}

    def added(self, design: Counts) -> dict[str, float]:
        return {name: design.get(name, 0) * o.unit_size for name, o in self.offers.items()}

    @cached_property
    def battery(self) -> Battery:
        offer = self.settings.battery
        return Battery(
            offer.charge_efficiency,
            offer.discharge_efficiency,
            offer.depth_of_discharge,
            offer.power_kw_per_kwh,
            (1 - offer.self_discharge_per_month) ** (12 / HOURS_PER_YEAR),
        )

    @cached_property
    def rules(self) -> list[Strategy]:
        """Those that the settings leave open, and that could make a difference."""
        generator = self.settings.generator
        grid = self.settings.grid
        battery = self.settings.battery
        cycling = [bool(generator and generator.dispatch == "cycle_charging")]
        if generator and generator.dispatch == "auto" and not self.firm:
            cycling.append(True)
        tradings = [Trading()]
        if grid:
            reserves: tuple[float, ...] = (grid.backup_reserve_fraction or 0.0,)
            if grid.backup_reserve_fraction is None and self.years.grid_failed is not None:
                reserves = _RESERVES
            # A battery that ends by age wears for free, and one that ends by cycles does not.
            wears = [battery.storage_cost_per_kwh + _LEAST_WEAR_PER_KWH]
            if battery.life_cycles < _MOST_CYCLES_PER_YEAR * battery.life_years:
                offer = self.offers["battery"]
                wears.append(wears[0] + offer.price / (offer.life_use or np.inf))
            tradings = [Trading(*each) for each in itertools.product(reserves, wears)]
        return [Strategy(*each) for each in itertools.product(cycling, tradings)]

    def operation(self, rule: Strategy) -> Operation:
        generator, cycles = None, rule.cycle_charging
        if offer := self.settings.generator:
            generator = Generator(offer.min_load_fraction, cycles, offer.charge_to_fraction)
        return Operation(self.years, self.battery, self.ages, generator, self.grid, rule.trading)

    @cached_property
    def _supply(self) -> tuple[bool, str]:
        """What `repriced` may change of the dispatch."""
        return self.settings.generator is None, repr(self.settings.grid)

    def totals(self, designs: IntArray, rule: Strategy | None = None) -> Totals:
        """Each design is dispatched once, however often it is asked for."""
        rule = rule or self.rules[0]
        known = self._known.setdefault((rule, self._supply), {})
        designs = np.ascontiguousarray(designs, dtype=np.int64)
        keys = designs.view(f"V{designs.itemsize * designs.shape[1]}").ravel().tolist()
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            sizes = self.sizes(designs[list(new.values())])
            found = dispatch(sizes, self.operation(rule), self.threads)
            known.update(zip(new, found.transpose(1, 0, 2), strict=True))
        return Totals.of(np.array([known[key] for key in keys]).transpose(1, 0, 2))

    def trace(self, solution: Solution) -> Flows:
        return trace(self.size(solution.design), self.operation(solution.rule))

    def mean(self, by_year: FloatArray) -> FloatArray:
        return (by_year * self.weights).sum(axis=-1)

    def served(self, totals: Totals, measure: ServiceMeasure | None = None) -> FloatArray:
        """In each design year."""
        if (measure or self.settings.service_measure) == "hours":
            return 1 - totals.shortage_hours / self.years.load_kw.shape[1]
        return 1 - totals.shortage_kwh / np.maximum(self.load_kwh, 1e-12)

    def service_rate(self, totals: Totals, measure: ServiceMeasure | None = None) -> FloatArray:
        """In the worst design year."""
        return self.served(totals, measure).min(axis=1)

    def meets_service_rate(self, totals: Totals) -> BoolArray:
        return self.service_rate(totals) >= self.settings.required_service_rate - RATE_ROUNDING

    def life_years(self, name: str, sizes: Sizes, totals: Totals) -> FloatArray:
        """By age or by use, whichever ends first."""
        offer, size = self.offers[name], sizes[name]
        if offer.life_use is None:
            return np.full(len(size), offer.life_years)
        if name == "battery":
            use = self.mean(totals.discharged_kwh) / np.maximum(size, 1e-12)
        else:
            use = self.mean(totals.generator_hours)
        return np.minimum(offer.life_use / np.maximum(use, 1e-12), offer.life_years)

    def fuel_l(
        self, rating_kw: FloatArray | float, hours: FloatArray, kwh: FloatArray
    ) -> FloatArray:
        if not (offer := self.settings.generator):
            return np.zeros_like(kwh)
        return offer.fuel_l_per_rated_kw_hour * rating_kw * hours + offer.fuel_l_per_kwh * kwh

    def running_costs(self, sizes: Sizes, totals: Totals) -> dict[str, FloatArray]:
        """All but capital, by design and design year."""
        settings, none = self.settings, np.zeros_like(totals.shortage_kwh)
        upkeep = sum(sizes[name] * offer.upkeep_per_year for name, offer in self.offers.items())
        costs = {
            "upkeep": none + np.reshape(upkeep, (-1, 1)),
            "production": none
            + sum(
                np.outer(sizes[name], kwh * self.offers[name].production_cost_per_kwh)
                for name, kwh in self.yield_kwh_per_kw.items()
            ),
            "storage": totals.discharged_kwh * settings.battery.storage_cost_per_kwh,
            "shortage": totals.shortage_kwh * settings.shortage_price,
        }
        if generator := settings.generator:
            rating_kw, hours = sizes["generator"][:, None], totals.generator_hours
            costs["upkeep"] += generator.upkeep_per_kw_hour * rating_kw * hours
            litres = self.fuel_l(rating_kw, hours, totals.generator_kwh)
            costs["fuel"] = generator.fuel_price_per_l * litres
        if grid := settings.grid:
            costs["import"] = totals.import_cost
            costs["demand_charge"] = grid.demand_charge_per_kw_month * totals.peaks_kw
            costs["export"] = -totals.export_income
        return costs

    def cost_parts(self, designs: IntArray, totals: Totals) -> dict[str, FloatArray]:
        """Per year. Installed panels and turbines are paid for; what wears by use is not."""
        sizes, capital = self.sizes(designs), np.zeros(len(designs))
        for name, offer in self.offers.items():
            recovery = capital_recovery(self.discount_rate, self.life_years(name, sizes, totals))
            paid_for = sizes[name] - (0 if offer.life_use else offer.installed)
            capital += paid_for * (offer.price * recovery + offer.repairs_per_year)
        running = self.running_costs(sizes, totals)
        return {"capital": capital} | {name: self.mean(cost) for name, cost in running.items()}

    def cost(self, designs: IntArray, totals: Totals) -> FloatArray:
        return np.sum(list(self.cost_parts(designs, totals).values()), axis=0)

    def idle_cost(self, designs: IntArray) -> FloatArray:
        """What the designs would cost if they never ran."""
        return self.cost(designs, Totals.of(np.zeros((1, len(designs), len(self.weights)))))

    @cached_property
    def idle_cost_per_unit(self) -> FloatArray:
        costs = self.idle_cost(np.eye(len(self.offers) + 1, dtype=np.int64)[:, :-1])
        return costs[:-1] - costs[-1]

    def shortfall(self, totals: Totals) -> FloatArray:
        """How far below θ. Rounded, so that equal service is told apart by cost."""
        missing = self.settings.required_service_rate - self.service_rate(totals)
        return np.where(missing > RATE_ROUNDING, missing.round(10) + RATE_ROUNDING, 0.0)

    def appraise(self, design: Counts, gap: float | None = 0.0) -> Solution:
        """Under the rule that comes closest to θ, and of those the cheapest."""
        row, size, found = self.rows(design), self.size(design), []
        for rule in self.rules if size["battery"] else self.rules[:1]:
            if rule.cycle_charging != self.rules[0].cycle_charging and not size["generator"]:
                continue
            totals = self.totals(row, rule)
            shortfall, cost = float(self.shortfall(totals)[0]), float(self.cost(row, totals)[0])
            found.append((shortfall, cost, float(self.service_rate(totals)[0]), rule))
        shortfall, cost, rate, rule = min(found, key=lambda each: each[:2])
        return Solution(self.counts(row[0]), rule, cost, rate, not shortfall, gap)

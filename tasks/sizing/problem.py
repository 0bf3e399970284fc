"""A sizing problem, and what a design costs in it.

A design is a row of three counts: the panels, turbines and batteries to add. Arrays of three
follow that order, in kW, kW and kWh.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from schemas.site.sizing import ServiceMeasure, SizingSettings
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import HOURS_PER_YEAR
from tasks.sizing.dispatch import Battery, Totals, Years, dispatch

OFFERS = ("pv", "wind", "battery")
"""The tables of `[sizing]`, in the order of a design."""
# Without a limit, the search stops at this many times the yearly demand, or days of it in store.
_MOST_GENERATION = 100
_MOST_STORAGE_DAYS = 90


def capital_recovery(rate: float, years: ArrayLike) -> FloatArray:
    """The equal yearly payment that repays 1 over the years."""
    years = np.asarray(years, dtype=np.float64)
    return rate / -np.expm1(-np.log1p(rate) * years) if rate else 1 / years


@dataclass(frozen=True)
class Problem:
    years: Years
    settings: SizingSettings
    discount_rate: float = 0.0
    turbine_kw: float = 1.0
    """The rating of a new turbine, where the settings give none."""
    installed_kw: tuple[float, float] = (0.0, 0.0)
    repairs_per_kw_year: tuple[float, float] = (0.0, 0.0)
    """Maintenance of new panels and turbines, which only the integrated plan knows."""
    threads: int = 1
    _known: dict[bytes, FloatArray] = field(default_factory=dict, init=False, repr=False)

    def repriced(self, **changes: object) -> Self:
        """With other prices, limits or service rate. Dispatch results carry over."""
        problem = replace(self, settings=self.settings.model_copy(update=changes))
        object.__setattr__(problem, "_known", self._known)
        return problem

    def at_least(self, design: IntArray) -> Self:
        offers = {
            table: getattr(self.settings, table).model_copy(update={"min_units": count})
            for table, count in zip(OFFERS, design.tolist(), strict=True)
        }
        return self.repriced(**offers)

    def with_yields(self, yields: FloatArray) -> Self:
        return replace(self, years=replace(self.years, yields=np.ascontiguousarray(yields)))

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
    def unit(self) -> FloatArray:
        settings = self.settings
        turbine_kw = settings.wind.unit_kw or self.turbine_kw
        return np.array([settings.pv.unit_kw, turbine_kw, settings.battery.unit_kwh])

    @cached_property
    def installed(self) -> FloatArray:
        installed = np.array([*self.installed_kw, self.settings.battery.installed_kwh])
        return installed * self.settings.keep_installed

    @cached_property
    def load_kwh(self) -> FloatArray:
        return self.years.load_kw.sum(axis=1)

    @cached_property
    def yield_kwh_per_kw(self) -> FloatArray:
        return self.years.yields.sum(axis=2) @ self.years.weights

    @cached_property
    def fewest(self) -> IntArray:
        settings = self.settings
        return np.array([o.min_units for o in (settings.pv, settings.wind, settings.battery)])

    @cached_property
    def most(self) -> IntArray:
        load_kwh, settings = self.load_kwh.max(), self.settings
        ample = [_MOST_GENERATION * load_kwh / y if y > 0 else 0 for y in self.yield_kwh_per_kw]
        ample.append(_MOST_STORAGE_DAYS * 24 * self.years.load_kw.mean())
        counts = np.minimum(np.ceil(np.array(ample) / self.unit), 2**40)
        offers = (settings.pv, settings.wind, settings.battery)
        most = [
            count if offer.max_units is None else offer.max_units
            for count, offer in zip(counts, offers, strict=True)
        ]
        return np.maximum(np.array(most, dtype=np.int64), self.fewest)

    @cached_property
    def purchase_price(self) -> FloatArray:
        pv, wind, battery = self.settings.pv, self.settings.wind, self.settings.battery
        prices = np.array([pv.capital_per_kw, wind.capital_per_kw, battery.capital_per_kwh])
        return prices * self.settings.capital_cost_factor

    @cached_property
    def _yearly_rates(self) -> dict[str, FloatArray]:
        """Costs per kW or kWh. The battery's capital is not among them: it depends on its use."""
        pv, wind, battery = self.settings.pv, self.settings.wind, self.settings.battery
        recovery = capital_recovery(self.discount_rate, [pv.life_years, wind.life_years])
        per_kwh = np.array([pv.production_cost_per_kwh, wind.production_cost_per_kwh])
        upkeep = [pv.upkeep_per_kw_year, wind.upkeep_per_kw_year, battery.upkeep_per_kwh_year]
        return {
            "capital": np.append(self.purchase_price[:2] * recovery + self.repairs_per_kw_year, 0),
            "upkeep": np.array(upkeep),
            "production": np.append(per_kwh * self.yield_kwh_per_kw, 0),
        }

    @cached_property
    def fixed_cost_per_unit(self) -> FloatArray:
        return np.sum(list(self._yearly_rates.values()), axis=0) * self.unit

    def sizes(self, designs: IntArray) -> FloatArray:
        return self.installed + designs * self.unit

    def totals(self, designs: IntArray) -> Totals:
        """Each design is dispatched once, however often it is asked for."""
        designs = np.ascontiguousarray(designs, dtype=np.int64)
        keys = designs.view("V24").ravel().tolist()
        if new := {key: row for row, key in enumerate(keys) if key not in self._known}:
            sizes = self.sizes(designs[list(new.values())])
            found = np.stack(dispatch(sizes, self.years, self.battery, self.threads), axis=1)
            self._known.update(zip(new, found, strict=True))
        rows = np.array([self._known[key] for key in keys]).reshape(-1, 3, len(self.load_kwh))
        return Totals(*rows.transpose(1, 0, 2))

    def mean(self, by_year: FloatArray) -> FloatArray:
        return (by_year * self.years.weights).sum(axis=-1)

    def service_rate(self, totals: Totals, measure: ServiceMeasure | None = None) -> FloatArray:
        """In the worst design year."""
        if (measure or self.settings.service_measure) == "hours":
            return 1 - totals.shortage_hours.max(axis=1) / self.years.load_kw.shape[1]
        return 1 - (totals.shortage_kwh / np.maximum(self.load_kwh, 1e-12)).max(axis=1)

    def meets_service_rate(self, totals: Totals) -> BoolArray:
        return self.service_rate(totals) >= self.settings.service_rate - 1e-12

    def discharged_kwh(self, totals: Totals) -> FloatArray:
        return np.maximum(self.mean(totals.deficit_kwh - totals.shortage_kwh), 0)

    def battery_life_years(self, designs: IntArray, totals: Totals) -> FloatArray:
        offer = self.settings.battery
        life_kwh = self.sizes(designs)[:, 2] * self._life_kwh_per_kwh
        by_cycles = life_kwh / np.maximum(self.discharged_kwh(totals), 1e-12)
        return np.where(life_kwh > 0, np.minimum(by_cycles, offer.life_years), offer.life_years)

    @property
    def _life_kwh_per_kwh(self) -> float:
        offer = self.settings.battery
        return offer.life_cycles * offer.depth_of_discharge * offer.discharge_efficiency

    def battery_cost_tangent(self, life_years: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Yearly cost per kWh of capacity, and per kWh delivered, at the margin.

        The battery's cost is convex in those two, so the plane never lies above it.
        """
        recovery = capital_recovery(self.discount_rate, life_years)
        half = np.clip(np.log1p(self.discount_rate) * life_years / 2, 1e-9, None)
        per_wear = (half / np.sinh(half)) ** 2
        if self.discount_rate:
            per_wear *= self.discount_rate / np.log1p(self.discount_rate)
        per_wear *= life_years < self.settings.battery.life_years
        price = self.purchase_price[2]
        return (
            price * (recovery - per_wear / life_years),
            price * per_wear / self._life_kwh_per_kwh + self.settings.battery.storage_cost_per_kwh,
        )

    def cost_parts(self, designs: IntArray, totals: Totals) -> dict[str, FloatArray]:
        """Per year. Installed generators are paid for; installed batteries must be replaced."""
        sizes, rates = self.sizes(designs), self._yearly_rates
        recovery = capital_recovery(self.discount_rate, self.battery_life_years(designs, totals))
        generators = (designs * self.unit * rates["capital"]).sum(axis=1)
        return {
            "capital": generators + sizes[:, 2] * self.purchase_price[2] * recovery,
            "upkeep": (sizes * rates["upkeep"]).sum(axis=1),
            "production": (sizes * rates["production"]).sum(axis=1),
            "storage": self.discharged_kwh(totals) * self.settings.battery.storage_cost_per_kwh,
            "shortage": self.mean(totals.shortage_kwh) * self.settings.shortage_price,
        }

    def cost(self, designs: IntArray, totals: Totals) -> FloatArray:
        return np.sum(list(self.cost_parts(designs, totals).values()), axis=0)

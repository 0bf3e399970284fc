"""What the policies cost over the site's remaining life, on runs that no search has seen."""

from dataclasses import dataclass

import numpy as np

from schemas.base import DAYS_PER_YEAR
from schemas.plan.life_cycle import OUTCOMES, PolicyOutcome
from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation.ledger import Contract, PvLedger
from tasks.maintenance.policies.health_state.simulation.model import SOILING, PvPlant
from tasks.maintenance.policies.health_state.simulation.weather import KWH_PER_KW
from tasks.maintenance.policies.health_state.site.laws import DRAWS
from tasks.maintenance.policies.health_state.site.reading import Site
from tasks.maintenance.policies.life_cycle.comparison import estimate, rounded

OPTIMISED, CALENDAR, RUN_TO_FAILURE = range(3)
NO_WORK = -1
"""Run-to-failure without even the work that warranties demand."""


@dataclass(frozen=True)
class Background:
    """Failures that health does not govern, at their expected values. Each is by draw."""

    failures: FloatArray
    cost: FloatArray
    lost_fraction: FloatArray


def background(site: Site, plant: PvPlant) -> Background:
    failures, cost, lost = np.zeros((3, DRAWS))
    for law in site.others:
        job, counts = law.model.corrective, law.site_failures[1:]
        failures += counts
        cost += counts * site.repair_cost(law) * plant.discount.mean()
        asset_days = counts * job.downtime_hours / 24 * law.model.output_share_per_unit
        lost += asset_days / (len(site.assets) * plant.days)
    return Background(failures, cost, -np.expm1(-lost))


def terms_of(site: Site, others: Background) -> Contract:
    """The simulated plant must beat the promises by what the background takes."""
    config, left = site.context.config, max(1 - float(others.lost_fraction.mean()), 1e-6)
    contract = config.health_state.contract
    return Contract(
        price_per_kwh=site.context.prices.per_kwh,
        availability_fraction=(contract.availability_pct or 0) / 100 / left,
        penalty_per_availability=(contract.penalty_per_availability_point or 0) * 100 * left,
        energy_kwh_per_year=(contract.energy_mwh_per_year or 0) * 1000 / left,
        penalty_per_kwh=(contract.penalty_per_mwh or 0) / 1000 * left,
    )


@dataclass(frozen=True)
class Evaluation:
    plant: PvPlant
    terms: Contract
    ledger: PvLedger
    others: Background

    def _by_draw(self, values: FloatArray) -> FloatArray:
        return values.reshape(DRAWS, -1)

    def _background_kwh(self, weights: FloatArray | float) -> FloatArray:
        plant = self.plant
        daily_kwh = plant.weather[:, KWH_PER_KW].mean() * plant.block_kw.sum()
        return self.others.lost_fraction[:, None] * daily_kwh * np.sum(plant.degradation * weights)

    def cost_parts(self, policy: int) -> dict[str, FloatArray]:
        """Each by draw and run."""
        books = self.ledger.accounts[policy]

        def total(place: int) -> FloatArray:
            return self._by_draw(books[:, :, place].sum(axis=1))

        cleaning = self._by_draw(books[:, SOILING, account.PREVENTIVE_COST])
        lost_kwh = total(account.DISCOUNTED_LOST_KWH) + self._background_kwh(self.plant.discount)
        return {
            "inspection": total(account.INSPECTION_COST),
            "preventive": total(account.PREVENTIVE_COST) - cleaning,
            "cleaning": cleaning,
            "corrective": total(account.CORRECTIVE_COST) + self.others.cost[:, None],
            "lost_energy": lost_kwh * self.terms.price_per_kwh,
            "penalties": self._by_draw(
                account.penalties(self.ledger, self.plant, self.terms)[policy]
            ),
        }

    def cost(self, policy: int) -> FloatArray:
        return np.sum(list(self.cost_parts(policy).values()), axis=0)

    def outcome(self, policy: int) -> PolicyOutcome:
        books = self.ledger.accounts[policy].mean(axis=0).sum(axis=0)
        energy = self.ledger.years[policy].mean(axis=0).sum(axis=0)
        soiled_kwh = energy[account.SOILED_KWH]
        running = energy[account.DELIVERED_KWH] / soiled_kwh if soiled_kwh > 0 else 1.0
        failures = books[account.FAILURES] + self.others.failures.mean()
        lost_kwh = books[account.LOST_KWH] + self._background_kwh(1.0).mean()
        return PolicyOutcome(
            name=OUTCOMES[policy],
            total_cost=rounded(estimate(self.cost(policy))),
            cost_parts={name: round(part.mean()) for name, part in self.cost_parts(policy).items()},
            lost_energy_mwh=round(lost_kwh / 1000, 2),
            availability_pct=round(100 * running * (1 - self.others.lost_fraction.mean()), 2),
            failures_per_year=round(failures * DAYS_PER_YEAR / self.plant.days, 2),
        )

    def mean(self, policy: int, element: int, place: int) -> float:
        return float(self.ledger.accounts[policy, :, element, place].mean())

    def worth_per_kwh(self) -> float:
        """The price, and the penalties that the policy avoids with each kWh that it wins."""
        penalties = account.penalties(self.ledger, self.plant, self.terms).mean(axis=1)
        lost_kwh = self.ledger.total(account.DISCOUNTED_LOST_KWH).mean(axis=1)
        won_kwh = lost_kwh[NO_WORK] - lost_kwh[OPTIMISED]
        avoided = max(penalties[NO_WORK] - penalties[OPTIMISED], 0.0)
        return self.terms.price_per_kwh + (float(avoided / won_kwh) if won_kwh > 0 else 0.0)

    def planned_cost(self, policy: int, element: int) -> float:
        places = (account.INSPECTION_COST, account.PREVENTIVE_COST)
        return sum(self.mean(policy, element, place) for place in places)

    def element_saving(self, element: int, baseline: int) -> float:
        """What the optimised rule for one element saves, after its own cost."""
        worth = self.worth_per_kwh()
        costs = [
            self.planned_cost(policy, element)
            + self.mean(policy, element, account.CORRECTIVE_COST)
            + self.mean(policy, element, account.DISCOUNTED_LOST_KWH) * worth
            for policy in (baseline, OPTIMISED)
        ]
        return costs[0] - costs[1]

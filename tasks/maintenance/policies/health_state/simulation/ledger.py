"""What simulated runs record, and what that costs under a site's prices and contract."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.simulation.model import NAMES, PvPlant
from tasks.maintenance.policies.health_state.simulation.weather import KWH_PER_KW
from tasks.plant.calendar import YEAR_DAYS

# Accounts of an element. Costs are discounted.
(
    INSPECTIONS,
    PALLIATIVES,
    RESTORATIONS,
    FAILURES,
    INSPECTION_COST,
    PREVENTIVE_COST,
    CORRECTIVE_COST,
    LOST_KWH,
    DISCOUNTED_LOST_KWH,
) = range(9)
ACCOUNTS = 9

# Accounts of a year: the energy of a clean and sound plant, with its dirt, and with its outages.
CLEAN_KWH, SOILED_KWH, DELIVERED_KWH = range(3)


@dataclass(frozen=True)
class PvLedger:
    accounts: FloatArray
    """By policy, run, element and account."""
    years: FloatArray
    """By policy, run, year and account."""

    @classmethod
    def blank(cls, plant: PvPlant, policies: int, runs: int) -> "PvLedger":
        years = -(-plant.days // YEAR_DAYS)
        return cls(
            np.zeros((policies, runs, len(NAMES), ACCOUNTS)), np.zeros((policies, runs, years, 3))
        )

    def total(self, account: int) -> FloatArray:
        """By policy and run."""
        return self.accounts[..., account].sum(axis=-1)

    def work_cost(self) -> FloatArray:
        return sum(map(self.total, (PREVENTIVE_COST, CORRECTIVE_COST)), self.total(INSPECTION_COST))


@dataclass(frozen=True)
class Contract:
    """The price of energy, and the yearly promises with their penalties."""

    price_per_kwh: float
    availability_fraction: float = 0.0
    penalty_per_availability: float = 0.0
    """For a year that falls short by the whole: 100 percentage points."""
    energy_kwh_per_year: float = 0.0
    penalty_per_kwh: float = 0.0

    @property
    def has_contract(self) -> bool:
        return self.penalty_per_availability > 0 or self.penalty_per_kwh > 0


def penalties(ledger: PvLedger, plant: PvPlant, terms: Contract) -> FloatArray:
    """Discounted, by policy and run. A last, partial year is held to its season's share."""
    starts = np.arange(0, plant.days, YEAR_DAYS)
    lengths = np.diff(np.append(starts, plant.days))
    soiled, delivered = ledger.years[..., SOILED_KWH], ledger.years[..., DELIVERED_KWH]
    season = np.roll(plant.weather[:, KWH_PER_KW].mean(axis=0), -plant.first_day_of_year).cumsum()
    shares = season[lengths - 1] / season[-1] if season[-1] > 0 else lengths / YEAR_DAYS
    availability = np.divide(delivered, soiled, out=np.ones_like(soiled), where=soiled > 0)
    unavailable = np.maximum(terms.availability_fraction - availability, 0) * shares
    undelivered = np.maximum(terms.energy_kwh_per_year * shares - delivered, 0)
    yearly = unavailable * terms.penalty_per_availability + undelivered * terms.penalty_per_kwh
    return (yearly * plant.discount[starts + lengths - 1]).sum(axis=-1)


def total_cost(ledger: PvLedger, plant: PvPlant, terms: Contract) -> FloatArray:
    """Work, lost sales and penalties, by policy and run. The least of it is the most profit."""
    cost = ledger.work_cost() + terms.price_per_kwh * ledger.total(DISCOUNTED_LOST_KWH)
    return cost + penalties(ledger, plant, terms) if terms.has_contract else cost

"""The laws against what the site itself logged and measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from schemas.base import DAYS_PER_YEAR
from schemas.plan.data import Asset
from schemas.plan.findings import MonthlyLosses
from schemas.plan.hazard import FailureRecord, HazardModel
from schemas.wording import significant
from tasks.arrays import FloatArray
from tasks.hazard.fitting import Fit
from tasks.hazard.lives import spells_of
from tasks.hazard.outlook import failures_in_year
from tasks.plant.calendar import HOURS_PER_YEAR, YEAR_DAYS
from tasks.plant.modes import RENEWING
from tasks.plant.record import count_is_far, downtime_is_far


def failure_record(fit: Fit, in_service: int) -> FailureRecord | None:
    """The law is run over the ages that the log watched, so wear and past renewals count."""
    spells, law = spells_of(fit.own_lives), fit.posterior.law
    unit_days = spells.weight * (spells.exit_days - spells.entry_days)
    if not in_service or not unit_days.sum():
        return None
    multiplier = (fit.frailty * fit.monthly.mean(axis=1))[spells.asset]
    by_spell = spells.evidence.expected(law) * multiplier
    if fit.failure_restoration >= RENEWING:
        # Units of unknown age may be as old as guessed, or of any age: the kinder reading counts.
        unsure = ~spells.sure
        mean_life_days = law.scale_days * math.gamma(1 + 1 / law.shape)
        readings = sorted([by_spell[unsure].sum(), unit_days[unsure].sum() / mean_life_days])
        expected = by_spell[spells.sure].sum() + np.clip(spells.failed[unsure].sum(), *readings)
    else:
        # Units that are never renewed carry the law on to ages that no log has seen.
        ages = fit.ages_days[:in_service]
        seen = np.minimum(ages, spells_of(fit.lives).exit_days.max())
        expected = by_spell.sum() * failures_in_year(fit, ages) / (failures_in_year(fit, seen) or 1)
    plant = sum(life.history.weight for life in fit.lives[:in_service])
    site_years, failures = unit_days.sum() / plant / DAYS_PER_YEAR, int(spells.failed.sum())
    return FailureRecord(
        failures=failures,
        site_years=significant(site_years),
        per_year=significant(failures / site_years),
        expected=significant(expected),
        dispersion=significant(fit.bunching),
    )


@dataclass(frozen=True)
class Stops:
    """The shares of their potential output that the assets lost in the last year of SCADA."""

    assets: int
    years: float
    own_share: float
    most_share: float
    """With all else that may hide a failure: services, weakness and gaps in the data."""

    def modelled_share(self, models: Sequence[HazardModel]) -> float:
        return float(np.dot(*self._modelled(models, "value")))

    def overstated_by(self, models: Sequence[HazardModel]) -> bool:
        stops, shares = self._modelled(models, "low")
        above = float(stops @ shares) > self.most_share
        return above and downtime_is_far(self.most_share, stops, shares)

    def understated_by(self, models: Sequence[HazardModel]) -> bool:
        stops, shares = self._modelled(models, "high")
        below = float(stops @ shares) < self.own_share
        return below and downtime_is_far(self.own_share, stops, shares)

    def _modelled(self, models: Sequence[HazardModel], bound: str) -> tuple[FloatArray, FloatArray]:
        """By mode, the bursts of failures in that time, and the share of output that each takes."""
        burst = np.array([model.record.dispersion if model.record else 1.0 for model in models])
        yearly = np.array([getattr(model.failures_per_year, bound) for model in models])
        hours = np.array([m.corrective.downtime_hours * m.output_share_per_unit for m in models])
        plant_hours = self.assets * self.years * HOURS_PER_YEAR
        return yearly * self.years / burst, hours * burst / plant_hours


def measured_stops(losses: Sequence[MonthlyLosses], assets: Sequence[Asset]) -> Stops | None:
    ids = {asset.id for asset in assets}
    months = [one for one in losses if one.asset in ids and one.potential_kwh > 0]
    if not months:
        return None
    since = max(one.month for one in months) - timedelta(YEAR_DAYS)
    months = [one for one in months if one.month > since]
    potential = sum(one.potential_kwh for one in months)
    own = sum(one.own_stops_kwh for one in months)
    hiding = sum(one.service_kwh + one.weakness_kwh + one.no_data_kwh for one in months)
    # The first and the last month may be partial.
    years = max(len(months) / len(ids) - 1, 0.5) / 12
    return Stops(len(ids), years, own / potential, (own + hiding) / potential)


def contradicts(model: HazardModel, stops: Stops | None) -> bool:
    """A logged failure speaks first. Without one, SCADA may still rule a law out."""
    record = model.record
    if record and count_is_far(record.failures, record.expected, record.dispersion):
        return True
    return bool(stops and not (record and record.failures) and stops.overstated_by([model]))

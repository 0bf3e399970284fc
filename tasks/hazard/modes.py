"""Which failure modes a site has, and their starting values: `site.toml`, else the catalogue."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from schemas.base import Technology
from schemas.errors import ConfigError
from schemas.plan.hazard import Job
from schemas.site import SiteConfig
from schemas.site.components import ComponentSettings, JobSettings, ModeSettings
from tasks.hazard.incidents import Event, plain_name
from tasks.hazard.posterior import Prior
from tasks.hazard.rounding import significant
from tasks.plant import catalogue
from tasks.plant.catalogue import MAJOR, MINOR, TRIP
from tasks.plant.weibull import Weibull

_TRUSTED_FROM = 3
"""This many logged values replace the catalogue's; fewer are averaged with it."""


def component_settings(config: SiteConfig, technology: Technology) -> dict[str, ComponentSettings]:
    """The `[components]` tables that are about this technology."""
    found = {}
    for given_name, settings in config.components.items():
        name = plain_name(given_name)
        owners = [owner for owner, known in catalogue.COMPONENTS.items() if name in known]
        elsewhere = config.kind == "hybrid" and owners and technology not in owners
        if settings.technology == technology or (settings.technology is None and not elsewhere):
            modes = {plain_name(mode): values for mode, values in settings.modes.items()}
            found[name] = settings.model_copy(update={"modes": modes})
    return found


@dataclass(frozen=True)
class Jobs:
    corrective: Job
    preventive: Job
    inspection: Job
    assumed: bool


@dataclass(frozen=True)
class Part:
    """One failure mode of one component, on an asset of `rated_kw`."""

    config: SiteConfig
    technology: Technology
    component: str
    mode: str
    rated_kw: float

    @cached_property
    def settings(self) -> ComponentSettings:
        given = component_settings(self.config, self.technology)
        return given.get(self.component, ComponentSettings())

    @cached_property
    def own(self) -> ModeSettings:
        return self.settings.mode(self.mode)

    @cached_property
    def units(self) -> int:
        return self.settings.units_per_asset or catalogue.units_per_asset(
            self.technology, self.component, self.rated_kw
        )

    @cached_property
    def entry(self) -> catalogue.Entry:
        return catalogue.entry(self.technology, self.component, self.mode, self._unit_kw)

    @property
    def output_share(self) -> float:
        if self.settings.output_share_per_unit is not None:
            return self.settings.output_share_per_unit
        return catalogue.output_share(self.technology, self.component, self.rated_kw, self.units)

    @property
    def stated_restoration(self) -> float | None:
        """What the site says that a failure restores."""
        if self.own.failure_restoration is not None:
            return self.own.failure_restoration
        renew = self.settings.failures_renew
        if renew is None:
            renew = self.config.hazard.failures_renew
        return 1.0 if renew and self.mode != TRIP else None

    @property
    def law_is_given(self) -> bool:
        return bool(self.own.shape or self.own.scale_days or self.own.published_law)

    @cached_property
    def prior(self) -> Prior:
        start = self._starting_law()[0]
        law = Weibull(self.own.shape or start.shape, self.own.scale_days or start.scale_days)
        guess = self.entry.rate.source == catalogue.GUESS and not self.law_is_given
        return Prior(
            law, self.own.prior_failures or (0.5 if guess else 2.0), 0.35 if guess else 0.25
        )

    @property
    def source(self) -> str:
        given = [key for key in ("shape", "scale_days") if getattr(self.own, key)]
        if len(given) == 2:
            return "site.toml"
        return "; ".join([self._starting_law()[1], *(f"{key}: site.toml" for key in given)])

    def restoration(self, failures: Sequence[Event], repair_restoration: float) -> float:
        """What a future failure will restore: as stated, or as the log's failures were answered."""
        if self.stated_restoration is not None:
            return self.stated_restoration
        shares = {"replacement": 1.0, "repair": repair_restoration}
        seen = [shares[event.remedy.kind] if event.remedy else 0.0 for event in failures]
        share = _learned(seen, float(self._usually_exchanged))
        # A few unanswered failures are still awaiting their replacement, or its row.
        return 1.0 if share > 0.9 else share

    def jobs(self, failures: Sequence[Event]) -> Jobs:
        """Each value as stated, else as the site's own `failures` show it, else the catalogue's."""
        entry, own = self.entry, self.own
        factor = self.config.hazard.catalogue_price_factor or 1.0
        # A failure that was mended in place was a smaller job than an exchange.
        exchanged = self.restoration(failures, 0.0)
        share = exchanged + (1 - exchanged) * entry.in_place_price_share
        crew_hours = entry.corrective.crew_hours * share**0.5
        hours = [hours for event in failures if (hours := _downtime_hours(event)) > 0]
        downtime_hours = _learned(hours, entry.corrective.downtime_hours * share)
        if any(event.stop for event in failures):
            crew_hours = min(crew_hours, downtime_hours)
        if own.corrective.crew_hours is not None:
            crew_hours = own.corrective.crew_hours
        labour = crew_hours * self.config.economics.crew_cost_per_hour
        bills = [max(0.0, bill - labour) for event in failures if (bill := _bill(event)) > 0]
        parts_cost = _learned(bills, entry.corrective.parts_cost * share * factor)
        corrective = _job(own.corrective, parts_cost, crew_hours, downtime_hours)
        priced = own.corrective.parts_cost is not None or len(bills) >= _TRUSTED_FROM
        planned_cost = entry.preventive.parts_cost * factor
        if priced and entry.renews and (own.corrective.parts_cost is not None or exchanged >= 0.5):
            planned_cost = catalogue.PREVENTIVE_PRICE_SHARE * corrective.parts_cost
        planned, look = entry.preventive, catalogue.inspection(self.technology, self._unit_kw)
        return Jobs(
            corrective,
            _job(own.preventive, planned_cost, planned.crew_hours, planned.downtime_hours),
            _job(own.inspection, look.parts_cost * factor, look.crew_hours, look.downtime_hours),
            assumed=not priced,
        )

    @property
    def _unit_kw(self) -> float:
        return self.rated_kw / self.units

    @property
    def _usually_exchanged(self) -> bool:
        return self.entry.renews and self.settings.failures_renew is not False

    def _starting_law(self) -> tuple[Weibull, str]:
        if (name := self.own.published_law) is None:
            return self.entry.rate.law(), self.entry.rate.source
        source, laws = catalogue.PRINTED_LAWS[name]
        if (self.component, self.mode) not in laws:
            known = ", ".join(f"{component} ({mode})" for component, mode in laws)
            raise ConfigError(
                f"site.toml: `components.{self.component}`: the `published_law` {name!r} has no "
                f"law for {self.component} ({self.mode}), only for {known}. "
                "Remove the key, or give `shape` and `scale_days`."
            )
        return laws[self.component, self.mode], source


def parts_of(
    config: SiteConfig, technology: Technology, rated_kw: float, logged: Collection[tuple[str, str]]
) -> list[Part]:
    """The standard components and all that are named, each with its major mode first."""
    given = component_settings(config, technology)
    named = {
        *logged,
        *((name, mode) for name, one in given.items() for mode in [MAJOR, *one.modes]),
    }
    standard = catalogue.standard_components(technology, rated_kw)
    others = sorted({name for name, _ in named} - {*standard, *catalogue.NOT_HAZARDS})
    parts = []
    for name in standard + others:
        if name not in given or given[name].enabled:
            modes = {MAJOR, *(mode for owner, mode in named if owner == name)}
            ordered = sorted(modes, key=lambda m: (m != MAJOR, m == TRIP, m != MINOR, m))
            parts += [Part(config, technology, name, mode, rated_kw) for mode in ordered]
    return parts


def _learned(seen: Sequence[float], usual: float) -> float:
    return fmean(seen if len(seen) >= _TRUSTED_FROM else [*seen, usual])


def _downtime_hours(failure: Event) -> float:
    """From the failure to the end of its repair; zero where the log gives no end."""
    work = failure.remedy
    ends = [event.end_day for event in (failure, work) if event and event.end_day > event.day]
    return min((max(ends, default=failure.day) - failure.day) * 24, 4320.0)


def _bill(failure: Event) -> float:
    """One bill is often written on both the failure's row and its repair's."""
    return max(failure.cost or 0.0, (failure.remedy.cost or 0.0) if failure.remedy else 0.0)


def _job(given: JobSettings, parts_cost: float, crew_hours: float, downtime_hours: float) -> Job:
    usual = Job(
        parts_cost=significant(parts_cost),
        crew_hours=round(crew_hours, 1),
        downtime_hours=round(downtime_hours, 1),
    )
    return usual.model_copy(update=given.model_dump(exclude_none=True))

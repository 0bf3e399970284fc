"""Which failure modes a site has, and their starting values: `site.toml`, else the catalogue."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import fmean

from schemas.base import Technology
from schemas.errors import ConfigError
from schemas.plan.hazard import Job
from schemas.site import SiteConfig
from schemas.site.components import ComponentSettings, JobSettings, ModeSettings
from schemas.wording import significant
from tasks.plant import catalogue
from tasks.plant.catalogue import MAJOR, MINOR, TRIP
from tasks.plant.weibull import Weibull

RENEWING = 0.5
"""From this share restored on, failures mostly bring new units."""
_TRUSTED_FROM = 3
"""This many logged values replace the catalogue's; fewer are averaged with it."""
_AS_GOOD_AS_NEW = 0.9
"""Above this share restored, the few unanswered failures still await their replacement's row."""


@lru_cache(maxsize=1024)
def plain_name(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())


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
class LoggedRepair:
    """What a log says of one failure's repair. Zero stands for not logged."""

    kind: str | None
    downtime_hours: float
    bill: float
    after_stop: bool


@dataclass(frozen=True)
class FailureMode:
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
    def law(self) -> Weibull:
        """Of one unit, before any record."""
        return self.law_as((), self.restoration())

    def law_as(self, logged: Sequence[LoggedRepair], restoration: float) -> Weibull:
        """The starting law for a log's failures. If some kept their unit, repairs count too."""
        own, rate = self.own, self.entry.rate
        if printed := self._printed_law:
            return Weibull(own.shape or printed.shape, own.scale_days or printed.scale_days)
        shape = own.shape or rate.shape
        if own.scale_days:
            return Weibull(shape, own.scale_days)
        repairs = self.entry.in_place_per_year if self._some_mended(logged) else 0.0
        return catalogue.matched_law(rate.per_year + repairs, shape, restoration)

    @property
    def source(self) -> str:
        given = [key for key in ("shape", "scale_days") if getattr(self.own, key)]
        if len(given) == 2:
            return "site.toml"
        name = self.own.published_law
        start = catalogue.PRINTED_LAWS[name][0] if name else self.entry.rate.source
        return "; ".join([start, *(f"{key}: site.toml" for key in given)])

    def restoration(self, logged: Sequence[LoggedRepair] = (), of_repair: float = 0.0) -> float:
        """What a future failure will restore: as stated, or as the log's failures were answered."""
        if self.stated_restoration is not None:
            return self.stated_restoration
        shares = {"replacement": 1.0, "repair": of_repair, None: 0.0}
        share = _learned([shares[one.kind] for one in logged], float(self._usually_exchanged))
        return 1.0 if share > _AS_GOOD_AS_NEW else share

    def jobs(self, logged: Sequence[LoggedRepair] = ()) -> Jobs:
        """Each value as stated, else as the site's own log shows it, else the catalogue's."""
        entry, own = self.entry, self.own
        factor = self.config.hazard.catalogue_price_factor or self.config.per_euro
        exchanged = self._exchanged_share(logged)

        def usual(key: str) -> float:
            exchange, repair = entry.corrective, entry.in_place or entry.corrective
            return float(
                exchanged * getattr(exchange, key) + (1 - exchanged) * getattr(repair, key)
            )

        crew_hours = usual("crew_hours")
        hours = [one.downtime_hours for one in logged if one.downtime_hours > 0]
        downtime_hours = _learned(hours, usual("downtime_hours"))
        if any(one.after_stop for one in logged):
            crew_hours = min(crew_hours, downtime_hours)
        if own.corrective.crew_hours is not None:
            crew_hours = own.corrective.crew_hours
        labour = crew_hours * self.config.economics.crew_cost_per_hour
        bills = [max(0.0, one.bill - labour) for one in logged if one.bill > 0]
        parts_cost = _learned(bills, usual("parts_cost") * factor)
        corrective = _job(own.corrective, parts_cost, crew_hours, downtime_hours)
        priced = own.corrective.parts_cost is not None or len(bills) >= _TRUSTED_FROM
        planned_cost = entry.preventive.parts_cost * factor
        if (
            priced
            and entry.in_place
            and (own.corrective.parts_cost is not None or exchanged >= RENEWING)
        ):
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
        return self.entry.in_place is not None and self.settings.failures_renew is not False

    def _some_mended(self, logged: Sequence[LoggedRepair]) -> bool:
        return self.stated_restoration != 1 and any(one.kind != "replacement" for one in logged)

    def _exchanged_share(self, logged: Sequence[LoggedRepair]) -> float:
        """Of future failures. A few logged repairs do not show that no exchange will come."""
        if self.stated_restoration is not None or not self._some_mended(logged):
            return self.restoration(logged)
        exchanges = self.entry.rate.per_year
        usual = self._usually_exchanged * exchanges / (exchanges + self.entry.in_place_per_year)
        return fmean([*(one.kind == "replacement" for one in logged), usual])

    @property
    def _printed_law(self) -> Weibull | None:
        if (name := self.own.published_law) is None:
            return None
        laws = catalogue.PRINTED_LAWS[name][1]
        if (self.component, self.mode) not in laws:
            known = ", ".join(f"{component} ({mode})" for component, mode in laws)
            raise ConfigError(
                f"site.toml: `components.{self.component}`: the `published_law` {name!r} has no "
                f"law for {self.component} ({self.mode}), only for {known}. "
                "Remove the key, or give `shape` and `scale_days`."
            )
        return laws[self.component, self.mode]


def modes_of(
    config: SiteConfig, technology: Technology, rated_kw: float, logged: Collection[tuple[str, str]]
) -> list[FailureMode]:
    """The standard components and all that are named, each with its major mode first."""
    given = component_settings(config, technology)
    named = {
        *logged,
        *((name, mode) for name, one in given.items() for mode in [MAJOR, *one.modes]),
    }
    standard = catalogue.standard_components(technology, rated_kw)
    others = sorted({name for name, _ in named} - {*standard, *catalogue.NOT_HAZARDS})
    found = []
    for name in standard + others:
        if name not in given or given[name].enabled:
            modes = {MAJOR, *(mode for owner, mode in named if owner == name)}
            ordered = sorted(modes, key=lambda m: (m != MAJOR, m == TRIP, m != MINOR, m))
            found += [FailureMode(config, technology, name, mode, rated_kw) for mode in ordered]
    return found


def _learned(seen: Sequence[float], usual: float) -> float:
    return fmean(seen if len(seen) >= _TRUSTED_FROM else [*seen, usual])


def _job(given: JobSettings, parts_cost: float, crew_hours: float, downtime_hours: float) -> Job:
    usual = Job(
        parts_cost=significant(parts_cost),
        crew_hours=round(crew_hours, 1),
        downtime_hours=round(downtime_hours, 1),
    )
    return usual.model_copy(update=given.model_dump(exclude_none=True))

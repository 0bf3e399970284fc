"""The assets of one technology at a site and its peers, with what their records say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from schemas.base import Technology
from schemas.plan.data import Asset
from schemas.site import SiteConfig
from tasks.hazard.covariates import SCADA_SIGNALS, Measurements, is_context, site_days
from tasks.hazard.incidents import Logbook, Window, day_number, read_logbook
from tasks.hazard.lives import PartRecord
from tasks.plant import catalogue
from tasks.plant.calendar import start_of_day_utc
from tasks.plant.modes import FailureMode, plain_name
from warehouse.records import SiteRecords


@dataclass(frozen=True)
class LoggedSite:
    config: SiteConfig
    assets: Sequence[Asset]
    records: SiteRecords
    as_of: date

    @cached_property
    def logbook(self) -> Logbook:
        protected = {name for known in catalogue.COMPONENTS.values() for name in known}
        for name, settings in self.config.components.items():
            protected |= {plain_name(name), *map(plain_name, settings.modes)}
        return read_logbook(
            self.records.incidents(),
            self.records.log_windows(),
            [asset.id for asset in self.assets],
            self.config.hazard,
            protected,
        )

    def having(self, technology: Technology) -> list[Asset]:
        """Those in service come first."""
        own = (one for one in self.assets if one.technology == technology)
        return sorted(own, key=lambda one: not one.in_service(self.as_of))

    def windows(self, asset: Asset) -> list[Window]:
        """Through the day of its retirement, which a failure may have caused."""
        windows = self.logbook.windows[asset.id]
        if asset.retired is None:
            return windows
        last = day_number(start_of_day_utc(asset.retired, self.config.timezone)) + 1
        return [(start, min(end, last)) for start, end in windows if start < last]


@dataclass(frozen=True)
class Population:
    technology: Technology
    site: LoggedSite
    peers: Sequence[LoggedSite] = ()

    @cached_property
    def assets(self) -> list[Asset]:
        """The site's own that are in service."""
        return [one for one in self.site.having(self.technology) if one.in_service(self.site.as_of)]

    @property
    def rated_kw(self) -> float:
        """The rating of the middle asset."""
        ratings = sorted(asset.rated_kw for asset in self.assets) or [self.site.config.rated_kw]
        return ratings[len(ratings) // 2]

    @property
    def logged(self) -> set[tuple[str, str]]:
        """The components and modes that any of the logs names."""
        return {
            name
            for site in (self.site, *self.peers)
            for asset in site.having(self.technology)
            for name in site.logbook.named.get(asset.id, ())
        }

    @cached_property
    def measurements(self) -> Measurements:
        """Read only once a mode has failures enough to use it."""
        return Measurements(
            [
                site_days(
                    site.having(self.technology),
                    site.records.scada(SCADA_SIGNALS, every=timedelta(days=1)),
                    site.records.daily_extra_signals(is_context),
                    site.records.weather(),
                )
                for site in (self.site, *self.peers)
            ]
        )

    def histories(self, part: FailureMode) -> list[PartRecord]:
        """One for each asset, the site's own first. Retired assets' histories still teach."""
        found = []
        for site in (self.site, *self.peers):
            assets = site.having(self.technology)
            # Each site's own settings say how its log is to be read.
            local = replace(part, config=site.config)
            by_rating = {kw: replace(local, rated_kw=kw) for kw in {a.rated_kw for a in assets}}
            major = replace(local, mode=catalogue.MAJOR)
            for asset in assets:
                sized = by_rating[asset.rated_kw]
                start = start_of_day_utc(asset.commissioned, site.config.timezone)
                fitted = sized.settings.enabled
                watched = fitted and sized.settings.covered_by_log
                found.append(
                    PartRecord(
                        events=site.logbook.of(asset.id, part.component) if fitted else [],
                        windows=site.windows(asset) if watched else [],
                        start_day=day_number(start),
                        start_known=not asset.commissioned_assumed,
                        units=sized.units,
                        weight=sized.units * sized.entry.rate.per_year / part.entry.rate.per_year,
                        failure_restoration=sized.stated_restoration or 0.0,
                        renewed_by_major=major.stated_restoration == 1,
                        repair_restoration=sized.settings.repair_restoration,
                    )
                )
        return found

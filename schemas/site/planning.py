"""Crews, calendars and spares."""

import math
from datetime import date
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from schemas.base import Access, Settings

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


class Blackout(Settings):
    """Days on which no work is planned."""

    first: date
    """The first such day."""
    last: date | None = None
    """The last such day. Unset: only `first`."""
    assets: list[str] = []
    """The assets that it closes. Unset: the whole site."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last is not None and self.last < self.first:
            raise ValueError("`last` must not be before `first`")
        return self


class SpareSettings(Settings):
    """The stock of one component, named as in the plan's hazard models."""

    in_stock: int = Field(0, ge=0)
    """Units in the store."""
    counted_on: date | None = None
    """When they were counted; replacements from that day on are taken off. Unset: today."""
    arriving: list[date] = []
    """The delivery day of each unit that is on order and not counted in `in_stock`."""
    lead_time_days: int = Field(0, ge=0, le=1095)
    """From ordering a unit to having it. It counts from the approval of the work order."""


class ServiceSettings(Settings):
    """Work that the law, a warranty or routine demands at an interval, whether or not it pays."""

    kind: Literal["statutory", "warranty", "routine"]
    """What demands it. `routine` is the site's own practice: unless the logs name its component,
    any logged visit of its kind counts as it, as does a day with four hours of service stops."""
    interval_days: int = Field(ge=7, le=7305)
    """The longest time allowed from one to the next."""
    early_days: int | None = Field(None, ge=0, le=365)
    """How long before its deadline it may be done. Unset: a quarter of the interval, up to 30."""
    last_done: date | None = None
    """When it was last done; later records count too. Unset, and with no record: it is due now,
    or one interval after commissioning."""
    until: date | None = None
    """The day on which the duty ends, such as the end of the warranty. Unset: never."""
    assets: list[str] = []
    """The assets that need it. Unset: all."""
    component: str | None = Field(None, min_length=1)
    """The component that orders and logs name for it. Unset: the name of this table."""
    action: Literal["service", "inspect", "clean", "replace"] = "service"
    """What is done."""
    crew_hours: float = Field(4.0, gt=0, le=2000)
    """Work for one crew, per asset."""
    downtime_hours: float | None = Field(None, ge=0, le=2000)
    """How long the asset stands still. Unset: `crew_hours`."""
    parts_cost: float = Field(0.0, ge=0)
    """Parts and fees, per asset."""
    access: Access | None = None
    """Which wind limit applies. Unset: `climb` for a turbine, else `ground`."""


class PlanningSettings(Settings):
    """Crews, calendars and spares."""

    horizon_days: int = Field(28, ge=7, le=90)
    """Work is planned day by day this far ahead, and by month for the rest of the year."""
    frozen_days: int = Field(3, ge=0, le=30)
    """Orders this close keep their date unless they can no longer be done on it."""
    notice_days: int = Field(1, ge=0, le=6)
    """No order is put on a new date sooner than this, except to meet a deadline."""
    move_gain: float | None = Field(None, ge=0)
    """What moving an order to another day must gain. Unset: a quarter of the cost of a visit, a
    twentieth of the order's parts and labour, and what a week's delay to it costs."""
    crews: int | None = Field(None, ge=1, le=1000)
    """Crews for planned work. Unset: one per 20 assets or per 25 MW, whichever gives more."""
    crew_hours_per_day: float = Field(8.0, ge=1, le=24)
    """One crew's working day. A longer job spans days."""
    working_days: list[Weekday] = Field(["mon", "tue", "wed", "thu", "fri"], min_length=1)
    """The days of the week on which crews work."""
    blackouts: list[Blackout] = []
    """Holidays and other closed days."""
    climb_wind_limit_m_s: float = Field(12.0, gt=0, le=50)
    """No climbing where the forecast's mean hub-height wind in working hours is above this."""
    lift_wind_limit_m_s: float = Field(9.0, gt=0, le=50)
    """The same for crane work."""
    spares: dict[str, SpareSettings] = {}
    """Stock and lead time by component. Parts that are not listed are taken to be at hand."""
    services: dict[str, ServiceSettings] = {}
    """Statutory, warranty and routine work, each under a name of your choice."""
    expensive_parts_cost: float | None = Field(None, ge=0)
    """A renewal with dearer parts is never ordered on an assumed hazard; an inspection stands in.
    Unset: five times the cost of that inspection with its visit."""
    inspection_success_fraction: float = Field(0.5, gt=0, le=1)
    """The chance that an inspection finds a coming failure, or the cause of a finding."""
    inspection_valid_days: int = Field(180, ge=7, le=730)
    """How far ahead such an inspection sees, and so how long it is not repeated."""
    underperformance_crew_hours: float = Field(2.0, gt=0, le=200)
    """The work of looking into a finding."""
    rejection_days: int = Field(180, ge=1, le=3650)
    """How long a rejected job is not proposed again. Recurring work returns at its next turn."""

    @model_validator(mode="after")
    def _services_differ(self) -> Self:
        """Logs name a component and an action, so two services that share both look alike."""
        seen: dict[tuple[str, str], list[str]] = {}
        for name, service in self.services.items():
            rivals = seen.setdefault((service.component or name, service.action), [])
            for rival in rivals:
                theirs = self.services[rival].assets
                if not theirs or not service.assets or set(theirs) & set(service.assets):
                    raise ValueError(
                        f"services `{rival}` and `{name}` have the same component and action; "
                        "give one of them another `component`"
                    )
            rivals.append(name)
        return self

    def crew_count(self, assets: int, installed_kw: float) -> int:
        return self.crews or max(1, math.ceil(assets / 20), math.ceil(installed_kw / 25_000))

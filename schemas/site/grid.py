"""A connection to the grid: its tariff, its limits and its outages."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Settings
from schemas.site.currency import Price
from schemas.site.planning import WEEKDAYS, Weekday

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"weekdays": WEEKDAYS[:5], "weekends": WEEKDAYS[5:]}
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)


def _spelled_out(given: Any, meanings: dict[str, tuple[Any, ...]]) -> Any:
    """Names in any case, of three letters or more. What is none is left for the field to refuse."""
    found: list[Any] = []
    for item in given if isinstance(given, list) else [given]:
        start = item.lower() if isinstance(item, str) and len(item) >= 3 else None
        matches = [values for name, values in meanings.items() if start and name.startswith(start)]
        found += matches[0] if len(matches) == 1 else [item]
    return found


def _days(given: Any) -> Any:
    return _spelled_out(given, {name: (name[:3],) for name in _DAY_NAMES} | _DAY_GROUPS)


def _months(given: Any) -> Any:
    return _spelled_out(given, {name: (n,) for n, name in enumerate(_MONTH_NAMES, 1)})


class ClockWindow(Settings):
    """Hours that recur, by the site's clocks."""

    from_hour: float = Field(0.0, ge=0, lt=24, multiple_of=0.25)
    """When it starts; 17.5 is 17:30."""
    to_hour: float = Field(24.0, ge=0, le=24, multiple_of=0.25)
    """When it ends, itself excluded. From 22 to 6 takes both ends of each day that it names."""
    days: Annotated[list[Weekday], BeforeValidator(_days)] = []
    """Days of the week, or `weekdays` or `weekend`. Unset: all."""
    months: Annotated[list[Annotated[int, Field(ge=1, le=12)]], BeforeValidator(_months)] = []
    """By number or name. Unset: all."""

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.from_hour == self.to_hour:
            raise ValueError("from_hour and to_hour are equal; leave both out for the whole day")
        return self


class TariffPeriod(ClockWindow):
    """Hours with prices of their own. Where periods overlap, the later in the list counts."""

    price_per_kwh: float | None = Field(None, ge=0)
    """What an import costs then."""
    export_price_per_kwh: float | None = Field(None, ge=0)
    """What an export earns then."""

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if self.price_per_kwh is None and self.export_price_per_kwh is None:
            raise ValueError("give price_per_kwh or export_price_per_kwh")
        return self


class GridSettings(Settings):
    """With this table, the site is connected to a grid."""

    price_per_kwh: Price = Field(0.2, ge=0)
    """What an import costs outside the periods."""
    periods: list[TariffPeriod] = []
    """Prices by hour, weekday and month."""
    demand_charge_per_kw_month: float = Field(0.0, ge=0)
    """Paid on each month's highest hourly import."""
    export_price_per_kwh: float = Field(0.0, ge=0)
    """What an export earns outside the periods. With no price at any hour, nothing is exported."""
    max_export_kw: float | None = Field(None, ge=0)
    """Unset: no limit."""
    max_import_kw: float | None = Field(None, ge=0)
    """Unset: no limit."""
    outages: list[ClockWindow] = []
    """Scheduled outages, which the battery prepares for."""
    logged_outages: bool = True
    """Repeat the grid outages of the site's event logs and demand meter. They come unannounced."""
    backup_reserve_fraction: float | None = Field(None, ge=0, le=1)
    """Share of the battery's usable charge that is held for outages. Unset: the cheapest of none,
    half and all where outages are logged, else none."""
    co2_kg_per_kwh: float = Field(0.4, ge=0)
    """What an imported kWh emits. Exports earn no credit."""

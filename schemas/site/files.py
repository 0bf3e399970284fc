"""How the inbox files that match a pattern are read."""

import codecs
import re
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from schemas.base import Settings
from schemas.checked import ZoneOrOffset
from schemas.signals import SIGNALS
from schemas.units import conversion, units_of

FileKind = Literal["scada", "weather", "demand", "events", "ignore"]
DateOrder = Literal["day_first", "month_first"]


def _plain_utc(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


class UnitChange(Settings):
    """A column's unit from a moment on."""

    since: Annotated[datetime, AfterValidator(_plain_utc)]
    """The first time, in UTC, that is given in the new unit."""
    unit: str
    """The new unit."""


class ColumnRule(Settings):
    """Where a signal is found. A bare header stands for `{ column = "header" }`."""

    column: str
    """The header. Letter case and spacing do not matter."""
    unit: str | None = None
    """Such as `W`, `MW`, `kWh`, `km/h`, `K` or `MJ/m2`. Unset: from the header, else the values."""
    cumulative: bool | None = None
    """The column is a running energy counter, which may reset. Unset: judged from the values."""
    scale: float = 1.0
    """Multiplies each value. Use -1 for a meter that counts export as negative."""
    plus: list[str] = []
    """Further columns, in the same unit, that are added: phases, strings or a meter's registers."""
    minus: list[str] = []
    """Columns that are subtracted, such as a battery's charging beside its discharging."""
    unit_changes: list[UnitChange] = []
    """For a column whose unit changes along the way."""

    @model_validator(mode="before")
    @classmethod
    def _bare_header(cls, given: Any) -> Any:
        return {"column": given} if isinstance(given, str) else given


class FileRule(Settings):
    """How the inbox files that match a pattern are read. What is unset is found in each file."""

    match: str = "*"
    """A pattern for the file's name or its path in the inbox. A file that no pattern matches
    takes the first rule whose columns it has."""
    kind: FileKind | None = None
    """What the files hold. `ignore` leaves them unread."""
    columns: dict[str, ColumnRule] = {}
    """Columns by signal. A name that is not a known signal goes to `scada_extra`. Once this is
    set, only these columns and those headed with a signal's own name are read."""
    time: str | list[str] | None = None
    """The time column (an event's start), or several: date and time, or year, month, day, hour."""
    end_time: str | list[str] | None = None
    """The column or columns of an event's end."""
    timezone: ZoneOrOffset | None = None
    """The zone, or a fixed offset such as `+01:00`, of times that carry none. Unset: what the
    file says, else the site's."""
    ignore_offsets: bool = False
    """Read times as clock time in `timezone`, for a logger that writes a wrong offset."""
    date_order: DateOrder | None = None
    """Settles dates such as 01/02/2024."""
    time_format: str | None = None
    """A strftime pattern, for times that are not recognised."""
    stamps: Literal["start", "middle", "end"] | None = None
    """The moment of its interval that a time marks. Unset: the start, unless the header says."""
    interval_s: float | None = Field(None, gt=0, le=366 * 86400)
    """The time that one row covers. Unset: from the spacing of the rows."""
    on_change: bool | None = None
    """The logger writes only when a value has moved, so each holds until the next. Unset: judged
    from the times and values."""
    layout: Literal["wide", "tags", "days", "list"] | None = None
    """A column for each signal; a row for each tag and time; a day in each row; or a year of
    values without times. With the last three, `columns` names the headers that `site check`
    shows."""
    tag_column: str | list[str] | None = None
    """The column or columns that say what a row's value is, where each row holds one."""
    value_column: str | None = None
    """The column of that value."""
    asset: str | None = Field(None, min_length=1)
    """The one asset that these files describe, unless `asset_pattern` finds another."""
    asset_column: str | None = None
    """The column that names the asset."""
    asset_pattern: str | None = None
    """A regular expression that finds the asset in the file's path; its first group if any."""
    totals: list[str] = []
    """Names among the assets, in their column or their headers, that stand for a sum of others and
    are left out. `Total` and its like need not be listed."""
    asset_groups: list[str] = []
    """Assets that each have their own columns, such as `T01` in `T01 Power`. `columns` then
    gives headers without the asset."""
    wind_height_m: float | None = Field(None, gt=0, le=500)
    """The height of a weather file's wind speed. Unset: from the header, if it says."""
    series: Literal["observed", "typical", "forecast"] | None = None
    """What a plain table of weather or demand holds. Demand that is `typical` or a `forecast` is
    used whatever its dates. Unset: its `series` column, else judged from the dates."""
    priority: int = Field(0, ge=-1000, le=1000)
    """Where files overlap, the values of the higher priority win."""
    encoding: str | None = None
    """Such as `cp1252` or `gb18030`."""
    delimiter: str | None = Field(None, pattern=r"^[\x01-\x7f]$")
    """The character between fields."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one is taken to separate thousands."""
    header_row: int | None = Field(None, ge=0, le=500)
    """The header's line, from 1. With 0 there is none, and columns are `column 1` and so on."""
    sheet: str | None = None
    """The one sheet of a workbook to read, or the one list of a JSON file, such as `data.values`.
    Unset: each that holds a table."""
    missing: list[str | float] = []
    """Further marks of a missing value, beside `-`, `--`, `NaN`, -99, -999 and the like."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding; use one such as cp1252") from None

    @field_validator("asset_pattern")
    @classmethod
    def _valid_pattern(cls, pattern: str | None) -> str | None:
        try:
            return pattern and re.compile(pattern).pattern
        except re.error as error:
            raise ValueError(f"{pattern!r} is not a regular expression ({error})") from None

    @field_validator("columns")
    @classmethod
    def _units_fit(cls, columns: dict[str, ColumnRule]) -> dict[str, ColumnRule]:
        for signal, rule in columns.items():
            if signal not in SIGNALS:
                _check_extra(signal, rule)
            for unit in [rule.unit, *(change.unit for change in rule.unit_changes)]:
                if unit is not None and conversion(signal, unit) is None:
                    known = ", ".join(units_of(signal))
                    raise ValueError(f"{unit!r} is not a unit of {signal}; use one of {known}")
            if rule.cumulative and signal not in ("power_kw", "load_kw"):
                raise ValueError(f"{signal} cannot be cumulative; only power_kw and load_kw can")
        return columns

    @model_validator(mode="after")
    def _one_source_of_assets(self) -> Self:
        if (
            sum(map(bool, (self.asset or self.asset_pattern, self.asset_column, self.asset_groups)))
            > 1
        ):
            raise ValueError(
                "give only one of asset (or asset_pattern), asset_column and asset_groups"
            )
        return self


def _check_extra(name: str, rule: ColumnRule) -> None:
    """A slip in a signal's name must not turn it into an extra signal unnoticed."""
    # Names close to a later signal, such as `heading`, were free to use before it came.
    first = [signal.name for signal in SIGNALS.values() if signal.since_format == 1]
    near = get_close_matches(name, first, 1, 0.92) or [
        signal for signal in first if signal.startswith(f"{name.lower()}_")
    ]
    if near:
        raise ValueError(f"unknown signal `{name}`; the known one is `{near[0]}`")
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(f'`{name}` cannot name a signal; write signal = "Header", in lower case')
    if (rule.unit or rule.unit_changes or rule.cumulative) and not units_of(name):
        raise ValueError(f"`{name}` is an extra signal, stored as it is; only `scale` applies")

"""What counts as a finding."""

from pydantic import Field

from schemas.base import Settings


class FindingsSettings(Settings):
    """What counts as a finding."""

    stopped_after_hours: float = Field(24.0, ge=1, le=8760)
    """An asset that has stood still this long, in weather that it could have used, is a finding."""
    standing_alarm_days: float = Field(5.0, gt=0, le=366)
    """A logged warning that has stood this long needs a person."""
    standing_alarm_failure_fraction: float = Field(0.5, ge=0, le=1)
    """The chance that such a warning, left for a year, ends in a minor failure. It prices it."""
    long_stop_hours: float = Field(12.0, gt=0, le=8760)
    """A logged stop is a finding once it has lasted this long, and `long_stop_factor` times as
    long as that alarm's stops usually do. For an alarm new to the site: twice this long."""
    long_stop_factor: float = Field(10.0, ge=1, le=10_000)
    """See `long_stop_hours`."""
    recurring_alarm_days: int = Field(4, ge=2, le=366)
    """A fault that stops an asset on this many days within `recurring_alarm_within_days` is a
    finding. On twice as many it needs a person, unless its stops are over in five minutes."""
    recurring_alarm_within_days: int = Field(30, ge=2, le=365)
    """See `recurring_alarm_days`."""
    log_stale_days: float = Field(14.0, gt=0, le=3660)
    """An alarm that the log last showed longer ago than this is no finding."""
    overheating_rise_k: float = Field(5.0, ge=1, le=100)
    """The least rise above a temperature's normal that is a finding. Noisy ones need more, and
    are only watched until they leave their usual scatter or rise by twice this."""
    sensor_drift_pct: float = Field(5.0, ge=1, le=100)
    """The least error of an anemometer or pyranometer that is a finding. A whole year of a
    pyranometer needs 0.6 of it, and a few weeks up to twice as much."""
    degradation_pct_per_year: float = Field(1.5, ge=0.5, le=100)
    """Panels are a finding where the whole interval of their yearly decline lies beyond this."""

"""What is installed at a site, and what its energy and labour are worth."""

from datetime import date
from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from schemas.base import Settings, Technology
from schemas.site.currency import Price

_FASTEST_M_S = 60


class AssetSettings(Settings):
    """One turbine, inverter or array. List it only where it differs from the site."""

    aliases: list[str] = []
    """Other names that files use for it. `Kelmarsh 2` matches `kelmarsh_02` without one."""
    technology: Technology | None = None
    """On a hybrid site, what it is. Unset: judged from its signals."""
    rated_kw: float | None = Field(None, gt=0)
    """Its rating. Unset: the site's `rated_kw`."""
    commissioned: date | None = None
    """Its first day of operation. Unset: the site's `commissioned`."""
    retired: date | None = None
    """The day on which it left service for good. From then on it has no forecast and no orders."""
    tilt_deg: float | None = Field(None, ge=0, le=90)
    """Tilt of its panels, for judging its output. Unset: learnt, or else `pv.tilt_deg`."""
    azimuth_deg: float | None = Field(None, ge=0, le=360)
    """Facing of its panels, clockwise from north. Unset: learnt, or else `pv.azimuth_deg`."""


class WindSettings(Settings):
    """The turbines, as their data sheet describes them. SCADA refines the curve."""

    hub_height_m: float | None = Field(None, gt=0)
    """Weather is scaled to this height. Unset: wind speeds are used as given."""
    shear_exponent: float = Field(1 / 7, ge=0, le=1)
    """Power law that scales wind speed with height."""
    cut_in_m_s: float = Field(3.0, ge=0)
    """Wind speed at which production starts."""
    rated_m_s: float = Field(12.0, gt=0)
    """Wind speed at which the rating is reached."""
    cut_out_m_s: float = Field(25.0, gt=0)
    """Wind speed at which the turbine stops."""
    curve_exponent: float = Field(2.0, gt=0)
    """Exponent of the curve between cut-in and rated speed."""
    power_curve_kw: list[tuple[NonNegativeFloat, NonNegativeFloat]] | None = Field(
        None, min_length=3
    )
    """The maker's curve at standard air, as pairs of m/s and kW: `[[3, 0], [4, 66], …]`. It takes
    the place of cut-in, rated speed and exponent. Its last power holds up to the cut-out speed."""
    losses_fraction: float = Field(0.0, ge=0, lt=1)
    """Wakes, wiring and other losses, used until SCADA measures them. Failures come on top."""

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if (curve := self.power_curve_kw) is None:
            if not self.cut_in_m_s < self.rated_m_s < self.cut_out_m_s:
                raise ValueError("cut_in_m_s, rated_m_s and cut_out_m_s must rise in that order")
        elif both := {"cut_in_m_s", "rated_m_s", "curve_exponent"} & self.model_fields_set:
            raise ValueError(f"power_curve_kw takes the place of {min(both)}; keep one of the two")
        elif any(a[0] >= b[0] for a, b in pairwise(curve)) or curve[-1][0] > _FASTEST_M_S:
            raise ValueError("power_curve_kw needs pairs of m/s and kW, with the speeds rising")
        elif max(kw for _, kw in curve) <= curve[0][1]:
            raise ValueError("the power in power_curve_kw must rise from its first pair")
        return self


class PvSettings(Settings):
    """The panels."""

    tilt_deg: float | None = Field(None, ge=0, le=90)
    """Tilt from horizontal, or that of a tracker's axis. Unset: the latitude; a tracker's is 0."""
    azimuth_deg: float | None = Field(None, ge=0, le=360)
    """Facing, clockwise from north, so that south is 180. Unset: towards the equator."""
    temperature_coefficient_per_c: float = Field(-0.004, ge=-0.02, le=0)
    """Relative change of power per °C of cell temperature."""
    losses_fraction: float = Field(0.14, ge=0, lt=1)
    """Wiring, inverter and other losses, used until SCADA measures them. Unless it is set, the
    inverter's come on top, as in PVWatts."""
    inverter_efficiency: float | None = Field(None, gt=0, le=1)
    """Unset: 0.96, or 1 where `losses_fraction` is set."""
    dc_ac_ratio: float | None = Field(None, ge=0.5, le=3)
    """The panels' rating over the inverter's, which caps their output until SCADA shows the cap.
    Unset: 1.15, or 1 where `losses_fraction` is set."""
    tracking: Literal["fixed", "single_axis"] = "fixed"
    """`single_axis` turns rows from east to west, and back where they would shade each other."""
    max_rotation_deg: float = Field(45.0, gt=0, le=90)
    """How far a tracker turns to either side."""
    ground_coverage_ratio: float = Field(0.3, gt=0, lt=1)
    """The width of a row over the distance between rows. Near 0 for a single row or a roof."""
    throttled: bool | None = None
    """A full battery or a ban on export holds the panels down, so those hours say nothing of their
    yield or health. Unset: judged from the load or the battery's charge."""

    @model_validator(mode="after")
    def _only_trackers_turn(self) -> Self:
        usual_deg = type(self).model_fields["max_rotation_deg"].default
        if self.tracking == "fixed" and self.max_rotation_deg != usual_deg:
            raise ValueError('max_rotation_deg needs tracking = "single_axis"')
        return self


class EconomicsSettings(Settings):
    """Prices, in the site's currency."""

    exchange_rate: float | None = Field(None, gt=0, le=1e7)
    """Units of the site's currency that one euro buys. Every default price is in euros, and is
    multiplied by it. Prices that you set are never converted."""
    energy_price_per_mwh: Price = Field(70.0, ge=0)
    """What a MWh sells for, and so what a lost one costs."""
    discount_rate_per_year: float = Field(0.05, ge=0, lt=1)
    """Real discount rate."""
    life_years: float = Field(25.0, gt=0, le=60)
    """The site's whole operating life, counted from commissioning."""
    crew_cost_per_hour: Price = Field(100.0, ge=0)
    """One crew for one hour."""
    visit_cost: float | None = Field(None, ge=0)
    """Bringing a crew to the site, paid once per visit. Unset: scaled to the site's size."""

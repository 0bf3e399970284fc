"""What is installed at a site, and what its energy and labour are worth."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from schemas.base import Settings, Technology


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

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if not self.cut_in_m_s < self.rated_m_s < self.cut_out_m_s:
            raise ValueError("cut_in_m_s, rated_m_s and cut_out_m_s must rise in that order")
        return self


class PvSettings(Settings):
    """The panels."""

    tilt_deg: float | None = Field(None, ge=0, le=90)
    """Tilt from horizontal. Unset: the latitude."""
    azimuth_deg: float | None = Field(None, ge=0, le=360)
    """Facing, clockwise from north. Unset: towards the equator."""
    temperature_coefficient_per_c: float = Field(-0.004, ge=-0.02, le=0)
    """Relative change of power per °C of cell temperature."""
    losses_fraction: float = Field(0.14, ge=0, lt=1)
    """Wiring, inverter and other losses, used until SCADA measures them."""


class EconomicsSettings(Settings):
    """Prices, in the site's currency."""

    energy_price_per_mwh: float = Field(70.0, ge=0)
    """What a MWh sells for, and so what a lost one costs."""
    discount_rate_per_year: float = Field(0.05, ge=0, lt=1)
    """Real discount rate."""
    life_years: float = Field(25.0, gt=0, le=60)
    """The site's whole operating life, counted from commissioning."""
    crew_cost_per_hour: float = Field(100.0, ge=0)
    """One crew for one hour."""
    visit_cost: float | None = Field(None, ge=0)
    """Bringing a crew to the site, paid once per visit. Unset: scaled to the site's size."""

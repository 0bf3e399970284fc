"""What the models need to know of a site's settings."""

from dataclasses import dataclass
from typing import Self

from schemas.base import Technology
from schemas.site import SiteConfig
from schemas.site.plant import PvSettings
from tasks.plant.calendar import standard_offset_s
from tasks.power.models.curves import WindCurve

LABELS: dict[Technology, str] = {"wind": "wind", "pv": "PV"}
RESOURCES: dict[Technology, str] = {"wind": "wind_speed_m_s", "pv": "irradiance_w_m2"}
DAYLIGHT_W_M2 = 10.0


@dataclass(frozen=True)
class Equipment:
    technology: Technology
    curve: WindCurve
    panels: PvSettings
    latitude: float | None
    longitude: float | None
    utc_offset_s: int
    """Of standard time, so that a day always has 24 hours."""

    @classmethod
    def of(cls, config: SiteConfig, technology: Technology) -> Self:
        wind = config.wind
        return cls(
            technology,
            WindCurve(wind.cut_in_m_s, wind.rated_m_s, wind.cut_out_m_s, wind.curve_exponent),
            config.pv,
            config.latitude,
            config.longitude,
            standard_offset_s(config.timezone),
        )

    @property
    def key(self) -> str:
        """Names what is stored under these settings, as the first release spelt them."""
        return "Plant" + repr(self).removeprefix(type(self).__name__)

    @property
    def solar(self) -> bool:
        return self.technology == "pv"

    @property
    def label(self) -> str:
        return LABELS[self.technology]

    @property
    def resource(self) -> str:
        """The column that drives output."""
        return RESOURCES[self.technology]

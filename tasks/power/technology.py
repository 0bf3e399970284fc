"""What the models need to know of a site's settings."""

from dataclasses import dataclass
from typing import Self

from schemas.base import Technology
from schemas.site import SiteConfig
from schemas.site.plant import PvSettings, WindSettings
from schemas.wording import words
from tasks.plant.calendar import standard_offset_s
from tasks.power.models.curves import WindCurve

DAYLIGHT_W_M2 = 10.0
_RATING_WITHIN = 0.1
_RELEASED_PANELS = ("tilt_deg", "azimuth_deg", "temperature_coefficient_per_c", "losses_fraction")
_TRACKER = ("tracking", "max_rotation_deg", "ground_coverage_ratio")


def _curve(wind: WindSettings, rated_kw: float) -> WindCurve:
    """A maker's curve may top its nameplate. Far from the site's rating, it gives its own."""
    if not (pairs := wind.power_curve_kw):
        return WindCurve(wind.cut_in_m_s, wind.rated_m_s, wind.cut_out_m_s, wind.curve_exponent)
    rated_m_s, top_kw = max(pairs, key=lambda pair: pair[1])
    rating_kw = rated_kw if abs(top_kw / rated_kw - 1) < _RATING_WITHIN else top_kw
    running = [index for index, (_, kw) in enumerate(pairs) if kw > 0]
    cut_out_m_s, last_m_s = wind.cut_out_m_s, pairs[running[-1]][0]
    if "cut_out_m_s" not in wind.model_fields_set:
        cut_out_m_s = max(cut_out_m_s, last_m_s) if pairs[-1][1] else last_m_s
    points = tuple((speed, kw / rating_kw) for speed, kw in pairs)
    return WindCurve(pairs[max(running[0] - 1, 0)][0], rated_m_s, cut_out_m_s, points=points)


@dataclass(frozen=True)
class Equipment:
    technology: Technology
    curve: WindCurve
    panels: PvSettings
    latitude: float | None
    longitude: float | None
    utc_offset_s: int
    """Of standard time, so that a day always has 24 hours."""
    turbines: WindSettings
    elevation_m: float | None

    @classmethod
    def of(cls, config: SiteConfig, technology: Technology) -> Self:
        return cls(
            technology,
            _curve(config.wind, config.rated_kw),
            config.pv,
            config.latitude,
            config.longitude,
            standard_offset_s(config.timezone),
            config.wind,
            config.elevation_m,
        )

    @property
    def key(self) -> str:
        """Names what is learnt under these settings. Released ones keep their spelling."""
        names = (*_RELEASED_PANELS, *(_TRACKER if self.tracks else ()))
        panels = ", ".join(f"{name}={getattr(self.panels, name)!r}" for name in names)
        return (
            f"Plant(technology={self.technology!r}, curve={self.curve!r}{self.curve.points or ''}, "
            f"panels=PvSettings({panels}), latitude={self.latitude!r}, "
            f"longitude={self.longitude!r}, utc_offset_s={self.utc_offset_s})"
        )

    @property
    def tracks(self) -> bool:
        return self.panels.tracking == "single_axis"

    @property
    def inverter(self) -> tuple[float, float]:
        """Its efficiency and its limit per kW. The defaults are those of PVWatts."""
        panels = self.panels
        efficiency, ratio = (1, 1) if "losses_fraction" in panels.model_fields_set else (0.96, 1.15)
        return panels.inverter_efficiency or efficiency, 1 / (panels.dc_ac_ratio or ratio)

    @property
    def plane_deg(self) -> tuple[float, float]:
        """Tilt and azimuth of the panels, or of a tracker's axis."""
        tilt, facing, latitude = self.panels.tilt_deg, self.panels.azimuth_deg, self.latitude or 0
        usual_tilt, equator = 0 if self.tracks else abs(latitude), 180 if latitude >= 0 else 0
        return usual_tilt if tilt is None else tilt, equator if facing is None else facing

    @property
    def solar(self) -> bool:
        return self.technology == "pv"

    @property
    def label(self) -> str:
        return words(self.technology)

    @property
    def resource(self) -> str:
        """The column that drives output."""
        return "irradiance_w_m2" if self.solar else "wind_speed_m_s"

"""How power models are trained, and when underperformance is flagged."""

from pydantic import Field

from schemas.base import Settings


class PowerSettings(Settings):
    """How power models are trained, and when underperformance is flagged."""

    history_days: int = Field(730, ge=30, le=3660)
    """How much of the newest SCADA is used for training and for findings and losses."""
    max_training_rows: int = Field(60_000, ge=1_000, le=1_000_000)
    """The ANN and the SVR learn from a seeded sample of at most this many rows in all."""
    retrain_after_days: int = Field(30, ge=2, le=730)
    """Challengers are trained once this many days of new SCADA have come; sooner at a new site."""
    promotion_margin_pct: float = Field(1.0, ge=0, le=50)
    """A model displaces the champion, or a simpler model, if its error is this much lower."""
    drift_error_ratio: float = Field(1.5, gt=1, le=10)
    """Warn when the champion's error on new data is this many times its tested error."""
    weather_years: int = Field(5, ge=1, le=30)
    """The most years of weather that climatology, sizing and simulation draw on."""
    forecast_skill_days: float = Field(8.0, gt=0, le=60)
    """Lead time at which the weather forecast's weight against climatology has fallen to 37%."""
    underperformance_pct: float = Field(5.0, ge=1, le=50)
    """The smallest lasting loss, to weakness or to trips, that is a finding."""
    cleaning_rain_mm_per_day: float = Field(5.0, gt=0, le=100)
    """Rain that is taken to wash the panels."""

"""A column as kW: the unit, sign and form in which its values suit the rating."""

from dataclasses import dataclass, replace

from schemas.signals import SIGNALS
from schemas.site import SiteConfig
from schemas.units import conversion, measure_of
from tasks.ingest.meaning.naming import Meaning
from tasks.ingest.meaning.values import DAY_S, HOUR_S, Values

MOST_OF_RATING = SIGNALS["power_kw"].high
PLAUSIBLE_PEAK, LEAST_PEAK = 0.25, 0.02
"""The shares of its rating that a working asset reaches on most days, and in any week."""
_SAME_SHARE = 0.03
_STANDING_COUNT = 100
"""A reading so many times its largest step is a counter's, however seldom it moves."""
_LOW_FOR_A_PEAK, _UNFITTING_PEAK = 0.4, 0.05
_MOST_FITTING_SHARE = 0.15
"""If more values than this fit a stated unit, it changes along the way and is not wrong."""


@dataclass(frozen=True)
class Power:
    kw: Values
    unit: str
    scale: float = 1.0
    """Negative for a meter that counts output so; the rating, for a share of it."""
    counts: bool = False
    overturned: str | None = None
    """The unit that is stated, where the values contradict it."""

    @property
    def is_energy(self) -> bool:
        return measure_of(self.unit) == "energy"

    def as_energy(self) -> "Power":
        """The same numbers, taken as each interval's energy."""
        kw = self.kw.having(self.kw.numbers * HOUR_S / (self.kw.step_s or HOUR_S))
        return replace(self, kw=kw, unit=f"{self.unit}h")

    def agrees_with(self, other: "Power") -> bool:
        if self.kw.step_s != other.kw.step_s:
            return abs(self.kw.mean - other.kw.mean) <= 2 * _SAME_SHARE * other.kw.mean
        return self.kw.repeats(other.kw, _SAME_SHARE)


def as_power(meaning: Meaning | None, values: Values, rated_kw: float | None) -> Power:
    """Without a rating, as for a load, a stated unit stands and an unstated one is kW."""
    meaning = meaning or Meaning("", None)
    stated = meaning.unit if conversion("power_kw", meaning.unit or "") else None
    sign = -1.0 if values.varies and -values.low > 5 * max(values.high, 0) else 1.0
    values = values.having(-values.numbers) if sign < 0 else values
    step_s = values.step_s or HOUR_S
    counts = _is_a_counter(values, stated, rated_kw, is_energy=meaning.is_energy)
    flow = values.steps if counts else values
    says_power = meaning.says_power
    is_energy = (
        meaning.is_energy or counts or (step_s >= 0.9 * DAY_S and not (stated or says_power))
    )

    def read_in(unit: str, scale: float = 1.0) -> Power:
        known = conversion("power_kw", unit)
        per_hour = HOUR_S / step_s if measure_of(unit) == "energy" else 1
        factor = scale * (known.factor if known else 1) * per_hour
        return Power(flow.having(flow.numbers * factor), unit, sign * scale, counts)

    units = [unit + "h" * is_energy for unit in ("kW", "W", "MW")]
    is_counted = is_energy and measure_of(stated) == "power"
    power = read_in(stated + "h" * is_counted if stated else units[0])
    if rated_kw is None:
        pass
    elif meaning.unit == "%":
        power = read_in("kW", rated_kw / 100)
    elif stated:
        if _contradicts(power.kw, rated_kw):
            units += [stated[:-1]] if is_energy and says_power and not counts else []
            least = PLAUSIBLE_PEAK if step_s < DAY_S else LEAST_PEAK
            power = _fitting([read_in(unit) for unit in units], rated_kw, least) or power
    else:
        # People call a day's energy its power.
        units += ["kWh"] if step_s >= 0.9 * DAY_S and not is_energy else []
        readings = [read_in(unit) for unit in units]
        power = _fitting(readings, rated_kw, LEAST_PEAK) or power
        if not is_energy and _is_per_unit(flow, power.kw.peak / rated_kw, is_named=says_power):
            power = read_in("kW", rated_kw)
        elif not (is_energy or says_power) and meaning.ideas and _is_low(power.kw, rated_kw):
            # `Generation` may as well be each interval's energy.
            power = _fitting([power.as_energy()], rated_kw, _LOW_FOR_A_PEAK) or power
    return replace(power, overturned=stated if stated and stated != power.unit else None)


def _fitting(readings: list[Power], rated_kw: float, least: float) -> Power | None:
    return next((p for p in readings if least <= p.kw.peak / rated_kw <= MOST_OF_RATING), None)


def _is_low(kw: Values, rated_kw: float) -> bool:
    return kw.peak < _LOW_FOR_A_PEAK * rated_kw and kw.span_s >= 2 * DAY_S


def _contradicts(kw: Values, rated_kw: float) -> bool:
    """Far too much throughout; or days of next to nothing that rise and fall as output does."""
    if kw.peak > MOST_OF_RATING * rated_kw:
        producing = kw.known[kw.known > 0.02 * rated_kw]
        is_steep = kw.peak > 50 * rated_kw
        return not is_steep or (producing <= MOST_OF_RATING * rated_kw).mean() < _MOST_FITTING_SHARE
    is_lively = kw.varies and kw.span_s >= 2 * DAY_S and kw.low > -0.1 * kw.peak
    has_shape = kw.is_smooth or (kw.step_s or 0) >= DAY_S
    return is_lively and has_shape and kw.peak < MOST_OF_RATING * rated_kw / 1000


def _is_per_unit(values: Values, share: float, *, is_named: bool) -> bool:
    """Published sets are often divided by the rating: they end at 1, or fit no unit."""
    if not (is_named and values.varies and 0.5 <= values.peak <= 1.05) or 0.8 <= share <= 1.1:
        return False
    return share < _UNFITTING_PEAK or (abs(values.known - 1) < 0.02).mean() > 0.02


def _is_a_counter(
    values: Values, unit: str | None, rated_kw: float | None, *, is_energy: bool
) -> bool:
    """Power also rises through a morning, and daily yields through a clear spring."""
    step_s = values.step_s or HOUR_S
    if not is_energy:
        return values.counts and step_s < DAY_S <= values.span_s
    known = conversion("power_kw", unit or "")
    most_kwh = MOST_OF_RATING * (rated_kw or 0) * step_s / HOUR_S
    if known and values.high * known.factor <= most_kwh and values.low > 0.3 * values.high:
        return False
    is_standing = values.never_falls and values.middle > _STANDING_COUNT * values.steps.peak
    return values.counts or is_standing


def is_foreign(ideas: frozenset[str], config: SiteConfig) -> bool:
    """Whether a header speaks of a source that the site does not have."""
    return "hydro" in ideas or {"pv": "wind", "wind": "pv"}.get(config.kind) in ideas


def looks_like_output(power: Power, config: SiteConfig, *, is_hinted: bool = False) -> bool:
    """Whether it stays within the rating, and rests as sun or wind do. A hint asks for less."""
    kw, share = power.kw, power.kw.peak / config.rated_kw
    if not (LEAST_PEAK if is_hinted else PLAUSIBLE_PEAK) <= share <= MOST_OF_RATING:
        return False
    if config.kind == "pv" or (config.kind == "hybrid" and kw.follows_sun):
        return kw.follows_sun is not False if is_hinted else bool(kw.follows_sun and kw.is_smooth)
    if is_hinted:
        return not kw.never_rests
    rests = -0.1 * kw.peak <= kw.low <= 0.05 * kw.peak
    return rests and kw.is_smooth and not kw.follows_sun and not power.counts

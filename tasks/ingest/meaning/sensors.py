"""Weigh the columns of sensors: the weather, and an asset's angles, temperatures and currents."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from schemas.signals import SIGNALS, heated_component, string_of, temperature_signal
from schemas.site import SiteConfig
from schemas.units import conversion
from tasks.ingest.meaning.evidence import CERTAIN, Candidate, Choice, rule_of
from tasks.ingest.meaning.metering import CLOSE_SCORES, is_air_pressure
from tasks.ingest.meaning.naming import BY_UNIT, Meaning
from tasks.ingest.meaning.power import as_power
from tasks.ingest.meaning.scaling import FASTEST_HALF_POWER_M_S, unit_by_range
from tasks.ingest.meaning.values import Values

SENSED = [
    name for name, signal in SIGNALS.items() if signal.unit != "kW" and signal.tables != ("demand",)
]
IRRADIANCES = ("irradiance_w_m2", "ghi_w_m2")
_USUAL_HUB_M = 100
_HOTTEST_AIR_C, _WIDEST_AIR_RANGE_C = 50, 55
_AS_GOOD_AS_ANOTHER = (
    "blade_angle_deg",
    "wind_direction_deg",
    "heading_deg",
    "module_temperature_c",
)


def in_own_unit(signal: str, candidate: Candidate) -> tuple[Values, str | None] | None:
    """The values in the signal's unit, with the unit if it overturns one that is stated.

    None if they cannot be that signal in any unit.
    """
    values, limits = candidate.values, SIGNALS[signal]
    guessed = unit_by_range(signal, values.known)
    for unit in dict.fromkeys([candidate.unit or guessed, guessed]):
        known = conversion(signal, unit)
        if known is None:
            continue
        factor = known.factor * (3600 / (values.step_s or 3600) if known.is_energy else 1)
        own = values.having(values.numbers * factor + known.offset)
        is_faint = limits.unit == "W/m²" and guessed != unit == "W/m2" and values.follows_sun
        fits = limits.low <= own.middle <= limits.high and not is_faint
        if limits.unit == "W/m²":
            fits &= own.peak <= 2 * limits.high
        if fits or not values.varies or candidate.plainness == CERTAIN:
            return own, unit if candidate.unit and unit != candidate.unit else None
    return None


def choose_sensor(
    signal: str, candidates: Sequence[Candidate], output: Values | None, config: SiteConfig
) -> Choice | None:
    scored = []
    for each in (each for each in candidates if each.signal == signal):
        if (read := in_own_unit(signal, each)) and not _is_contradicted(signal, each, read[0]):
            scored.append((_score(signal, each, read[0], output, config), each, *read))
    if not scored:
        return None
    (score, best, values, unit), *others = sorted(scored, key=lambda each: -each[0])
    if signal == "wind_speed_m_s" and best.unit == "m/s" and output and values.drives(output):
        at_half = values.numbers[np.abs(output.numbers / output.peak - 0.5) < 0.1]
        unit = "km/h" if len(at_half) and np.nanmedian(at_half) > FASTEST_HALF_POWER_M_S else unit
    choice = Choice(best, rule_of(best, unit=unit) if unit else rule_of(best))
    height_m = best.meaning and best.meaning.height_m
    choice.others = [
        rule_of(other)
        for its_score, other, its, _ in others
        if score - its_score < CLOSE_SCORES / 3
        and signal not in _AS_GOOD_AS_ANOTHER
        and (other.meaning and other.meaning.height_m) == height_m
        and not its.repeats(values, 0.1)
    ]
    is_vague = best.is_open or best.plainness == BY_UNIT
    if unit:
        choice.doubt = f"its values do not fit {best.unit}, so they are read as {unit}"
        choice.others.insert(0, rule_of(best, unit=best.unit))
    elif choice.others:
        choice.doubt = "another column fits as well"
    elif is_vague and best.unexplained:
        is_borne_out = values.follows_sun or (output is not None and values.drives(output))
        choice.doubt = None if is_borne_out else "its header is not wholly understood"
    return choice


def _is_contradicted(signal: str, candidate: Candidate, values: Values) -> bool:
    if candidate.plainness == CERTAIN or not values.varies:
        return False
    if candidate.is_open and signal == "wind_speed_m_s" and values.follows_sun:
        return True
    if signal == "heading_deg":
        return _turns_with_the_sun(values)
    if signal == "wind_direction_deg":
        # A vane on a nacelle reads the wind against its heading, on either side of zero.
        return values.low < -5
    if signal == "wind_speed_m_s":
        return values.low < -1 or ("wind" not in candidate.ideas and values.high > 60)
    if SIGNALS[signal].unit == "W/m²":
        return values.follows_sun is False and values.is_smooth and not values.counts
    return signal == "precipitation_mm" and values.counts


def _turns_with_the_sun(angle: Values) -> bool:
    """Always the same way round. A nacelle stands still, or turns to and fro."""
    turns = (np.diff(angle.known) + 180) % 360 - 180
    return bool(max((turns > 0).mean(), (turns < 0).mean()) > 0.95)


def _score(
    signal: str, candidate: Candidate, values: Values, output: Values | None, config: SiteConfig
) -> float:
    score = candidate.header_score + values.coverage - 4 * (not values.varies)
    score -= 0.3 * any(map(str.isdigit, candidate.header)) + 0.5 * bool(
        candidate.meaning and candidate.meaning.is_energy
    )
    height_m = candidate.meaning.height_m if candidate.meaning else None
    if signal.startswith("wind") and height_m:
        score += 0.3 - abs(height_m - (config.wind.hub_height_m or _USUAL_HUB_M)) / 50
    if output is not None and signal in (*IRRADIANCES, "wind_speed_m_s"):
        score += 2 * values.likeness(output)
    return score + 0.3 * len(candidate.ideas & {"air", "tilted", "horizontal", "wind", "rotor"})


def by_values_alone(
    candidates: Sequence[Candidate],
    chosen: Mapping[str, Choice],
    output: Values | None,
    config: SiteConfig,
) -> Iterator[tuple[str, Choice]]:
    """The wind or sun behind the output, and the air's state, where no header names them."""
    unnamed = [each for each in candidates if each.is_open and each.values.varies]
    fitting = {"pressure_hpa": [each for each in unnamed if is_air_pressure(each.values)]}
    if output is not None and config.kind != "pv":
        fitting["wind_speed_m_s"] = [
            each for each in unnamed if 4 < each.values.high < 120 and each.values.drives(output)
        ]
    if config.kind != "wind" and not chosen.keys() & IRRADIANCES and output is not None:
        fitting["irradiance_w_m2"] = [each for each in unnamed if _peaks_like_the_sun(each.values)]
    if output is None and (humidity := chosen.get("humidity_pct")):
        fitting["air_temperature_c"] = [
            each for each in unnamed if _dries_the_air(each.values, humidity.candidate.values)
        ]
    for signal, own in fitting.items():
        if own and signal not in chosen and (chosen or signal != "pressure_hpa"):
            own.sort(key=lambda each: -each.values.likeness(output) if output is not None else 0)
            others = [rule_of(each) for each in own[1:]]
            yield signal, Choice(own[0], rule_of(own[0]), "only its values say so", others)


def _dries_the_air(values: Values, humidity: Values) -> bool:
    """Relative humidity falls as the air warms. Wind and sunshine also do that, but rest at 0."""
    is_in_range = values.low > -_HOTTEST_AIR_C and values.high < _HOTTEST_AIR_C
    rests = 0 <= values.low < 0.1 * values.high
    return is_in_range and not rests and values.is_smooth and values.likeness(humidity) < -0.5


def with_sunshine_placed(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Among a weather station's columns, a bare `Solar` that peaks like the sun is irradiance."""
    signals = {each.signal for each in candidates}
    if "humidity_pct" not in signals or signals & {*IRRADIANCES, "load_kw"}:
        return list(candidates)
    sunshine = Meaning("irradiance_w_m2", None)
    return [
        replace(each, meaning=sunshine)
        if each.meaning
        and not (each.unit or each.meaning.says_power)
        and each.ideas == {"pv"}
        and _peaks_like_the_sun(each.values)
        else each
        for each in candidates
    ]


def _peaks_like_the_sun(values: Values) -> bool:
    return bool(values.follows_sun) and 300 < values.peak < 1400


def with_temperatures_placed(
    candidates: Sequence[Candidate],
    output: Values | None,
    config: SiteConfig,
    *,
    is_electrical: bool,
) -> list[Candidate]:
    """A temperature of nothing in particular is the air's only if it behaves so."""
    placed = []
    for each in candidates:
        is_bare = "air" not in each.ideas and each.plainness != CERTAIN
        if each.meaning and each.signal == "air_temperature_c" and is_bare and output is not None:
            read = in_own_unit("air_temperature_c", each)
            is_hot = read is None or _is_too_hot_for_air(each.values, read[0], output)
            is_inverter = config.kind == "pv" and (
                is_electrical or each.is_grouped or (is_hot and _sleeps(each.values))
            )
            if each.meaning.unexplained or (is_hot and not is_inverter):
                continue
            if is_inverter:
                plainness = each.plainness if is_hot or each.is_grouped else BY_UNIT
                own = replace(
                    each.meaning, signal=temperature_signal("inverter"), plainness=plainness
                )
                placed.append(replace(each, meaning=own))
                continue
        placed.append(each)
    return placed


def _sleeps(values: Values) -> bool:
    """An inverter that is off reports zero."""
    awake = values.known[values.known != 0]
    return bool(0 < len(awake) < 0.85 * len(values.known) and np.median(awake) > 20)


def _is_too_hot_for_air(written: Values, celsius: Values, output: Values) -> bool:
    is_wide = celsius.high - celsius.low > _WIDEST_AIR_RANGE_C
    # Air warms hours after the sun; a panel or an inverter warms with it.
    is_driven = (
        written.likeness(output) > 0.85 and written.high > _HOTTEST_AIR_C - 5 and written.low < 40
    )
    return _sleeps(written) or is_wide or is_driven or celsius.high > _HOTTEST_AIR_C


def choose_setpoint(
    candidates: Sequence[Candidate], output: Values | None, config: SiteConfig
) -> Choice | None:
    """A limit is what the output stays below. A register that is not in use fails that."""
    own = [each for each in candidates if each.signal == "setpoint_kw"]
    for each in sorted(own, key=lambda each: -each.header_score):
        values = each.values
        is_share = each.unit == "%" or (not each.unit and values.peak == 100 != config.rated_kw)
        if is_share:
            limit = values.having(values.numbers * config.rated_kw / 100)
            rule = rule_of(each, unit="kW", scale=config.rated_kw / 100)
        else:
            # A limit may stand well above the rating.
            power = as_power(each.meaning, values.having(values.numbers / 1.5), config.rated_kw)
            limit, rule = (
                power.kw.having(1.5 * power.kw.numbers),
                rule_of(each, unit=power.unit, scale=power.scale),
            )
        above = 0.0
        if output is not None and len(limit.known):
            above = (output.numbers > limit.numbers + 0.1 * config.rated_kw).sum() / len(
                limit.known
            )
        if each.plainness == CERTAIN or (above < 0.05 and not values.is_dead):
            doubt = f"it is read as a percentage of {config.rated_kw:,g} kW" if is_share else None
            return Choice(each, rule, doubt)
    return None


def choose_extras(
    candidates: Sequence[Candidate], config: SiteConfig, *, air_unit: str | None
) -> dict[str, Choice]:
    """Components' temperatures and strings' currents. Two of one name are numbered as twins."""
    chosen: dict[str, Choice] = {}
    for each in candidates:
        signal = each.signal or ""
        if not (each.meaning and len(each.values.known)):
            continue
        if string_of(signal) and config.kind != "wind":
            unit = each.unit or ("mA" if each.values.peak > 2000 else "A")
        elif heated_component(signal):
            signal = _by_technology(each.meaning, config)
            unit = each.unit or ("K" if each.values.middle > 230 else air_unit or "degC")
        else:
            continue
        stem, suffix = signal.rsplit("_", 1)
        names = (
            signal if twin == 1 else f"{stem}_{twin}_{suffix}" for twin in range(1, len(chosen) + 2)
        )
        doubt = "it may be the air's" if each.plainness == BY_UNIT else None
        name = next(name for name in names if name not in chosen)
        chosen[name] = Choice(each, rule_of(each, unit=unit), doubt)
    return chosen


def _by_technology(meaning: Meaning, config: SiteConfig) -> str:
    """A turbine's inverter is its converter, and the other way round."""
    component = heated_component(meaning.signal) or ""
    if not meaning.ideas:
        return meaning.signal
    if config.kind == "wind" and component == "inverter":
        own = "converter" if "inverter" in meaning.ideas else "nacelle"
    else:
        own = (
            "inverter"
            if config.kind == "pv" and component in ("converter", "controller")
            else component
        )
    return own + meaning.signal.removeprefix(component)

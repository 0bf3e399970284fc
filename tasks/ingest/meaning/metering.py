"""Weigh columns of power and energy: which is the output."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from schemas.site import SiteConfig
from schemas.site.files import ColumnRule
from tasks.ingest.meaning.evidence import CERTAIN, Candidate, Choice, rule_of
from tasks.ingest.meaning.naming import BY_UNIT, NAMED, PIECES
from tasks.ingest.meaning.power import (
    LEAST_PEAK,
    MOST_OF_RATING,
    PLAUSIBLE_PEAK,
    Power,
    as_power,
    is_foreign,
    looks_like_output,
)
from tasks.ingest.meaning.values import DAY_S, HOUR_S, LEAST_VALUES, Values, added

CLOSE_SCORES = 0.75
"""A column that scores within this of the best is its rival."""
_WEIGHTS = {"production": 0.5, "ac": 0.3, "active": 0.3, "dc": -1.2, "export": -2.5, "meter": -0.3}
_FULL_WIND_M_S, _FULL_SUN_W_M2, _SEASON_S = 11.5, 700, 150 * DAY_S
_LEAST_FULL_SHARE, _MOST_AT_PEAK = 0.35, 0.3
_NUMBERING = re.compile(r"(?<!#)\d+|(?<![^\W_])[a-c](?![^\W_])", re.IGNORECASE)


def with_sums(candidates: Sequence[Candidate], pieces: Sequence[str] = ()) -> list[Candidate]:
    """Each set of phases, strings, registers or numbered loads becomes one candidate: their sum."""
    families: dict[object, list[Candidate]] = defaultdict(list)
    for each in candidates:
        key: object = each.header
        if each.is_added or each.header in pieces:
            key = (each.signal, each.is_added)
        elif each.meaning and each.ideas & {*PIECES, "day"}:
            kinds = each.ideas & {"phase", "string"}
            key = (
                each.signal,
                each.unit,
                kinds,
                each.ideas - {*PIECES, "day"},
                each.meaning.unexplained,
            )
        elif each.signal == "load_kw":
            key = (_NUMBERING.sub("#", each.header),)
        families[key].append(each)
    found = []
    for first, *rest in families.values():
        is_sum = first.is_added or first.header in pieces
        is_sum |= first.signal == "load_kw" and not any(
            "day" in e.ideas or e.values.repeats(first.values, 0.01) for e in rest
        )
        if rest and (is_sum or any(each.ideas & PIECES for each in [first, *rest])):
            values = added([each.values for each in [first, *rest]])
            found.append(replace(first, values=values, plus=tuple(each.header for each in rest)))
        else:
            found += [first, *rest]
    return found


def form_score(candidate: Candidate, power: Power) -> float:
    """The whole beats its pieces, power beats energy, and energy beats a counter."""
    score = candidate.header_score + 0.5 * power.kw.coverage - 4 * candidate.values.is_dead
    if candidate.plainness != CERTAIN and (candidate.ideas & PIECES or candidate.plus):
        score -= 0.8 if candidate.plus else 1.6
    # A count that starts anew each day loses what the evening's last step held.
    return score - (power.is_energy) - power.counts * (0.5 + 0.1 * ("day" in candidate.ideas))


@dataclass(frozen=True)
class Drivers:
    """The table's wind and sun, where it has them."""

    wind: Values | None
    sun: Values | None

    def explain(self, power: Power, config: SiteConfig) -> bool | None:
        """Whether output follows the wind or the sun. None where the table cannot tell."""
        kw = power.kw
        if config.kind != "pv" and self.wind and self.wind.drives(kw):
            return True
        if config.kind == "pv" and kw.is_net_load:
            return False
        if config.kind != "wind" and kw.follows_sun:
            return True
        if kw.never_rests:
            return False
        if config.kind == "pv":
            return False if kw.follows_sun is False and kw.is_smooth else None
        is_testable = config.kind == "wind" and self.wind and self.wind.varies and kw.varies
        return False if is_testable and self.wind and self.wind.likeness(kw) < 0.2 else None

    def full_share(self, power: Power, config: SiteConfig) -> float | None:
        """How much of its rating it reaches in full wind or sun, or else in several months."""
        kw = power.kw
        driver, full = {"wind": (self.wind, _FULL_WIND_M_S)}.get(
            config.kind, (self.sun, _FULL_SUN_W_M2)
        )
        if driver and config.kind != "hybrid":
            strong = kw.numbers[(driver.numbers > full) & (kw.numbers > 0)]
            if len(strong) >= LEAST_VALUES:
                return float(np.quantile(strong, 0.9)) / config.rated_kw
        return kw.peak / config.rated_kw if kw.span_s > _SEASON_S and kw.peak else None


def choose_power(
    candidates: Sequence[Candidate], drivers: Drivers, config: SiteConfig
) -> Choice | None:
    scored = sorted(_scored(candidates, drivers, config), key=lambda each: -each[0])
    if not scored:
        return None
    (score, best, power), *others = scored
    rivals = [
        power_rule(other, its)
        for its_score, other, its in others
        if score - its_score < CLOSE_SCORES
        and other.header != best.header
        and not its.agrees_with(power)
    ]
    share = drivers.full_share(power, config)
    is_low = share is not None and share < _LEAST_FULL_SHARE and (power.kw.step_s or 0) <= HOUR_S
    as_energy = None if power.is_energy or abs(power.scale) != 1 else power.as_energy()
    if is_low and as_energy and 0.6 <= (drivers.full_share(as_energy, config) or 0) <= 1.15:
        # Curtailed output is low too, but spends most of its time at its limit.
        at_peak = (power.kw.known > 0.9 * power.kw.peak).sum() / (power.kw.known > 0).sum()
        if (best.unit is None or "energy" in best.ideas) and at_peak < _MOST_AT_PEAK:
            power, is_low = replace(as_energy, overturned=best.unit), False
        else:
            rivals.append(power_rule(best, as_energy))
    choice = Choice(best, power_rule(best, power), others=rivals)
    choice.doubt = _doubt(choice, power, drivers.explain(power, config), config)
    if is_low:
        choice.doubt = (
            f"at its best it gives only {share:.0%} of `rated_kw`, so that or its unit may be wrong"
        )
    if power.overturned:
        choice.others.insert(0, rule_of(best, unit=power.overturned))
    return choice


def power_rule(candidate: Candidate, power: Power) -> ColumnRule:
    settings: dict[str, object] = {"scale": power.scale}
    is_energy = bool(candidate.meaning and candidate.meaning.is_energy)
    if abs(power.scale) != 1:
        settings["unit"] = power.unit
    elif power.overturned or (power.is_energy and not is_energy):
        settings |= {
            "unit": power.unit,
            "cumulative": power.counts if power.is_energy else None,
        }
    elif power.counts and candidate.plus:
        settings["cumulative"] = True
    return rule_of(candidate, **settings)


def _scored(
    candidates: Sequence[Candidate], drivers: Drivers, config: SiteConfig
) -> Iterator[tuple[float, Candidate, Power]]:
    is_named = any(each.signal == "power_kw" and not each.is_open for each in candidates)
    # A lone letter is a hint, so such a column also stands on its values alone.
    unlettered = [replace(e, meaning=None) for e in candidates if e.is_open and e.meaning]
    for each in [
        *(e for e in candidates if e.signal in (None, "power_kw", "generator_kw")),
        *unlettered,
    ]:
        is_unnamed = each.meaning is None
        if is_unnamed and is_named:
            continue
        power = as_power(each.meaning, each.values, config.rated_kw)
        follows = drivers.explain(power, config)
        if not _may_be_power(each, power, follows, drivers, config):
            continue
        share = power.kw.peak / config.rated_kw
        score = form_score(each, power) + sum(_WEIGHTS.get(idea, 0) for idea in each.ideas)
        score -= 1.5 * ("grid" in each.ideas and not each.ideas & {"production", "export"})
        score += 1 if LEAST_PEAK <= share <= MOST_OF_RATING else -1
        score += {True: 1.5, False: -3, None: 0}[follows] - 0.3 * bool(power.overturned)
        score -= 2 * (abs(power.scale) != 1) + is_foreign(each.ideas, config)
        if is_unnamed:
            score += min(share, 1) + (drivers.sun.likeness(power.kw) if drivers.sun else 0)
        yield score, each, power


def _may_be_power(
    candidate: Candidate, power: Power, follows: bool | None, drivers: Drivers, config: SiteConfig
) -> bool:
    is_worded = bool(candidate.meaning and candidate.meaning.says_power)
    is_certain = candidate.plainness == CERTAIN and not is_worded
    if candidate.signal == "power_kw" and (candidate.is_grouped or is_certain):
        return True
    if candidate.meaning is None:
        if config.kind == "wind" and drivers.wind:
            return bool(follows) and looks_like_output(power, config, is_hinted=True)
        return looks_like_output(power, config)
    if candidate.signal == "generator_kw":
        is_fuelled = "genset" in candidate.ideas or candidate.plainness == CERTAIN
        return not is_fuelled and (config.kind == "wind" or bool(follows))
    if not candidate.ideas and is_air_pressure(candidate.values):
        return False
    # What goes on through the night is not the panels', unless the header insists.
    insists = candidate.ideas & {"pv", "production", "inverter", "export", "dc", "wind", "asset"}
    is_awake = power.kw.follows_sun is False and candidate.plainness == BY_UNIT
    has_a_base = config.kind == "hybrid" and power.kw.has_a_base and not follows
    if is_awake and (config.kind == "pv" or has_a_base):
        return False
    return (
        follows is not False
        or bool(insists)
        or (config.kind == "wind" and candidate.plainness >= NAMED)
    )


def is_air_pressure(values: Values) -> bool:
    """In hPa or Pa: high, and hardly moving."""
    hpa = values.middle / (100 if values.middle > 20_000 else 1)
    is_steady = 0 < values.high - values.low < 0.08 * values.middle
    return values.varies and is_steady and 600 < hpa < 1080


def _doubt(choice: Choice, power: Power, follows: bool | None, config: SiteConfig) -> str | None:
    best = choice.candidate
    if power.overturned:
        return f"its values do not fit {power.overturned}, so they are read as {power.unit}"
    if best.plainness == CERTAIN and follows is not False and not choice.others and power.scale > 0:
        return None
    is_confirmed = follows and PLAUSIBLE_PEAK <= power.kw.peak / config.rated_kw <= MOST_OF_RATING
    is_bare = best.plainness == BY_UNIT and not (best.is_grouped and best.unit)
    is_strange = is_bare or bool(best.unexplained)
    reasons = (
        (best.meaning is None, "only its values say so"),
        (abs(power.scale) != 1, f"it is read as a share of {config.rated_kw:,g} kW"),
        (power.scale < 0, "its values are negative, so their sign is turned"),
        (choice.rule.unit and not best.unit, f"it states no unit and is read as {power.unit}"),
        (choice.others, "another column fits as well"),
        (follows is False, "it follows neither the sun nor the wind"),
        (
            best.ideas & {"export"} and config.kind != "wind" and not best.is_grouped,
            "it is what was exported, which leaves out what the site used itself",
        ),
        (is_strange and not is_confirmed, "its header is not wholly understood"),
    )
    return next((reason for holds, reason in reasons if holds), None)

"""Weigh columns of power and energy: which is the output, and in what unit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from schemas.signals import SIGNALS
from schemas.site import SiteConfig
from schemas.site.files import ColumnRule
from schemas.units import conversion
from tasks.ingest.meaning.evidence import CERTAIN, Candidate, Choice, rule_of
from tasks.ingest.meaning.naming import BY_UNIT, NAMED, PIECES, Meaning
from tasks.ingest.meaning.values import DAY_S, HOUR_S, Values, added

MOST_OF_RATING = SIGNALS["power_kw"].high
CLOSE_SCORES = 0.75
"""A column that scores within this of the best is its rival."""
_SAME_SHARE = 0.03
_PLAUSIBLE_PEAK = 0.25
"""The share of its rating that a working asset reaches on most days."""
_STANDING_COUNT = 100
"""A reading so many times its largest step is a counter's, however seldom it moves."""
_WEIGHTS = {"production": 0.5, "ac": 0.3, "active": 0.3, "dc": -1.2, "export": -2.5, "meter": -0.3}


@dataclass(frozen=True)
class Power:
    """A column as kW, under the unit that suits its values."""

    kw: Values
    unit: str
    sign: float = 1.0
    counts: bool = False
    overturned: str | None = None
    """The unit that is stated, where the values contradict it."""

    def agrees_with(self, other: "Power") -> bool:
        if self.kw.step_s != other.kw.step_s:
            return abs(self.kw.mean - other.kw.mean) <= 2 * _SAME_SHARE * other.kw.mean
        return self.kw.repeats(other.kw, _SAME_SHARE)


def as_power(meaning: Meaning | None, values: Values, rated_kw: float | None) -> Power:
    """Without a rating, as for a load, a stated unit stands and an unstated one is kW."""
    stated = meaning.unit if meaning and conversion("power_kw", meaning.unit or "") else None
    sign = -1.0 if values.varies and -values.low > 5 * max(values.high, 0) else 1.0
    values = values.having(sign * values.numbers) if sign < 0 else values
    step_s = values.step_s or HOUR_S
    is_energy = bool(meaning and meaning.is_energy)
    counts = _is_a_counter(values, stated, rated_kw, is_energy=is_energy)
    flow = values.steps if counts else values
    says_power = bool(meaning and "power" in meaning.ideas)
    is_energy |= counts or (step_s >= 0.9 * DAY_S and not (stated or says_power))

    def read_in(unit: str) -> Power:
        known = conversion("power_kw", unit)
        factor = (known.factor if known else 1) * (HOUR_S / step_s if unit[-1] == "h" else 1)
        return Power(flow.having(flow.numbers * factor), unit, sign, counts)

    units = [unit + "h" * is_energy for unit in ("kW", "W", "MW")]
    first = read_in(stated.rstrip("h") + "h" * is_energy if stated else units[0])
    if rated_kw and not (meaning and meaning.plainness == CERTAIN and stated):
        share = first.kw.peak / rated_kw
        # Over a day, a small PV output is a tenth of its peak; so is a calm.
        least = (_PLAUSIBLE_PEAK if stated and step_s < DAY_S else 0.02) * rated_kw
        is_lively = values.varies and flow.low > -0.1 * flow.peak and flow.span_s >= DAY_S / 2
        if share > MOST_OF_RATING or (share < 0.002 and (is_lively or not stated)):
            units += (
                [stated[:-1]] if stated and stated[-1] == "h" and says_power and not counts else []
            )
            fitting = (
                p for p in map(read_in, units) if least <= p.kw.peak <= MOST_OF_RATING * rated_kw
            )
            first = next(fitting, first)
    return replace(first, overturned=stated if stated and stated != first.unit else None)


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
    return values.counts or (
        values.never_falls and values.middle > _STANDING_COUNT * values.steps.peak
    )


def looks_like_output(power: Power, config: SiteConfig, *, is_hinted: bool = False) -> bool:
    """Whether it stays within the rating, and rests as sun or wind do. A hint asks for less."""
    kw, share = power.kw, power.kw.peak / config.rated_kw
    if not (0.02 if is_hinted else _PLAUSIBLE_PEAK) <= share <= MOST_OF_RATING:
        return False
    if config.kind == "pv" or (config.kind == "hybrid" and kw.follows_sun):
        return kw.follows_sun is not False if is_hinted else bool(kw.follows_sun and kw.is_smooth)
    rests = -0.1 * kw.peak <= kw.low <= 0.05 * kw.peak
    return is_hinted or (rests and kw.is_smooth and not kw.follows_sun and not power.counts)


def with_sums(candidates: Sequence[Candidate], pieces: Sequence[str] = ()) -> list[Candidate]:
    """Each set of phases, strings or registers becomes one candidate: their sum."""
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
        families[key].append(each)
    found = []
    for first, *rest in families.values():
        is_sum = first.is_added or first.header in pieces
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
    return score - (power.unit[-1] == "h") - power.counts * (0.5 + 0.1 * ("day" in candidate.ideas))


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
        if config.kind != "wind" and kw.follows_sun:
            return True
        if config.kind == "pv":
            return False if kw.follows_sun is False and kw.is_smooth else None
        is_testable = config.kind == "wind" and self.wind and self.wind.varies and kw.varies
        return False if is_testable and self.wind and self.wind.likeness(kw) < 0.2 else None


def choose_power(
    candidates: Sequence[Candidate], drivers: Drivers, config: SiteConfig, *, may_guess: bool
) -> Choice | None:
    """`may_guess` lets a column be power on its values alone."""
    scored = sorted(_scored(candidates, drivers, config, may_guess), key=lambda each: -each[0])
    if not scored:
        return None
    (score, best, power), *others = scored
    rivals = [
        power_rule(other, its)
        for its_score, other, its in others
        if score - its_score < CLOSE_SCORES and not its.agrees_with(power)
    ]
    choice = Choice(best, power_rule(best, power), others=rivals)
    choice.doubt = _doubt(choice, power, drivers.explain(power, config), config)
    if power.overturned:
        choice.others.insert(0, rule_of(best, unit=power.overturned))
    return choice


def power_rule(candidate: Candidate, power: Power) -> ColumnRule:
    settings: dict[str, object] = {"scale": power.sign}
    is_energy = bool(candidate.meaning and candidate.meaning.is_energy)
    if power.overturned or (power.unit[-1] == "h" and not is_energy):
        settings |= {
            "unit": power.unit,
            "cumulative": power.counts if power.unit[-1] == "h" else None,
        }
    elif power.counts and candidate.plus:
        settings["cumulative"] = True
    return rule_of(candidate, **settings)


def _scored(
    candidates: Sequence[Candidate], drivers: Drivers, config: SiteConfig, may_guess: bool
) -> Iterator[tuple[float, Candidate, Power]]:
    is_named = any(each.signal == "power_kw" and not each.is_open for each in candidates)
    for each in candidates:
        is_unnamed = each.meaning is None
        if is_unnamed and (is_named or not may_guess):
            continue
        power = as_power(each.meaning, each.values, config.rated_kw)
        follows = drivers.explain(power, config)
        if not _may_be_power(each, power, follows, drivers, config):
            continue
        share = power.kw.peak / config.rated_kw
        score = form_score(each, power) + sum(_WEIGHTS.get(idea, 0) for idea in each.ideas)
        score -= 1.5 * ("grid" in each.ideas and not each.ideas & {"production", "export"})
        score += 1 if 0.02 <= share <= MOST_OF_RATING else -1
        score += {True: 1.5, False: -3, None: 0}[follows] - 0.3 * bool(power.overturned)
        if is_unnamed:
            score += min(share, 1) + (drivers.sun.likeness(power.kw) if drivers.sun else 0)
        yield score, each, power


def _may_be_power(
    candidate: Candidate, power: Power, follows: bool | None, drivers: Drivers, config: SiteConfig
) -> bool:
    if candidate.signal == "power_kw" and (candidate.is_grouped or candidate.plainness == CERTAIN):
        return True
    if candidate.meaning is None:
        if config.kind == "wind" and drivers.wind:
            return bool(follows) and looks_like_output(power, config, is_hinted=True)
        return looks_like_output(power, config)
    if candidate.signal == "generator_kw":
        is_fuelled = "genset" in candidate.ideas or candidate.plainness == CERTAIN
        return not is_fuelled and (config.kind == "wind" or bool(follows))
    if candidate.is_open and is_air_pressure(candidate.values):
        return False
    # What goes on through the night is not the panels', unless the header insists.
    insists = candidate.ideas & {"pv", "production", "inverter", "export", "dc"}
    return (
        follows is not False
        or bool(insists)
        or (config.kind != "pv" and candidate.plainness == NAMED)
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
    if best.plainness == CERTAIN:
        return "another column fits as well" if choice.others else None
    is_confirmed = follows and _PLAUSIBLE_PEAK <= power.kw.peak / config.rated_kw <= MOST_OF_RATING
    is_bare = best.plainness == BY_UNIT and not (best.is_grouped and best.unit)
    is_strange = is_bare or bool(best.unexplained)
    reasons = (
        (best.meaning is None, "only its values say so"),
        (power.sign < 0, "its values are negative, so their sign is turned"),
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

"""Weigh the columns of a site's demand side: its load, its generator and its battery."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from schemas.site import SiteConfig
from tasks.ingest.meaning.evidence import CERTAIN, Candidate, Choice, rule_of
from tasks.ingest.meaning.metering import CLOSE_SCORES, form_score, is_air_pressure, power_rule
from tasks.ingest.meaning.naming import NAMED, PIECES
from tasks.ingest.meaning.power import Power, as_power
from tasks.ingest.meaning.values import Values

OWN_USE_SHARE = 0.1
"""A plant that takes less than this share of what it gives only keeps itself running."""
_WEIGHTS = {"import": -2.5, "grid": -0.5, "total": 0.3, "active": 0.3}
_CHARGING = {"charging", "load"}
_LEAST_CHARGE_PCT = 20


def is_part_of_load(candidate: Candidate) -> bool:
    """What was used on the spot, or came from one source."""
    return bool(candidate.ideas & {"own_use", "direct", "pv", "wind", "production"})


def flow_of(candidate: Candidate) -> Power:
    return as_power(candidate.meaning, candidate.values, None)


def with_supply_placed(candidates: Sequence[Candidate]) -> list[Candidate]:
    """An inverter with an AC input and a battery makes no power: its AC output is the load."""
    has_input = any({"ac", "import"} <= each.ideas for each in candidates)
    if not (has_input and any("battery" in each.ideas for each in candidates)):
        return list(candidates)
    return [
        replace(each, meaning=replace(each.meaning, signal="load_kw"))
        if each.meaning and each.signal == "power_kw" and {"ac", "output"} <= each.ideas
        else each
        for each in candidates
    ]


def choose_load(candidates: Sequence[Candidate], output: Values | None) -> Choice | None:
    """`output` is the table's production, in kW."""
    scored = []
    for each in candidates:
        if each.signal != "load_kw" or each.is_grouped or is_part_of_load(each):
            continue
        flow = flow_of(each)
        is_bought = "import" in each.ideas
        if output is not None and is_bought:
            continue
        weight = sum(_WEIGHTS.get(idea, 0) for idea in each.ideas)
        scored.append((form_score(each, flow) + weight, each, flow))
    if not scored:
        return None
    (score, best, flow), *others = sorted(scored, key=lambda each: -each[0])
    rivals = [
        power_rule(other, its)
        for its_score, other, its in others
        if score - its_score < CLOSE_SCORES and not its.agrees_with(flow)
    ]
    sells = any("export" in each.ideas and not each.values.is_dead for each in candidates)
    reasons = (
        (flow.overturned, f"it keeps rising, so it is read as a counter of {flow.unit}"),
        (flow.scale < 0, "its values are negative, so their sign is turned"),
        (
            best.plus and not (best.is_added or best.ideas & PIECES),
            "only their numbering says that they add up",
        ),
        (rivals, "another column fits as well"),
        (
            "import" in best.ideas and flow.kw.follows_sun,
            "it rests each night, as panels do whose meter calls their output an import",
        ),
        (
            sells and "import" in best.ideas,
            "it is what was bought, without what the site made itself",
        ),
        (
            best.plainness < NAMED and best.unexplained,
            "its header is not wholly understood",
        ),
    )
    doubt = next((reason for holds, reason in reasons if holds), None)
    return _with_unit_doubted(Choice(best, power_rule(best, flow), doubt, rivals))


def _with_unit_doubted(load: Choice) -> Choice:
    """No rating tells whether a load's counter or daily sum is in kWh."""
    if load.rule.unit != "kWh" or load.candidate.unit:
        return load
    doubt = " and ".join(filter(None, [load.doubt, "it states no unit, so it is read as kWh"]))
    in_wh = load.rule.model_copy(update={"unit": "Wh"})
    return Choice(load.candidate, load.rule, doubt, [in_wh, *load.others])


def load_by_values(candidates: Sequence[Candidate], *, is_expected: bool) -> Choice | None:
    """A column that no word calls a load: the file is said to hold one, or it is never at rest."""
    metered = [each for each in candidates if each.signal == "power_kw" and each.unit != "%"]
    metered = [each for each in metered if is_expected or not each.is_open or len(candidates) == 1]
    if not metered:
        metered = [each for each in candidates if each.meaning is None and each.values.varies]
        moving = [each for each in candidates if len(np.unique(each.values.known)) > 1]
        if len(candidates) != 1 and not (len(metered) == 1 and (is_expected or len(moving) == 1)):
            return None
        metered = metered or list(candidates) * is_expected
    fitting = [
        (form_score(each, flow), each, flow)
        for each in metered
        if not (each.is_open and is_air_pressure(each.values))
        and (flow := flow_of(each))
        and (is_expected or _may_be_a_load(each, flow))
    ]
    if not fitting:
        return None
    _, best, flow = max(fitting, key=lambda each: each[0])
    is_plain = is_expected and best.plainness >= NAMED and len(fitting) == 1
    doubt = "the file is said to hold demand" if is_expected else "it does not rest as output does"
    others = [power_rule(each, its) for _, each, its in fitting if each is not best]
    return _with_unit_doubted(
        Choice(best, power_rule(best, flow), None if is_plain else doubt, others)
    )


def _may_be_a_load(candidate: Candidate, flow: Power) -> bool:
    has_shape = flow.kw.is_smooth or (candidate.unit is not None and flow.kw.follows_sun is False)
    return has_shape and (flow.kw.mean > 0 or flow.kw.is_net_load)


def load_beside_panels(candidates: Sequence[Candidate]) -> Choice | None:
    """The one other column of power that goes on through the night, such as `Site power`."""
    awake = [
        (each, flow)
        for each in candidates
        if each.signal == "power_kw"
        and not (each.is_open or each.is_grouped or each.unexplained or each.unit == "%")
        and not each.ideas & {"grid", "export", "dc", "wind", "hydro", "production"}
        and (flow := flow_of(each)).kw.follows_sun is False
        and flow.kw.is_smooth
        and flow.kw.low >= 0
    ]
    if len(awake) != 1:
        return None
    return Choice(awake[0][0], power_rule(*awake[0]), "only its values say so")


def choose_mini_grid(
    candidates: Sequence[Candidate], shortfall: Values | None, config: SiteConfig
) -> dict[str, Choice]:
    """`shortfall` is the load less the output, which the battery tends to make up."""
    chosen: dict[str, Choice] = {}
    for signal in ("generator_kw", "battery_charge_pct", "battery_kw"):
        own = [each for each in candidates if each.signal == signal and len(each.values.known)]
        if not own:
            continue
        best = max(own, key=lambda each: form_score(each, flow_of(each)))
        if signal == "battery_charge_pct":
            high = best.values.high
            is_low = not best.unit and best.plainness != CERTAIN and 1.05 < high < _LEAST_CHARGE_PCT
            doubt = f"it never passes {high:.3g}, so it may be no percentage" if is_low else None
            chosen[signal] = Choice(best, rule_of(best), doubt)
        elif signal == "battery_kw":
            level = chosen.get("battery_charge_pct")
            chosen |= _battery(best, own, level.candidate.values if level else None, shortfall)
        elif not flow_of(best).counts and (config.kind != "wind" or "genset" in best.ideas):
            chosen[signal] = Choice(best, rule_of(best))
    return chosen


def _battery(
    best: Candidate, own: list[Candidate], level: Values | None, shortfall: Values | None
) -> dict[str, Choice]:
    """Vendors differ on its sign. Here it is positive while the charge falls."""
    own = [each for each in own if not flow_of(each).counts]
    gives = [each for each in own if "discharging" in each.ideas and not each.ideas & _CHARGING]
    takes = [each for each in own if each.ideas & _CHARGING and "discharging" not in each.ideas]
    if gives and takes and gives[0].unit == takes[0].unit and best.plainness != CERTAIN:
        return {"battery_kw": Choice(gives[0], rule_of(gives[0], minus=[takes[0].header]))}
    if best not in own or (best in [*gives, *takes] and best.values.low >= 0):
        return {}
    signs = [best.values.likeness(shortfall)] if shortfall else []
    if level:
        signs.append(
            -best.values.likeness(level.having(np.gradient(level.numbers))) if level.varies else 0
        )
    sign = max(signs, key=abs, default=0.0)
    if abs(sign) > 0.3 or best.plainness == CERTAIN or best.values.is_dead:
        turned = sign < -0.3 and best.header != "battery_kw"
        return {"battery_kw": Choice(best, rule_of(best, scale=-1 if turned else 1))}
    doubt = "positive values are read as discharging"
    return {"battery_kw": Choice(best, rule_of(best), doubt, [rule_of(best, scale=-1)])}

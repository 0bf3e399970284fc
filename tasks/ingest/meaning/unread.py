"""Columns that look like power, energy or load, and tell something that is not read."""

from collections.abc import Iterator
from dataclasses import replace

from schemas.signals import MAIN_SIGNAL
from schemas.wording import listed
from tasks.ingest.meaning import demand
from tasks.ingest.meaning.evidence import Candidate, rule_of
from tasks.ingest.meaning.layout import Layout, column_setting
from tasks.ingest.meaning.naming import NAMED, PIECES
from tasks.ingest.meaning.pins import Question
from tasks.ingest.meaning.power import Power, as_power, looks_like_output
from tasks.ingest.meaning.values import Values, added
from tasks.ingest.meaning.weighing import ELECTRIC, Weighing

_SAME_ENERGY = (0.85, 1.18)
"""The ratio of two meters of one flow, such as before and after a transformer."""
_BALANCE_SHARE, _SUM_SHARE = 0.1, 0.01
_EXCHANGE = {"import", "export", "grid"}
_PLACES_OF_A_METER = {*_EXCHANGE, "ac", "dc", "meter", "inverter", "converter"}
_MOST_NAMED = 6


def note_unread(layout: Layout, weighing: Weighing) -> None:
    unread = list(_unread(weighing))
    if _balances([each for each in unread if each.ideas & _EXCHANGE], weighing):
        unread = [each for each in unread if not each.ideas & _EXCHANGE]
    loads = [each for each in unread if each.signal == "load_kw" and not each.ideas & _EXCHANGE]
    if _make_up_the_load(loads, weighing):
        unread = [each for each in unread if all(each is not load for load in loads)]
    if not unread:
        return
    unread.sort(key=lambda each: bool(each.ideas & _EXCHANGE))
    names = listed((repr(each.header) for each in unread), _MOST_NAMED)
    looks, is_not = ("looks", "is not") if len(unread) == 1 else ("look", "are not")
    remedy = _remedy(unread[0], weighing, "it" if len(unread) == 1 else "the first")
    layout.doubts.append(
        f"{names} {looks} like power, energy or load, and {is_not} read. {remedy}."
    )
    for signal in MAIN_SIGNAL.values():
        own = [e for e in unread if _signal_for(e) == signal and not e.ideas & _EXCHANGE]
        others = [rule_of(each) for each in own[:_MOST_NAMED]]
        asked = next((q for q in layout.questions if q.signal == signal), None)
        if asked:
            wider = replace(asked, options=[*asked.options, *others])
            layout.questions[layout.questions.index(asked)] = wider
        elif others and (read := weighing.chosen.get(signal)):
            layout.questions.append(Question(layout.doubts[-1], signal, [read.rule, *others]))


def _signal_for(candidate: Candidate) -> str:
    return candidate.signal if candidate.signal in ELECTRIC else "power_kw"


def _remedy(first: Candidate, weighing: Weighing, which: str) -> str:
    signal = _signal_for(first)
    read = weighing.chosen.get(signal)
    if first.ideas & _EXCHANGE and weighing.chosen.keys() & MAIN_SIGNAL.values():
        return "That is right if it is only what crosses the grid's meter"
    if read and read.candidate.is_grouped and not first.is_grouped:
        return f"If {which} is a further asset's, add its name to `asset_groups`"
    remedy = (
        f"To read {which}{' instead' * bool(read)}, set `{column_setting(signal, rule_of(first))}`"
    )
    rated_kw = weighing.setting.config.rated_kw if signal == "power_kw" else None
    both_ways = [
        as_power(e.meaning, e.values, rated_kw) for e in (first, read.candidate if read else first)
    ]
    if read and len({(way.unit, way.counts, way.scale) for way in both_ways}) == 1:
        both = read.rule.model_copy(update={"plus": [*read.rule.plus, first.header, *first.plus]})
        remedy += f"; to add it, `{column_setting(signal, both)}`"
    return remedy


def _unread(weighing: Weighing) -> Iterator[Candidate]:
    named = {other.column for choice in weighing.chosen.values() for other in choice.others}
    for each in weighing.free:
        is_settled = _signal_for(each) in weighing.pinned
        if each.values.is_dead or each.header in named or is_settled or each.unit == "%":
            continue
        is_named = each.signal in ELECTRIC
        is_plain = is_named and (each.unit or each.plainness >= NAMED or not each.unexplained)
        is_like = is_plain or ((is_named or each.is_open) and _resembles_output(each, weighing))
        if is_like and not (is_named and _is_accounted_for(each, weighing)):
            yield each


def _resembles_output(candidate: Candidate, weighing: Weighing) -> bool:
    config, output = weighing.setting.config, weighing.output
    power = as_power(None, candidate.values, config.rated_kw)
    is_alike = output is None or config.kind == "hybrid" or output.likeness(power.kw) > 0.7
    return is_alike and weighing.setting.holds != "weather" and looks_like_output(power, config)


def _is_accounted_for(candidate: Candidate, weighing: Weighing) -> bool:
    """Whether it is a piece, the sum or another form of what is read."""
    signal, chosen = candidate.signal or "", weighing.chosen
    if signal == "generator_kw" and signal not in chosen and "genset" not in candidate.ideas:
        signal = "power_kw"
    if signal == "load_kw" and signal not in chosen:
        return weighing.is_own_use(candidate)
    if signal not in chosen:
        return False
    read, own = chosen[signal].candidate, demand.flow_of(candidate)
    is_piece = candidate.ideas & PIECES - read.ideas or candidate.plus
    if is_piece or (signal == "load_kw" and demand.is_part_of_load(candidate)):
        return True
    its = demand.flow_of(read)
    is_total = signal == "power_kw" and read.is_grouped and not candidate.is_grouped
    whole = (
        weighing.setting.total if is_total else weighing.output if signal == "power_kw" else None
    )
    ratio = _ratio(own, whole or its.kw)
    ratios = [ratio] if candidate.unit else [ratio, ratio * 1000, ratio / 1000]
    if "dc" in candidate.ideas - read.ideas and (
        ratio > 1 or any(map(str.isdigit, candidate.header))
    ):
        return True
    # A neighbour of the same size gives the same energy too, so its form must differ as well.
    differs = (own.is_energy, own.counts, own.kw.step_s) != (
        its.is_energy,
        its.counts,
        its.kw.step_s,
    )
    differs |= bool((candidate.ideas ^ read.ideas) & _PLACES_OF_A_METER)
    differs |= (
        candidate.unexplained == read.unexplained
        and candidate.ideas != read.ideas
        and own.agrees_with(its)
    )
    return (differs or is_total) and any(_SAME_ENERGY[0] <= r <= _SAME_ENERGY[1] for r in ratios)


def _ratio(own: Power, whole: Values) -> float:
    if own.kw.step_s != whole.step_s and whole.mean:
        return own.kw.mean / whole.mean
    return own.kw.ratio_to(whole)


def _make_up_the_load(loads: list[Candidate], weighing: Weighing) -> bool:
    read = weighing.chosen.get("load_kw")
    if read is None or len(loads) < 2:
        return False
    whole = added([demand.flow_of(each).kw for each in loads])
    return whole.repeats(demand.flow_of(read.candidate).kw, _SUM_SHARE)


def _balances(exchanges: list[Candidate], weighing: Weighing) -> bool:
    """Whether what crosses the grid's meter follows from the load and the sources that are read."""
    chosen = weighing.chosen
    if not (exchanges and weighing.output and "load_kw" in chosen):
        return False
    load_kw = demand.flow_of(chosen["load_kw"].candidate).kw.mean
    short_kw = load_kw - (weighing.setting.total or weighing.output).mean
    if fuelled := chosen.get("generator_kw"):
        short_kw -= demand.flow_of(fuelled.candidate).kw.mean
    if battery := chosen.get("battery_kw"):
        flow = demand.flow_of(battery.candidate)
        short_kw -= 0 if battery.rule.minus else flow.kw.mean * flow.scale * battery.rule.scale
    crossing_kw = sum(
        demand.flow_of(each).kw.mean * (-1 if "export" in each.ideas else 1) for each in exchanges
    )
    return abs(abs(crossing_kw) - abs(short_kw)) <= _BALANCE_SHARE * load_kw

"""How the findings, the models and the design differ from the previous plan's."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from schemas.plan import Plan
from schemas.plan.findings import Finding
from schemas.plan.hazard import HazardModel
from schemas.plan.orders import Change
from schemas.plan.policy import Policy
from schemas.plan.power import PowerModel
from schemas.plan.sizing import Design, Sizing
from schemas.wording import counted, some, words


def result_changes(old: Plan, new: Plan) -> list[Change]:
    texts = {
        "finding": _finding_changes(old.findings, new.findings),
        "policy": _policy_changes(old.policy, new.policy),
        "hazard": _hazard_changes(old.hazard_models, new.hazard_models),
        "champion": _champion_changes(old.power_models, new.power_models),
        "sizing": _sizing_changes(old.sizing, new.sizing),
    }
    return [Change(kind=kind, text=text) for kind, each in texts.items() for text in each]


def _finding_changes(old: Sequence[Finding], new: Sequence[Finding]) -> Iterator[str]:
    for opening, these, others in (("Newly found", new, old), ("No longer found", old, new)):
        known = {each.id for each in others}
        if names := [each.label for each in these if each.id not in known]:
            yield f"{opening}: {some(names)}."


def _policy_changes(old: Policy, new: Policy) -> Iterator[str]:
    if old.governing != new.governing:
        yield (
            f"Orders now follow the {words(new.governing)} policy, not the {words(old.governing)} "
            "one, after a change of settings or of the site's records."
        )
    standing = {each.kind: each.variables for each in old.life_cycle}
    for each in new.life_cycle:
        if standing.get(each.kind, each.variables) != each.variables:
            yield f"The {words(each.kind)} policy was searched again and has new thresholds."


def _hazard_changes(old: Sequence[HazardModel], new: Sequence[HazardModel]) -> Iterator[str]:
    before = {(each.technology, each.component, each.mode): each for each in old}
    changed: dict[str, list[str]] = defaultdict(list)
    for model in new:
        if (was := before.get((model.technology, model.component, model.mode))) is None:
            continue
        name = f"{words(model.component)} ({model.mode}, {counted(model.failures, 'failure')})"
        if was.basis != model.basis:
            changed[f"went from {was.basis} to {model.basis}"].append(name)
        elif was.wears_out != model.wears_out:
            changed[f"{'now shows' if model.wears_out else 'no longer shows'} wear"].append(name)
        elif was.failures < model.failures and model.mode == "major":
            changed["was updated for new failures"].append(name)
    for what, names in changed.items():
        yield f"The failure law of {some(names)} {what}."


def _champion_changes(old: Sequence[PowerModel], new: Sequence[PowerModel]) -> Iterator[str]:
    before = {each.technology: each.name for each in old if each.champion}
    for model in new:
        if model.champion and (was := before.get(model.technology, model.name)) != model.name:
            error = "" if model.nmae_pct is None else f", with an error of {model.nmae_pct:.2f}%"
            text = f"The {model.technology} power model is now {model.name}, not {was}{error}."
            yield f"{text} {model.note}".strip()


def _sizing_changes(old: Sizing | None, new: Sizing | None) -> Iterator[str]:
    if old and new and old.design != new.design:
        yield (
            f"With tonight's demand, weather and prices the design is {_design(new.design)}, "
            f"not {_design(old.design)}."
        )
    elif new and not old:
        yield f"The site now has a sizing: {_design(new.design)}."
    elif old and not new:
        yield "The site no longer has a sizing."


def _design(design: Design) -> str:
    sizes = (
        (design.pv_kw, "kW of PV"),
        (design.wind_kw, "kW of wind"),
        (design.battery_kwh, "kWh of battery"),
        (design.generator_kw, "kW of generator"),
    )
    return " + ".join(f"{round(size, 1):,.10g} {unit}" for size, unit in sizes if size) or "empty"

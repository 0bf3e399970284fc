"""What one law rests on, in sentences for an operator."""

from schemas.plan.hazard import HazardModel
from schemas.wording import counted
from tasks.hazard.fitting import Fit
from tasks.plant.modes import FailureMode


def note(model: HazardModel, part: FailureMode, fit: Fit) -> str:
    sentences = [_basis(model, part, fit)]
    if model.pooled_failures:
        sentences.append(f"Pooled sites had {model.pooled_failures:,} of them.")
    sentences.append(_ageing(model, fit))
    if fit.unsure_failures:
        left_out = f"{fit.unsure_failures:,} of the failures"
        sentences.append(f"The fit leaves out {left_out}, where the unit's age is unknown.")
    if model.context_effects:
        effect = model.context_effects[0]
        sentences.append(
            f"Context matters, {effect.signal} most: the hazard is "
            f"{effect.multiplier_at_low:g} times the usual at {effect.low:g} "
            f"and {effect.multiplier_at_high:g} times at {effect.high:g}."
        )
    elif model.held_out:
        sentences.append("The operating context did not predict held-out failures clearly better.")
    if model.contradicts_record:
        sentences.append("It is far from the site's own record, so nothing is ordered on it.")
    return " ".join(sentences)


def _basis(model: HazardModel, part: FailureMode, fit: Fit) -> str:
    start = "The law in site.toml" if part.law_is_given else "The catalogue's law"
    years = f"{model.exposure_unit_years:,.1f} unit-years"
    seen = f"{counted(model.failures, 'stop' if fit.stops else 'failure')} in {years}"
    if part.own.fixed:
        return f"{start}, held fixed."
    if model.basis == "fitted":
        return f"Fitted to {seen}."
    if model.prior_contradicted:
        return f"{start} has given way to {seen}, which contradict it."
    if model.failures:
        return f"{start}, updated by {seen}."
    if model.exposure_unit_years:
        return f"{start}, with its rate lowered by {years} without a failure."
    return f"{start}, with no log to check it against."


def _ageing(model: HazardModel, fit: Fit) -> str:
    if model.wears_out:
        return f"The hazard {'rises' if model.failures else 'is taken to rise'} with age."
    if fit.stops:
        return "These are a controller's stops, not worn parts: renewing by age buys nothing."
    if model.failures and (model.shape_interval or (1, 1))[1] >= 1:
        held = ": it is held constant, and" if model.shape == 1 else ", so"
        return f"No rise of the hazard with age is shown{held} renewing by age buys nothing known."
    return "The hazard does not rise with age, so renewing by age buys nothing."

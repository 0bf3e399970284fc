"""What the laws rest on, in sentences for an operator."""

import difflib
from collections.abc import Iterable, Sequence

from schemas.plan.hazard import HazardModel
from schemas.site import SiteConfig
from schemas.wording import counted, listed, words
from tasks.hazard.fitting import Fit
from tasks.hazard.population import Population
from tasks.plant import catalogue
from tasks.plant.modes import FailureMode, plain_name

_NEAR_THE_EURO = ("EUR", "USD", "GBP", "CHF")
_MOST_NAMED = 12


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
    may_rise = model.shape_interval is not None and model.shape_interval[1] >= 1
    if model.shape > 1 or (may_rise and model.failures):
        return "No rise of the hazard with age is shown, so renewing by age buys nothing known."
    return "The hazard does not rise with age, so renewing by age buys nothing."


def _listed(models: Iterable[HazardModel]) -> str:
    return listed(map(_name, models), _MOST_NAMED)


def _name(model: HazardModel) -> str:
    name = "other parts" if model.component == "other" else words(model.component)
    return name if model.mode == catalogue.MAJOR else f"{name} ({words(model.mode)})"


def assumptions(
    populations: Sequence[Population], fitted: Sequence[tuple[HazardModel, Fit, int]]
) -> list[str]:
    """`fitted` holds each model with its fit and the number of the site's own assets in it."""
    models = [model for model, _, _ in fitted]
    found = []
    if assumed := _listed(model for model in models if model.basis == "assumed"):
        watched = any(model.exposure_unit_years for model in models)
        why = "no such major failure is logged" if watched else "there is no maintenance log"
        remedy = "Set" if watched else "Add one, or set"
        found.append(
            f"Failure laws are assumed for {assumed}, since {why}. "
            f"{remedy} `components.<name>.shape` and `scale_days`."
        )
    spared = (m for m in models if m.basis == "blended" and not m.failures)
    if lowered := _listed(m for m in spared if m.mode == catalogue.MAJOR):
        found.append(
            f"No major failure of {lowered} is logged, which has at least halved the assumed rate. "
            "For a part that the log does not cover, set `components.<name>.fixed = true`."
        )
    if mended := _listed(model for model, fit, _ in fitted if fit.mended_in_place):
        found.append(
            f"Failures of {mended} with no logged `replacement` are taken to leave the part as old "
            "as it was. If failed parts are replaced, set `hazard.failures_renew`."
        )
    if priced := _listed(m for m in models if m.costs_assumed and m.mode == catalogue.MAJOR):
        found.append(
            f"Prices and working hours for {priced} are typical values scaled to the rating. "
            "Set `components.<name>.corrective` and `preventive`."
        )
    for population in populations:
        found += _size_assumptions(population)
    wearing = [(model, fit.lives[:own]) for model, fit, own in fitted if model.wears_out]
    if any(
        not one.history.start_known and one.renewed_day is None for _, f in wearing for one in f
    ):
        found.append(
            "Components are taken to have been new on the first day on record, so they may be "
            "older, and riskier, than shown. Set `commissioned`."
        )
    if guessed := _listed(m for m, lives in wearing if any(life.age_guessed for life in lives)):
        found.append(
            f"Units of {guessed} would hardly have lasted through the time that no log covers, so "
            "they are given the usual age of such units. Log their last `replacement`."
        )
    return found


def _size_assumptions(population: Population) -> list[str]:
    found = []
    inverter = FailureMode(
        population.site.config,
        population.technology,
        "inverter",
        catalogue.MAJOR,
        population.rated_kw,
    )
    if inverter.units > 1 and not inverter.settings.units_per_asset:
        found.append(
            f"A PV asset of {population.rated_kw:,.0f} kW is taken to be {inverter.units} inverter "
            "blocks. Set `components.<name>.units_per_asset`."
        )
    ratings = [asset.rated_kw for asset in population.assets]
    if ratings and max(ratings) > 2 * min(ratings):
        found.append(
            f"Assets of {min(ratings):,g} to {max(ratings):,g} kW share the repair prices of one "
            f"of {population.rated_kw:,g} kW. Give very different equipment a site of its own."
        )
    return found


def warnings(
    config: SiteConfig,
    populations: Sequence[Population],
    fitted: Sequence[tuple[HazardModel, Fit, int]],
) -> list[str]:
    models = [model for model, _, _ in fitted]
    found = _setting_warnings(config, populations)
    unconverted = config.hazard.catalogue_price_factor is None
    if (
        unconverted
        and config.currency not in _NEAR_THE_EURO
        and any(m.costs_assumed for m in models)
    ):
        found.append(
            f"The catalogue's repair prices are in euros but are read as {config.currency}. "
            f"Set `hazard.catalogue_price_factor` to the {config.currency} that one euro buys."
        )
    if runaway := _listed(model for model, _, own in fitted if _runs_away(model, own)):
        found.append(
            f"The failure laws of {runaway} give over one failure a month per unit at today's "
            "ages, far more than is on record. Bring the log up to date, or set `failures_renew` "
            "if failed parts are replaced."
        )
    if renewed := _listed(model for model, fit, _ in fitted if fit.looks_renewed):
        found.append(
            f"Failures of {renewed} are spaced as if each brought a new part that then wears out, "
            "but the log has no such replacements, so the plan may miss that wear. "
            "If failed parts are replaced, set `components.<name>.failures_renew`."
        )
    unwatched = sum(life.unwatched_failures for _, fit, own in fitted for life in fit.lives[:own])
    if unwatched:
        found.append(
            f"The failure laws leave out {counted(unwatched, 'failure')} outside the time that "
            "the logs are known to cover. Check the logs' observation windows."
        )
    if unplaced := populations[0].site.logbook.unplaced:
        found.append(
            f"The failure laws leave out {counted(unplaced, 'failure')} of no known asset. "
            "Name the asset in the log."
        )
    return found


def _runs_away(model: HazardModel, assets: int) -> bool:
    if model.failures_per_year is None or not model.wears_out or model.failure_restoration >= 0.5:
        return False
    per_unit_year = model.failures_per_year.value / (assets * model.units_per_asset)
    return per_unit_year > max(12, 20 * model.failures / max(model.exposure_unit_years, 0.01))


def _setting_warnings(config: SiteConfig, populations: Sequence[Population]) -> list[str]:
    """A table that does nothing, or adds a component by a slip of the pen."""
    technologies = [population.technology for population in populations]
    known = {name for population in populations for name, _ in population.logged}
    known.update(*(catalogue.COMPONENTS[technology] for technology in technologies))
    found = []
    for given_name, settings in config.components.items():
        name, table = plain_name(given_name), f"`components.{given_name}`"
        major = settings.mode(catalogue.MAJOR)
        if name in catalogue.NOT_HAZARDS:
            found.append(f"{table} has no effect: soiling is set under `health_state`.")
        elif settings.technology not in (None, *technologies):
            found.append(f"{table} has no effect: the site has no {settings.technology} assets.")
        elif name not in known:
            nearest = difflib.get_close_matches(name, sorted(known), 1, 0.8)
            if nearest or not (major.scale_days or major.published_law):
                remedy = f"Did you mean `{nearest[0]}`?" if nearest else "Set its `scale_days`."
                found.append(f"{table} is in neither the catalogue nor a log. {remedy}")
    return found

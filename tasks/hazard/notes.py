"""The hazard stage's sentences: its warnings, its assumptions, and what each law rests on."""

import difflib
from collections.abc import Collection, Iterable, Iterator, Sequence

from schemas.base import DAYS_PER_YEAR, Note
from schemas.plan.hazard import HazardModel
from schemas.wording import counted, listed, span, words
from tasks.hazard.fitting import Fit
from tasks.hazard.population import Population
from tasks.hazard.record import Stops
from tasks.plant import catalogue
from tasks.plant.catalogue import MAJOR
from tasks.plant.modes import FailureMode, plain_name
from tasks.plant.record import count_is_far

Fitted = Sequence[tuple[HazardModel, Fit]]

_MOST_NAMED = 12


def _name(model: HazardModel) -> str:
    name = "other parts" if model.component == catalogue.OTHER else words(model.component)
    return name if model.mode == MAJOR else f"{name} ({words(model.mode)})"


def _about(models: Iterable[HazardModel], code: str, key: str | None, text: str) -> Iterator[Note]:
    """One note for all of `models`, if there are any. Its setting is the first one's `key`."""
    if named := list(models):
        text = text.replace("{parts}", listed(map(_name, named), _MOST_NAMED))
        yield Note(code=code, text=text, setting=key and f"components.{named[0].component}.{key}")


def assumptions(populations: Sequence[Population], fitted: Fitted) -> Iterator[Note]:
    models = [model for model, _ in fitted]
    watched = any(model.exposure_unit_years for model in models)
    why = "no such major failure is logged" if watched else "there is no maintenance log"
    yield from _about(
        (model for model in models if model.basis == "assumed"),
        "failure_law_assumed",
        "scale_days",
        f"Failure laws are assumed for {{parts}}, since {why}. "
        f"{'Set' if watched else 'Add one, or set'} `components.<name>.shape` and `scale_days`.",
    )
    yield from _about(
        (m for m in models if m.basis == "blended" and not m.failures and m.mode == MAJOR),
        "failure_rate_lowered",
        "covered_by_log",
        "No major failure of {parts} is logged, which has at least halved the assumed rate. "
        "For a part that the log does not cover, set `components.<name>.covered_by_log = false`.",
    )
    yield from _about(
        (model for model, fit in fitted if fit.mended_in_place),
        "failures_mended_in_place",
        "failures_renew",
        "Failures of {parts} with no logged `replacement` are taken to leave the part as old "
        "as it was, and are priced as repairs. "
        "If failed parts are replaced, set `hazard.failures_renew`.",
    )
    yield from _about(
        (model for model in models if model.costs_assumed and model.mode == MAJOR),
        "job_costs_assumed",
        "corrective",
        "Prices and working hours for {parts} are typical values scaled to the rating. "
        "Set `components.<name>.corrective` and `preventive`.",
    )
    for population in populations:
        yield from _size_assumptions(population)
    wearing = [(model, fit.own_lives) for model, fit in fitted if model.wears_out]
    lives = [life for _, own in wearing for life in own]
    if any(not life.history.start_known and life.renewed_day is None for life in lives):
        yield Note(
            code="part_ages_assumed",
            text="Components are taken to have been new on the first day on record, so they may "
            "be older, and riskier, than shown. Set `commissioned`.",
            setting="commissioned",
        )
    yield from _about(
        (model for model, own in wearing if any(life.age_guessed for life in own)),
        "part_ages_guessed",
        None,
        "Units of {parts} would hardly have lasted through the time that no log covers, so "
        "they are given the usual age of such units. Log their last `replacement`.",
    )


def _size_assumptions(population: Population) -> Iterator[Note]:
    rated_kw = population.rated_kw
    inverter = FailureMode(
        population.site.config, population.technology, "inverter", MAJOR, rated_kw
    )
    if inverter.units > 1 and not inverter.settings.units_per_asset:
        yield Note(
            code="inverter_blocks_assumed",
            text=f"A PV asset of {rated_kw:,.0f} kW is taken to be {inverter.units} inverter "
            "blocks. Set `components.<name>.units_per_asset`.",
            setting="components.inverter.units_per_asset",
        )
    ratings = [asset.rated_kw for asset in population.assets]
    if ratings and max(ratings) > 2 * min(ratings):
        yield Note(
            code="ratings_share_prices",
            text=f"Assets of {min(ratings):,g} to {max(ratings):,g} kW share the repair prices of "
            f"one of {rated_kw:,g} kW. Give very different equipment a site of its own.",
        )


def warnings(
    populations: Sequence[Population], fitted: Fitted, signals_left_out: Collection[str]
) -> Iterator[Note]:
    site = populations[0].site
    yield from _setting_warnings(populations)
    yield from (_contradiction(model) for model, _ in fitted if model.contradicts_record)
    yield from _about(
        (model for model, fit in fitted if fit.looks_renewed),
        "failures_look_renewed",
        "failures_renew",
        "Failures of {parts} are spaced as if each brought a new part that then wears out, "
        "but the log has no such replacements, so the plan may miss that wear. "
        "If failed parts are replaced, set `components.<name>.failures_renew`.",
    )
    if unwatched := sum(life.unwatched_failures for _, fit in fitted for life in fit.own_lives):
        yield Note(
            code="failures_outside_log_windows",
            text=f"The failure laws leave out {counted(unwatched, 'failure')} outside the time "
            "that the logs are known to cover. Check the logs' observation windows.",
        )
    if unplaced := site.logbook.unplaced:
        yield Note(
            code="failures_without_asset",
            text=f"The failure laws leave out {counted(unplaced, 'failure')} of no known asset. "
            "Name the asset in the log.",
        )
    if omitted := listed(sorted(signals_left_out), _MOST_NAMED):
        text = f"The hazard models have too many signals, and omit {omitted}."
        yield Note(code="context_signals_omitted", text=text)


def _contradiction(model: HazardModel) -> Note:
    table, record = f"components.{model.component}", model.record
    if record and count_is_far(record.failures, record.expected, record.dispersion):
        fault = (
            f"gives {record.expected / record.site_years:,.3g} failures a year, where "
            f"{record.per_year:,.3g} are on record ({record.failures:,} in "
            f"{span(record.site_years * DAYS_PER_YEAR)})"
        )
        remedy = "Bring the log up to date, or check the law and `failures_renew`"
    else:
        fault, remedy = "gives far more downtime than SCADA shows", "Check the law and its downtime"
    silent = " If the log leaves this part out, set `covered_by_log = false` there."
    return Note(
        code="law_far_from_record",
        text=f"The failure law of {_name(model)} {fault}. Nothing is ordered on it. "
        f"{remedy} under `{table}`.{silent if record and not record.failures else ''}",
        setting=table,
    )


def downtime_warning(models: Sequence[HazardModel], stops: Stops | None) -> Iterator[Note]:
    if stops is None:
        return
    if stops.overstated_by(models):
        measured = f"at most {stops.most_share:.1%}"
        remedy = "Repair costs may be overstated: check `components.<name>.corrective`."
    elif stops.understated_by(models):
        measured = f"{stops.own_share:.1%}"
        remedy = "Repair costs may be understated: add a log that shows these stops."
    else:
        return
    yield Note(
        code="availability_far_from_record",
        text=f"By the failure laws, the {words(models[0].technology)} assets lose "
        f"{stops.modelled_share(models):.1%} of their output to stops. By SCADA they lost "
        f"{measured} in the last {span(stops.years * DAYS_PER_YEAR)}. {remedy}",
        setting="components",
    )


def _setting_warnings(populations: Sequence[Population]) -> Iterator[Note]:
    """A table that does nothing, or adds a component by a slip of the pen."""
    technologies = [population.technology for population in populations]
    known = {name for population in populations for name, _ in population.logged}
    known.update(*(catalogue.COMPONENTS[technology] for technology in technologies))
    for given_name, settings in populations[0].site.config.components.items():
        name, table = plain_name(given_name), f"components.{given_name}"
        major, fault = settings.mode(MAJOR), None
        if name in catalogue.NOT_HAZARDS:
            fault = "has no effect: soiling is set under `health_state`."
        elif settings.technology not in (None, *technologies):
            fault = f"has no effect: the site has no {settings.technology} assets."
        elif name not in known:
            nearest = difflib.get_close_matches(name, sorted(known), 1, 0.8)
            if nearest or not (major.scale_days or major.published_law):
                remedy = f"Did you mean `{nearest[0]}`?" if nearest else "Set its `scale_days`."
                fault = f"is in neither the catalogue nor a log. {remedy}"
        if fault:
            yield Note(code="component_table_doubtful", text=f"`{table}` {fault}", setting=table)


def what_it_rests_on(model: HazardModel, part: FailureMode, fit: Fit) -> str:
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

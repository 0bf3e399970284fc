"""The policy's rules and sentences: what to do, and what that rests on."""

from collections.abc import Iterable, Iterator

from schemas.base import DAYS_PER_YEAR, Basis, Estimate, Note
from schemas.plan.life_cycle import PolicyRule
from schemas.site.health_state import Intervals
from schemas.wording import listed, money, span, words
from tasks.maintenance.policies.health_state.outcomes import OPTIMISED, RUN_TO_FAILURE
from tasks.maintenance.policies.health_state.outlook import PvOutlook, restoration_age_days
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation.model import ELEMENTS, NAMES, NEVER, SOILING
from tasks.maintenance.policies.health_state.site.reading import CLEANED_KW_PER_CREW_HOUR, Site
from tasks.maintenance.policies.life_cycle.wording import saving_claims
from tasks.plant.parts import restoring_action

_CALIBRATION_TOLERANCE = 0.1
_FAR_BEYOND_TODAY = 3
_HEAVY_PENALTY_SHARE = 0.1
_SHORTEST_EXCHANGE_DAYS = 3 * DAYS_PER_YEAR


def _listed(names: Iterable[str]) -> str:
    return listed(map(words, names))


def _without_wear(site: Site) -> list[str]:
    return [law.model.component for law in site.laws.values() if not law.model.wears_out]


def rules(outlook: PvOutlook) -> Iterator[PolicyRule]:
    """Each as a threshold and as an interval. A warranty's interval shows where it is shorter."""
    plant, policy = outlook.plant, outlook.policy

    def rule_of(
        element: int, mode: str | None, action: str, level: float, days: float
    ) -> PolicyRule:
        return PolicyRule(
            component=NAMES[element],
            mode=mode,
            action=action,
            threshold=level or None,
            interval_days=round(days) if days < NEVER else None,
        )

    cleanings = outlook.evaluation.mean(OPTIMISED, SOILING, account.RESTORATIONS)
    between = plant.days / cleanings if cleanings else NEVER
    yield rule_of(SOILING, None, "clean", policy[SOILING].restore_below, between)
    for element, law in outlook.layout.site.laws.items():
        rule, mode = policy[element], law.model.mode
        age_days = restoration_age_days(plant, element, rule)
        yield rule_of(element, mode, restoring_action(law.model), rule.restore_below, age_days)
        spacing = rule.inspection_spacing_days if rule.inspect_below else NEVER
        every = min(spacing, rule.inspect_every_days)
        yield rule_of(element, mode, "inspect", rule.inspect_below, every)


def bases(site: Site) -> dict[int, Basis]:
    """Leaving an element alone rests on its law as much as working on it does."""
    published = site.context.config.health_state.failure_curve == "published"
    own = {e: "assumed" if published else law.model.basis for e, law in site.laws.items()}
    return {**own, SOILING: site.climate.soiling_basis}


def _instruction(rule: PolicyRule) -> str:
    assert rule.threshold is not None
    if rule.action == "clean":
        often = f" (about every {span(rule.interval_days)})" if rule.interval_days else ""
        return f"clean when dirt takes {1 - rule.threshold:.1%} of output{often}"
    when = "every" if rule.action == "inspect" else "after about"
    return (
        f"{rule.action} the {_listed([rule.component])} below a health of {rule.threshold:.2g} "
        f"({when} {span(rule.interval_days or NEVER)})"
    )


def summary(outlook: PvOutlook, over_calendar: Estimate, over_failure: Estimate) -> str:
    site, config = outlook.layout.site, outlook.layout.site.context.config
    steps = [_instruction(rule) for rule in rules(outlook) if rule.threshold is not None]
    if steps:
        plan = "; ".join([*steps, "repair the rest when it fails."])
    else:
        plan = "no planned PV work pays for itself here: repair what fails."
    if any(min(r.restore_every_days, r.inspect_every_days) < NEVER for r in outlook.policy):
        plan += " Warranty work is done on top."
    calendar = "the present calendar" if config.health_state.calendar else "the best fixed calendar"
    savings = {calendar: over_calendar, "run-to-failure": over_failure}
    text = f"{plan[0].upper()}{plan[1:]}" + saving_claims(
        savings, config.currency, site.horizon.years
    )
    basis = bases(site)
    gains = {
        element: max(outlook.evaluation.element_saving(element, RUN_TO_FAILURE), 0.0)
        for element in basis
        if outlook.policy[element].restore_below or outlook.policy[element].inspect_below
    }
    guessed = [element for element, gain in gains.items() if gain and basis[element] == "assumed"]
    if guessed:
        share = sum(gains[element] for element in guessed) / sum(gains.values())
        names = _listed(NAMES[element] for element in guessed)
        text += f" {share:.0%} of the latter rests on what is assumed, not measured, about {names}."
    return text


def assumptions(outlook: PvOutlook) -> Iterator[Note]:
    site = outlook.layout.site
    settings = site.context.config.health_state
    yield from site.climate.assumptions
    if settings.cleaning_cost_per_kw is None and site.history.cleaning_cost_per_kw is None:
        yield Note.settled_by(
            "health_state.cleaning_cost_per_kw",
            "cleaning_cost_assumed",
            f"Cleaning is priced at a crew hour for each {CLEANED_KW_PER_CREW_HOUR:.0f} kW, and at "
            "least one for each asset",
        )
    if settings.calendar is None:
        yield Note.settled_by(
            "health_state.calendar",
            "calendar_unknown",
            "The site's present PV maintenance plan is unknown, so the best fixed calendar stands "
            "in for it",
        )
    if any(rule.restore_below or rule.inspect_below for rule in outlook.policy[:SOILING]):
        setting = "health_state.restoration_fraction"
        text = (
            "PV savings take each unit's health as known, and work to restore "
            f"{outlook.plant.work.mean_restoration:.0%} of it ({setting}). Due dates estimate "
            "health from age and weather."
        )
        yield Note(code="health_taken_as_known", setting=setting, text=text)
    if outlook.layout.published:
        text = (
            "PV failures follow the published health curve, under which nearly all can be "
            "prevented; the site's records set only their number. Set health_state.failure_curve "
            'to "fitted" for savings that the records support.'
        )
        yield Note(code="published_curve", setting="health_state.failure_curve", text=text)
    elif steady := _without_wear(site):
        text = (
            f"Nothing shows that failures of the {_listed(steady)} rise with age, so the policy "
            "plans no work on them. Safety and statutory checks are not valued; keep them under "
            "health_state.warranty."
        )
        yield Note(code="no_wear", setting="health_state.warranty", text=text)


def warnings(outlook: PvOutlook, misses: list[float]) -> Iterator[Note]:
    site = outlook.layout.site
    yield from site.horizon.warnings
    if missed := [ELEMENTS[e] for e in site.laws if abs(misses[e] - 1) > _CALIBRATION_TOLERANCE]:
        yield Note(
            code="calibration_missed",
            text=f"The health model cannot match the expected failures of the {_listed(missed)} "
            f"within {_CALIBRATION_TOLERANCE:.0%}, so its costs for them are rough.",
        )
    if unplanned := [law.model for law in site.others if law.model.wears_out]:
        names = _listed(f"{model.component} ({model.mode})" for model in unplanned)
        text = (
            f"Failures of {names} rise with age, but the health-state policy does not plan for "
            'them; maintenance.policy = "periodic" does.'
        )
        yield Note(code="wear_not_planned_for", setting="maintenance.policy", text=text)
    if soaring := [
        law.model.component
        for element, law in site.laws.items()
        if outlook.policy[element].restore_below
        and law.model.failures_per_year is not None
        and law.site_failures[0] / site.horizon.years
        > _FAR_BEYOND_TODAY * law.model.failures_per_year.value
    ]:
        yield Note(
            code="law_extrapolated",
            text=f"The PV saving against run-to-failure carries the law of the {_listed(soaring)} "
            "far beyond today's failure rate, to ages that the site may never have seen.",
        )
    yield from _timetable_warnings(site)
    parts = outlook.evaluation.outcome(OPTIMISED).cost_parts
    if parts["penalties"] > _HEAVY_PENALTY_SHARE * sum(parts.values()):
        amount = money(parts["penalties"], site.context.config.currency)
        setting = "health_state.contract"
        text = f"Even the best PV policy is expected to pay {amount} in penalties; check {setting}."
        yield Note(code="heavy_penalties", setting=setting, text=text)


def _timetable_warnings(site: Site) -> Iterator[Note]:
    config = site.context.config
    for table in ("calendar", "warranty"):
        if (timetable := getattr(config.health_state, table)) is None:
            continue
        for element, name in enumerate(ELEMENTS):
            intervals, law = getattr(timetable, name), site.laws.get(element)
            days, setting = intervals.restore_every_days, f"health_state.{table}.{name}"
            if law is None:
                if days or intervals.inspect_every_days:
                    text = f"{setting} has no effect: the site has no such part."
                    yield Note(code="unknown_name", setting=setting, text=text)
            elif (
                days and days < _SHORTEST_EXCHANGE_DAYS and restoring_action(law.model) == "replace"
            ):
                price = money(site.context.prices.own_cost(law.model.preventive), config.currency)
                text = (
                    f"{setting}.restore_every_days is priced as an exchange for {price} every "
                    f"{days} days. If it is a routine service, use inspect_every_days."
                )
                yield Note(code="frequent_exchange", setting=setting, text=text)
    calendar, fitted = config.health_state.calendar, config.health_state.failure_curve == "fitted"
    steady = _without_wear(site) if calendar and fitted else []
    if dropped := [name for name in steady if getattr(calendar, name) != Intervals()]:
        yield Note(
            code="calendar_work_dropped",
            text=f"The saving against the calendar drops its work on the {_listed(dropped)}. That "
            "work may be why no wear shows in the records, so cut it gradually.",
        )

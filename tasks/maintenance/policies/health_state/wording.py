"""The policy's rules and sentences: what to do, and what that rests on."""

from collections.abc import Iterable, Iterator

from schemas.base import DAYS_PER_YEAR, Basis, Estimate
from schemas.plan.life_cycle import PolicyRule
from schemas.site.health_state import Intervals
from tasks.maintenance.policies.health_state.outcomes import OPTIMISED, RUN_TO_FAILURE
from tasks.maintenance.policies.health_state.outlook import Outlook, action_of, restoration_age_days
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation.model import ELEMENTS, NAMES, NEVER, SOILING
from tasks.maintenance.policies.health_state.site.records import CLEANED_KW_PER_CREW_HOUR, Site
from tasks.maintenance.policies.life_cycle.comparison import saving_claims

_CALIBRATION_TOLERANCE = 0.1
_FAR_BEYOND_TODAY = 3
_SHORTEST_EXCHANGE_DAYS = 3 * DAYS_PER_YEAR
_LABELS = {"dc_wiring": "DC wiring", "ac_wiring": "AC wiring"}


def _listed(names: Iterable[str]) -> str:
    *first, last = (_LABELS.get(name, name.replace("_", " ")) for name in dict.fromkeys(names))
    return f"{', '.join(first)} and {last}" if first else last


def _amount(value: float) -> str:
    return f"{float(f'{value:.3g}') + 0.0:,.0f}"


def _span(days: float) -> str:
    return f"{days:.0f} days" if days < 2 * DAYS_PER_YEAR else f"{days / DAYS_PER_YEAR:.1f} years"


def rules(outlook: Outlook) -> list[PolicyRule]:
    """Each as a threshold and as an interval. A warranty's interval shows where it is shorter."""
    plant, policy, found = outlook.plant, outlook.policy, []

    def add(element: int, mode: str | None, action: str, threshold: float, days: float) -> None:
        found.append(
            PolicyRule(
                component=NAMES[element],
                mode=mode,
                action=action,
                threshold=threshold or None,
                interval_days=round(days) if days < NEVER else None,
            )
        )

    cleanings = outlook.evaluation.mean(OPTIMISED, SOILING, account.RESTORATIONS)
    between = plant.days / cleanings if cleanings else NEVER
    add(SOILING, None, "clean", policy[SOILING].restore_below, between)
    for element, law in outlook.layout.site.laws.items():
        rule, mode = policy[element], law.model.mode
        age_days = restoration_age_days(plant, element, rule)
        add(element, mode, action_of(law.model), rule.restore_below, age_days)
        spacing = rule.inspection_spacing_days if rule.inspect_below else NEVER
        add(element, mode, "inspect", rule.inspect_below, min(spacing, rule.inspect_every_days))
    return found


def _bases(site: Site) -> dict[int, Basis]:
    published = site.context.config.health_state.failure_curve == "published"
    bases: dict[int, Basis] = {
        element: "assumed" if published else law.model.basis for element, law in site.laws.items()
    }
    return bases | {SOILING: site.climate.soiling_basis}


def basis(outlook: Outlook) -> Basis:
    """Leaving an element alone rests on its law as much as working on it does."""
    kinds = set(_bases(outlook.layout.site).values())
    return kinds.pop() if len(kinds) == 1 else "blended"


def _instruction(rule: PolicyRule) -> str:
    assert rule.threshold is not None
    if rule.action == "clean":
        often = f" (about every {_span(rule.interval_days)})" if rule.interval_days else ""
        return f"clean when dirt takes {1 - rule.threshold:.1%} of output{often}"
    when = "every" if rule.action == "inspect" else "after about"
    return (
        f"{rule.action} the {_listed([rule.component])} below a health of {rule.threshold:.2g} "
        f"({when} {_span(rule.interval_days or NEVER)})"
    )


def summary(outlook: Outlook, over_calendar: Estimate, over_failure: Estimate) -> str:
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
    bases = _bases(site)
    gains = {
        element: max(outlook.evaluation.element_saving(element, RUN_TO_FAILURE), 0.0)
        for element in bases
        if outlook.policy[element].restore_below or outlook.policy[element].inspect_below
    }
    guessed = [element for element, gain in gains.items() if gain and bases[element] == "assumed"]
    if guessed:
        share = sum(gains[element] for element in guessed) / sum(gains.values())
        names = _listed(NAMES[element] for element in guessed)
        text += f" {share:.0%} of the latter rests on what is assumed, not measured, about {names}."
    return text


def assumptions(outlook: Outlook) -> Iterator[str]:
    site = outlook.layout.site
    settings = site.context.config.health_state
    yield from site.climate.assumptions
    if settings.cleaning_cost_per_kw is None and site.history.cleaning_cost_per_kw is None:
        yield (
            f"Cleaning is priced at a crew hour for each {CLEANED_KW_PER_CREW_HOUR:.0f} kW, and at "
            "least one for each asset; set health_state.cleaning_cost_per_kw."
        )
    if settings.calendar is None:
        yield (
            "The site's present PV maintenance plan is unknown, so the best fixed calendar stands "
            "in for it; set health_state.calendar."
        )
    if any(rule.restore_below or rule.inspect_below for rule in outlook.policy[:SOILING]):
        yield (
            "PV savings take each unit's health as known, and work to restore "
            f"{outlook.plant.work.mean_restoration:.0%} of it "
            "(health_state.restoration_fraction). Due dates estimate health from age and weather."
        )
    steady = [law.model.component for law in site.laws.values() if not law.model.wears_out]
    if outlook.layout.published:
        yield (
            "PV failures follow the published health curve, under which nearly all can be "
            "prevented; the site's records set only their number. Set health_state.failure_curve "
            'to "fitted" for savings that the records support.'
        )
    elif steady:
        yield (
            f"Nothing shows that failures of the {_listed(steady)} rise with age, so the policy "
            "plans no work on them. Safety and statutory checks are not valued; keep them under "
            "health_state.warranty."
        )


def warnings(outlook: Outlook, misses: list[float]) -> Iterator[str]:
    site = outlook.layout.site
    yield from site.horizon.warnings
    missed = [e for e in site.laws if abs(misses[e] - 1) > _CALIBRATION_TOLERANCE]
    if missed:
        yield (
            f"The health model cannot match the expected failures of the "
            f"{_listed(ELEMENTS[e] for e in missed)} within 10%, so its costs for them are rough."
        )
    unplanned = [law.model for law in site.others if law.model.wears_out]
    if unplanned:
        names = _listed(f"{model.component} ({model.mode})" for model in unplanned)
        yield (
            f"Failures of {names} rise with age, but the health-state policy does not plan for "
            'them; maintenance.policy = "periodic" does.'
        )
    soaring = [
        law.model.component
        for element, law in site.laws.items()
        if outlook.policy[element].restore_below
        and law.model.failures_per_year is not None
        and law.site_failures[0] / site.horizon.years
        > _FAR_BEYOND_TODAY * law.model.failures_per_year.value
    ]
    if soaring:
        yield (
            f"The PV saving against run-to-failure carries the law of the {_listed(soaring)} far "
            "beyond today's failure rate, to ages that the site may never have seen."
        )
    yield from _timetable_warnings(site)
    if outlook.evaluation.terms.has_contract:
        parts = outlook.evaluation.outcome(OPTIMISED).cost_parts
        if parts["penalties"] > 0.1 * sum(parts.values()):
            yield (
                f"Even the best PV policy is expected to pay {_amount(parts['penalties'])} "
                f"{site.context.config.currency} in penalties; check health_state.contract."
            )


def _timetable_warnings(site: Site) -> Iterator[str]:
    config = site.context.config
    for table in ("calendar", "warranty"):
        if (timetable := getattr(config.health_state, table)) is None:
            continue
        for element, name in enumerate(ELEMENTS):
            intervals, law = getattr(timetable, name), site.laws.get(element)
            days = intervals.restore_every_days
            if law is None:
                if days or intervals.inspect_every_days:
                    yield f"health_state.{table}.{name} has no effect: the site has no such part."
            elif days and days < _SHORTEST_EXCHANGE_DAYS and action_of(law.model) == "replace":
                yield (
                    f"health_state.{table}.{name}.restore_every_days is priced as an exchange for "
                    f"{_amount(site.price(law.model.preventive))} {config.currency} every {days} "
                    "days. If it is a routine service, use inspect_every_days."
                )
    calendar = config.health_state.calendar
    if calendar and config.health_state.failure_curve == "fitted":
        dropped = [
            law.model.component
            for law in site.laws.values()
            if not law.model.wears_out and getattr(calendar, law.model.component) != Intervals()
        ]
        if dropped:
            yield (
                f"The saving against the calendar drops its work on the {_listed(dropped)}. That "
                "work may be why no wear shows in the records, so cut it gradually."
            )

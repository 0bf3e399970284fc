"""The maintenance stage: every policy side by side, and all the work that is due."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import get_args

from schemas.base import Note
from schemas.errors import ConfigError
from schemas.plan.policy import MaintenanceResult, Policy
from schemas.site.maintenance import PolicyName
from schemas.wording import words
from tasks.context import StageContext
from tasks.maintenance.doubts import record_warnings, vetted
from tasks.maintenance.policies.interface import Offer, Situation
from tasks.maintenance.sources import with_sources

_PREFERRED: tuple[PolicyName, ...] = ("integrated", "life_cycle", "periodic")
_NEEDS = {"integrated": "a sized load on the installed plant", "life_cycle": "assets to simulate"}


def run(context: StageContext) -> MaintenanceResult:
    _check_conditions(context)
    renewals = _renewals(context)
    return renewals.model_copy(update=dict(with_sources(context, renewals)))


def _renewals(context: StageContext) -> MaintenanceResult:
    situation = Situation(context)
    if not situation.ledger.parts:
        summary = "No equipment with a failure law is on record, so there is nothing to renew."
        return MaintenanceResult(
            policy=Policy(governing="periodic", summary=summary), sizing=situation.sizing
        )
    offers: dict[PolicyName, Offer] = {
        name: offer
        for name in get_args(PolicyName)
        if (offer := import_module(f"tasks.maintenance.policies.{name}").offer(situation))
    }
    wanted = context.config.maintenance.policy
    order = _PREFERRED if wanted == "auto" else (wanted, *_PREFERRED)
    name = next(name for name in order if name in offers and offers[name].can_govern)
    shown = {key: value for offer in offers.values() for key, value in offer.shown.items()}
    policy = Policy(governing=name, summary=offers[name].summary, **shown)
    return MaintenanceResult(
        policy=policy,
        sizing=situation.sizing,
        due=vetted(context.plant, offers[name].due),
        warnings=[
            *_choice_warnings(context, name, offers),
            *record_warnings(context.plant, policy.life_cycle),
            *(n for o in offers.values() for n in o.warnings),
        ],
        assumptions=[note for offer in offers.values() for note in offer.assumptions],
    )


def _choice_warnings(
    context: StageContext, name: PolicyName, offers: Mapping[PolicyName, Offer]
) -> Iterator[Note]:
    settings, setting = context.config.maintenance, "maintenance.policy"
    if settings.policy not in ("auto", name):
        text = (
            f"{setting} is {settings.policy}, which needs {_NEEDS.get(settings.policy, 'more')}; "
            f"work follows the {words(name)} policy instead."
        )
        yield Note(code="policy_unavailable", setting=setting, text=text)
    if settings.min_reliability and not offers[name].keeps_reliability:
        text = (
            f"Work follows the {words(name)} policy, which does not keep "
            f'maintenance.min_reliability; set {setting} = "selective" for that.'
        )
        yield Note(code="reliability_not_kept", setting=setting, text=text)


def _check_conditions(context: StageContext) -> None:
    """A condition that names nothing would be ignored in silence."""
    components = sorted({component for _, component, _ in context.plant.models})
    assets = [asset.id for asset in context.all_assets]
    for number, condition in enumerate(context.config.maintenance.conditions, 1):
        for names, known in (([condition.component], components), (condition.assets, assets)):
            if unknown := [name for name in names if name not in known]:
                raise ConfigError(
                    f"{context.site.config_file}: maintenance.conditions, entry {number}: there is "
                    f"no {unknown[0]!r}. Use one of: {', '.join(known[:20]) or 'none yet'}."
                )

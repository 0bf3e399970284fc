"""Put the stages' results together as a plan."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import chain

from schemas.base import Note, StageResult
from schemas.plan import Plan, Provenance
from schemas.site import SiteConfig
from schemas.wording import money
from tasks.context import SiteRun
from tasks.publish.changes import result_changes
from tasks.publish.idle_settings import idle_settings


def _assumed_economics(config: SiteConfig) -> list[Note]:
    """Every stage after the models rests on these, so no one stage reports them."""
    economics, currency = config.economics, config.currency
    mwh, hour = economics.energy_price_per_mwh, economics.crew_cost_per_hour
    phrases = {
        "energy_price_per_mwh": f"a MWh is worth {money(mwh, currency)}",
        "crew_cost_per_hour": f"a crew costs {money(hour, currency)} an hour",
        "discount_rate_per_year": f"money is discounted at {economics.discount_rate_per_year:.0%}",
        "life_years": f"the site runs for {economics.life_years:g} years in all",
    }
    assumed = [phrase for key, phrase in phrases.items() if key not in economics.model_fields_set]
    if economics.visit_cost is None:
        assumed.append("a visit costs one to eight crew hours, by the site's size")
    text = f"Until `[economics]` says otherwise, {'; '.join(assumed)}."
    return [Note(code="default_economics", setting="economics", text=text)] if assumed else []


def _unconverted_prices(config: SiteConfig) -> list[Note]:
    currency, setting = config.currency, "economics.exchange_rate"
    if currency == "EUR" or config.economics.exchange_rate:
        return []
    how = f"are read as {currency} without conversion"
    if config.per_euro != 1:
        how = f"are converted at {config.per_euro:,.10g}, as hazard.catalogue_price_factor suggests"
    text = f"Default prices are in euros, and {how}. Set {setting} to the {currency} of one euro."
    return [Note(code="no_exchange_rate", setting=setting, text=text)]


def assemble(
    run: SiteRun,
    run_id: str,
    provenance: Provenance,
    results: Sequence[StageResult],
    previous: Plan | None = None,
) -> Plan:
    """Each field of a result that the plan also has goes in under the same name. The last wins."""
    parts = {
        name: value
        for result in results
        for name, value in result
        if name in Plan.model_fields and name not in StageResult.model_fields
    }
    governing, sized = parts["policy"].governing, parts["sizing"] is not None
    idle = idle_settings(run.config, parts["data"].assets, governing, sized)
    unfetched = [Note(code="fetch_failed", text=text) for text in provenance.service_warnings]
    warned = chain(unfetched, _unconverted_prices(run.config), idle, *(r.warnings for r in results))
    warnings = list(dict.fromkeys(warned))
    assumed = chain(_assumed_economics(run.config), *(each.assumptions for each in results))
    assumptions = list(dict.fromkeys(assumed))
    plan = Plan(
        site=run.site.id,
        name=run.config.name or run.site.id,
        kind=run.config.kind,
        timezone=run.config.timezone,
        currency=run.config.currency,
        simulated=run.config.simulated,
        run_id=run_id,
        as_of=run.as_of,
        published_at=datetime.now(UTC).replace(microsecond=0),
        provenance=provenance,
        warnings=[note.text for note in warnings],
        assumptions=[note.text for note in assumptions],
        warning_notes=warnings,
        assumption_notes=assumptions,
        **parts,
    )
    changes = result_changes(previous, plan) if previous else []
    return plan.model_copy(update={"changes": changes + plan.changes})

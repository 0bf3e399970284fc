"""Settings that this site, or the policy that governs it, cannot act on."""

from collections.abc import Iterator, Sequence
from typing import Any

from schemas.base import Note
from schemas.plan.data import Asset
from schemas.site import SiteConfig
from schemas.wording import some, words

_OF_TECHNOLOGY = {
    "wind": ("turbines", ("wind", "opportunistic", "maintenance.wind_class_weight")),
    "pv": ("panels", ("pv", "health_state", "maintenance.weather_wear")),
}
_OF_POLICIES = {
    ("selective",): ("maintenance.objective",),
    ("selective", "integrated"): (
        "maintenance.horizon_months",
        "maintenance.max_visits",
        "maintenance.strings_needed_share",
    ),
    ("life_cycle",): (
        "opportunistic.lost_energy_premium_per_mwh",
        "opportunistic.penalty_per_mwh",
        "health_state.contract",
    ),
}
"""Aims and limits for renewals, by the policies that keep them."""
_GENERATOR_SERVICES = tuple(
    f"sizing.generator.{key}"
    for key in ("service_every_hours", "last_service", "service_crew_hours", "service_parts_cost")
)


def idle_settings(
    config: SiteConfig, assets: Sequence[Asset], governing: str, sized: bool
) -> Iterator[Note]:
    """Each key once, under the first reason that holds."""
    left = list(_keys(config.model_dump(exclude_unset=True, exclude_defaults=True)))
    for names, effect in _reasons(config, assets, governing, sized):
        if idle := [key for key in left if any(f"{key}.".startswith(f"{n}.") for n in names)]:
            left = [key for key in left if key not in idle]
            text = f"{some(idle)} {'has' if len(idle) == 1 else 'have'} no effect{effect}."
            yield Note(code="setting_without_effect", setting=idle[0], text=text)


def _keys(table: dict[str, Any]) -> Iterator[str]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from (f"{name}.{key}" for key in _keys(value))
        else:
            yield name


def _reasons(
    config: SiteConfig, assets: Sequence[Asset], governing: str, sized: bool
) -> Iterator[tuple[Sequence[str], str]]:
    present = {config.kind, *(asset.technology for asset in assets)}
    for technology, (plant, names) in _OF_TECHNOLOGY.items():
        if not present & {technology, "hybrid"}:
            yield names, f": the site has no {plant}"
    generator, grid = config.sizing.generator, config.sizing.grid
    installed = generator is not None and generator.installed_kw > 0
    if not installed:
        yield _GENERATOR_SERVICES, " without sizing.generator.installed_kw"
    if not sized:
        # What is installed is also serviced, and judged by its meters.
        kept = {"battery", *["generator"] * installed}
        unsized = [f"sizing.{name}" for name, _ in config.sizing if name not in kept]
        yield unsized, ": nothing is sized without both demand and weather or SCADA"
    if generator and generator.dispatch == "load_following":
        yield ["sizing.generator.charge_to_fraction"], " under load following"
    if grid and not any(
        [grid.export_price_per_kwh, *(p.export_price_per_kwh for p in grid.periods)]
    ):
        yield ["sizing.grid.max_export_kw"], ": without an export price, nothing is exported"
    for policies, aims in _OF_POLICIES.items():
        if governing not in policies:
            remedy = f'set maintenance.policy = "{policies[0]}"'
            yield aims, f" on orders, which follow the {words(governing)} policy; {remedy}"

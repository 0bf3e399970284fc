"""A site's assets, from its SCADA, its logs and `site.toml`."""

import re
from collections import defaultdict
from datetime import datetime

from schemas.base import Technology
from schemas.plan.data import Asset
from schemas.site import SiteConfig
from schemas.site.plant import AssetSettings
from tasks.ingest.assets.names import choose_names
from tasks.ingest.inbox.ledger import FileTable, Span
from tasks.ingest.meaning.vocabulary import words_of
from tasks.plant.calendar import local_day

_NAMES: dict[Technology, str] = {
    "pv": r"\b(pv|solar|inv|inverter|array|roof|wr)\b",
    "wind": r"\b(wind|wt|wtg|wea|turbine|t)\b",
}
_SIGNS: dict[Technology, set[str]] = {
    "pv": {"irradiance_w_m2", "ghi_w_m2", "module_temperature_c"},
    "wind": {"blade_angle_deg", "rotor_speed_rpm", "wind_speed_m_s", "wind_direction_deg"},
}


def find_assets(parts: list[FileTable], config: SiteConfig, until: datetime) -> list[Asset]:
    spans = [span for part in parts for span in part.spans if span.first < until]
    by_asset: dict[str, list[Span]] = defaultdict(list)
    for span in spans:
        if span.asset:
            by_asset[span.asset].append(span)
    site_start = min((s.first for s in spans if s.table in ("scada", "events")), default=until)
    has_power = any("power_kw" in span.signals for span in spans)
    assets = []
    for name in sorted({*by_asset, *config.assets}):
        own, settings = by_asset[name], config.assets.get(name, AssetSettings())
        signals = {signal for span in own for signal in span.signals}
        has_scada = "power_kw" in signals
        is_listed = name in config.assets or any(span.table == "events" for span in own)
        given = settings.commissioned or config.commissioned
        # A met mast shares the turbines' export; an asset yet to be built has no records.
        if (has_power and not has_scada and not is_listed) or (
            not own and given and given > local_day(until, config.timezone)
        ):
            continue
        # A log's first entry on an asset is a fault, not the day it was built.
        start = min(span.first for span in own) if has_scada else site_start
        assets.append(
            Asset(
                id=name,
                technology=_technology(name, settings, signals, config),
                rated_kw=settings.rated_kw or config.rated_kw,
                commissioned=given or local_day(start, config.timezone),
                commissioned_assumed=given is None,
                has_scada=has_scada,
                retired=settings.retired,
            )
        )
    return assets


def renames(parts: list[FileTable], config: SiteConfig) -> list[tuple[FileTable, dict[str, str]]]:
    """Stored ids that must change. The earliest SCADA spells an id, whichever file came first."""
    spans = [span for part in parts for span in part.spans if span.spelling]
    spans.sort(key=lambda span: (span.table != "scada", span.first, span.spelling))
    ids = choose_names(config, dict.fromkeys(span.spelling or "" for span in spans))
    changes = (
        {
            s.asset: ids[s.spelling]
            for s in part.spans
            if s.spelling and s.asset and s.asset != ids[s.spelling]
        }
        for part in parts
    )
    return [(part, names) for part, names in zip(parts, changes, strict=True) if names]


def _technology(
    name: str, settings: AssetSettings, signals: set[str], config: SiteConfig
) -> Technology:
    if config.kind != "hybrid":
        return settings.technology or config.kind
    by_name = [kind for kind, words in _NAMES.items() if re.search(words, words_of(name))]
    by_signals = [kind for kind, signs in _SIGNS.items() if signs & signals]
    return settings.technology or next(iter([*by_name, *by_signals]), "pv")

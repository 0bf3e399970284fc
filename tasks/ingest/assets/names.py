"""One name for each asset, however the files spell it."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import PurePosixPath

from schemas.site import SiteConfig
from tasks.ingest.meaning.vocabulary import ASSET_WORDS, words_of

WHOLE_PLANT = "plant"
"""The asset of a file that names none."""

_DATES = re.compile(
    r"(?<!\d)((19|20)\d\d([-_.]?[01]\d([-_.]?[0-3]\d([-_T ]?\d\d([-_.:]?\d\d){1,2})?)?)?"
    r"|[0-3]\d[-_.][0-3]\d[-_.](19|20)\d\d)(?!\d)"
)
_NUMBERED = re.compile(r"(?<![^\W\d_])([^\W\d_]+)[ _#-]?\d{1,3}(?![^\W_])")
_NOT_AN_ASSET = re.compile(
    r"scada|data|daten|export|file|part|chunk|batch|log|logs|day|week|month|year|copy|new|v|rev|q"
    r"|[dwm]|kw|sheet|tabelle|feuil|hoja|version|report|test|sample|update|night|history|hist|power"
    r"|wind|status|events?|alarms?|failures?|orders?|tickets?|site|plant|farm|park|fix|corrected"
    r"|download|dump|extract|readings?|measurements?|production|upload|drop|delta|daily|extra"
    r"|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
)


@lru_cache(maxsize=4096)
def asset_key(name: str) -> str:
    """Equal for `Kelmarsh 2` and `kelmarsh_02`, but not for `INV 1.11` and `INV 11.1`."""
    parts = words_of(re.sub(r"^(\d+)\.0$", r"\1", name.strip())).split()
    return "".join(f"{int(part)}." if part.isdecimal() else part for part in parts) or name


def configured_names(config: SiteConfig) -> dict[str, str]:
    """Ids by the key of each id and alias."""
    aliases = {asset_key(a): name for name, own in config.assets.items() for a in own.aliases}
    return aliases | {asset_key(name): name for name in config.assets}


def rating_kw(config: SiteConfig, spelling: str) -> float:
    name = configured_names(config).get(asset_key(spelling))
    return (config.assets[name].rated_kw if name else None) or config.rated_kw


def choose_names(config: SiteConfig, spellings: Iterable[str]) -> dict[str, str]:
    """An id for each spelling: the one in `site.toml`, else the first spelling of its key."""
    ids = configured_names(config)
    return {spelling: ids.setdefault(asset_key(spelling), spelling) for spelling in spellings}


def without_dates(name: str, mark: str = " ") -> str:
    return _DATES.sub(mark, name)


def stem_of(name: str) -> str:
    return re.sub(
        r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|jsonl?|ndjson|xml|html?|gz|zip))+$",
        "",
        name,
        flags=re.I,
    )


def asset_in_preamble(preamble: Sequence[str]) -> str | None:
    for line in preamble:
        found = re.match(
            rf"[#\s]*(?:{ASSET_WORDS}|asset|device)(?: name| id)?\s*[:=]\s*(.+)", line, re.I
        )
        if found and not found[0].lower().lstrip("# ").startswith("unit"):
            return found[1].strip(" ,;")
    return None


def asset_in_path(path: str, config: SiteConfig) -> tuple[str, bool] | None:
    """The asset that a file, sheet or folder is named after, and whether that is certain."""
    names = [without_dates(stem_of(part)) for part in reversed(PurePosixPath(path).parts)]
    configured = configured_names(config)
    for name in names:
        words = words_of(name).split()
        for size in range(len(words), 0, -1):
            for start in range(len(words) - size + 1):
                key = asset_key(" ".join(words[start : start + size]))
                if key in configured and (size == len(words) or not key[0].isdigit()):
                    return configured[key], True
    numbered = [found for name in names for found in _NUMBERED.finditer(name)]
    for found in numbered:
        if re.fullmatch(f"{ASSET_WORDS}|t", found[1], re.IGNORECASE):
            return found[0], True
    # Three digits after an unknown word are more likely to count files than turbines.
    likely = [
        found[0]
        for found in numbered
        if not _NOT_AN_ASSET.fullmatch(found[1].lower()) and not found[0][-3:].isdigit()
    ]
    return (likely[0], False) if likely and config.kind == "wind" else None

"""Names, lists and amounts as the plan's sentences write them."""

import json
import re
from collections.abc import Iterable

from schemas.base import DAYS_PER_YEAR

_ACRONYMS = {"ac", "dc", "pv", "ann", "svr", "scada"}


def words(name: str) -> str:
    """`dc_wiring` reads as "DC wiring"."""
    return " ".join(word.upper() if word in _ACRONYMS else word for word in name.split("_"))


def asset_name(asset: str, *, first: bool = False) -> str:
    """A bare number would read as a count. `first`: it opens a sentence."""
    return f"{'Asset' if first else 'asset'} {asset}" if asset.isdigit() else asset


def asset_setting(asset: str, key: str) -> str:
    """As `site.toml` takes it."""
    bare = re.fullmatch(r"[A-Za-z0-9_-]+", asset)
    return f"assets.{asset if bare else json.dumps(asset, ensure_ascii=False)}.{key}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str], most: int | None = None) -> str:
    """Such as "a, b and c". Items beyond `most` are counted, unless there is only one."""
    named = list(dict.fromkeys(items))
    if most is not None and len(named) > most + 1:
        named[most:] = [f"{len(named) - most:,} more"]
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))


def some(names: Iterable[str]) -> str:
    return listed(names, most=3)


def significant(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def money(amount: float, currency: str) -> str:
    """To three significant digits, since these are estimates."""
    rounded = significant(amount)
    return f"{rounded:,.{2 if 0 < abs(rounded) < 10 else 0}f} {currency}"


def span(days: float) -> str:
    if days >= 730:
        return f"{days / DAYS_PER_YEAR:.1f} years"
    return f"{12 * days / DAYS_PER_YEAR:.0f} months" if days >= 60 else f"{days:.0f} days"


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."

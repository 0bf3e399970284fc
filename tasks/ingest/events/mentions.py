"""Assets that a log names only inside its messages, by id, alias or serial number."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from schemas.plan.data import Asset
from schemas.site import SiteConfig
from tasks.ingest.assets.names import asset_key, configured_names

_TURBINE = "turbin[ea]|wtg|wea|wka|wec|eolienne|aerogenerador|aerogeneratore"
_INVERTER = "inverter|inversor|onduleur|wechselrichter|omvormer|inv|wr"
ASSET_WORDS = {"wind": _TURBINE, "pv": _INVERTER, "hybrid": f"{_TURBINE}|{_INVERTER}"}
_LONGEST_NAME_WORDS = 3


def labelled_asset(message: str, site_kind: str) -> re.Match[str] | None:
    """Such as `Inverter A100X1`: its first group is what follows the word."""
    word = rf"(?<![^\W_])(?:{ASSET_WORDS[site_kind]})"
    return re.search(rf"{word}(?:[ _#:-]+|(?=\d))([a-z]*\d(?:[a-z\d]|\.\d)*)", message, re.I)


def with_mentioned_assets(
    rows: pl.DataFrame, assets: Sequence[Asset], config: SiteConfig
) -> pl.DataFrame:
    """Only known assets count: `Inverter 3` must not add an asset to a plant metered as one."""
    if len(assets) == 1:
        return rows.with_columns(pl.col("asset").fill_null(assets[0].id))
    ids = {asset_key(asset.id): asset.id for asset in assets} | configured_names(config)
    messages = rows.filter(pl.col("asset").is_null())["message"].drop_nulls().unique()
    named = {message: _mentioned(message, ids, config.kind) for message in messages}
    mentioned = pl.col("message").replace_strict(named, default=None, return_dtype=pl.String)
    return rows.with_columns(asset=pl.coalesce("asset", mentioned))


def _mentioned(message: str, ids: Mapping[str, str], site_kind: str) -> str | None:
    """None where it names several. A bare number is a name only after a word such as `turbine`."""
    tokens = re.findall(r"[^\W_]+(?:\.\d+)*", message)
    found = set()
    for start in range(len(tokens)):
        phrases = (" ".join(tokens[start : start + n]) for n in range(_LONGEST_NAME_WORDS, 0, -1))
        keys = (asset_key(phrase) for phrase in phrases if not re.fullmatch(r"[\d. ]{,5}", phrase))
        found.add(next((ids[key] for key in keys if key in ids), None))
    if label := labelled_asset(message, site_kind):
        numbered = [name for key, name in ids.items() if _number(key) == asset_key(label[1])]
        found.add(ids.get(asset_key(label[1])) or (numbered[0] if len(numbered) == 1 else None))
    names = found - {None}
    return names.pop() if len(names) == 1 else None


def _number(key: str) -> str:
    return re.sub(r"^\D+", "", key)

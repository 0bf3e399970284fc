"""Assets that stand side by side in one table, each with columns of its own."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from schemas.site import SiteConfig
from schemas.units import measure_of
from tasks.ingest.assets.names import asset_key, configured_names
from tasks.ingest.meaning.columns import ASSET_LABEL, LABEL_END, without_label
from tasks.ingest.meaning.evidence import Evidence
from tasks.ingest.meaning.lexicon import gloss
from tasks.ingest.meaning.naming import Meaning, is_ruled_out
from tasks.ingest.meaning.power import as_power, is_foreign, looks_like_output
from tasks.ingest.meaning.values import Values, added
from tasks.ingest.meaning.vocabulary import canonical_signal, header_key, meaning_of, split_unit

_LABELS = (ASSET_LABEL + r"(?:\.\d+)?", r"[^\W\d_]+[ _#-]?\d+", r"\d+", r"[^\W\d_]+")
_MOST_LABEL_WORDS, _MOST_HEADERS_SEARCHED = 8, 200
_IN_A_NAME = {"asset", "inverter", "device", "number", "serial", "pv", "wind", "module", "meter"}
_IN_A_NAME |= {"front", "rear", "main", "top", "sun", "string", "home", "aside"}
"""Ideas that do not say which power it is: AC or DC, mean or greatest, load or output."""
_SOURCE = re.compile("pv|solar|wind", re.IGNORECASE)
_ANONYMOUS = re.compile(r"(col(umn)?|field|var|x|c|ch(annel)?|sensor|tag|value|feature)[ _]?", re.I)
_NUMBERED_POWER = re.compile(r"p_?([ad]c|pv)?_?\d\d?", re.IGNORECASE)
_MOST_PHASES = 3

Group = dict[str, str]
"""The header of each asset's power, by the asset's label."""


def is_asset_label(label: str, config: SiteConfig) -> bool:
    is_configured = asset_key(label) in configured_names(config)
    return is_configured or bool(re.fullmatch(_LABELS[0], label, re.IGNORECASE))


def find_groups(headers: Sequence[str], config: SiteConfig) -> list[Group]:
    """Sets of headers that may hold power and differ only in a label; the likeliest first."""
    if any(canonical_signal(header) == "power_kw" for header in headers):
        return []
    meanings = {header: _meaning(header) for header in headers}
    possible = [
        header
        for header, meaning in meanings.items()
        if (meaning.signal == "power_kw" if meaning else _may_be_a_name(header))
    ]
    found: list[Group] = []
    for labels_in in (*map(_fitting, _LABELS), _stretches):
        if found and labels_in is _stretches and len(possible) > _MOST_HEADERS_SEARCHED:
            break
        by_rest: dict[str, Group] = defaultdict(dict)
        for header in possible:
            for label in labels_in(header):
                if (rest := without_label(header, label)) is not None:
                    by_rest[header_key(rest)].setdefault(label, header)
        for group in (group for group in by_rest.values() if len(group) > 1):
            own = {label: h for label, h in group.items() if _is_power_of(label, h, config)}
            found += [own] if len(set(own.values())) == len(own) > 1 else []

    def unlikeliness(group: Group) -> tuple[bool, int]:
        return not any(meanings[header] for header in group.values()), -len(group)

    return sorted(found, key=unlikeliness)


def _meaning(header: str) -> Meaning | None:
    """The T of `T01` is a turbine sooner than a temperature."""
    return None if re.fullmatch(_LABELS[0], header, re.IGNORECASE) else meaning_of(header)


def _may_be_a_name(header: str) -> bool:
    name, unit = split_unit(header)
    return unit is None and not is_ruled_out(gloss(name), unit)


def _fitting(pattern: str) -> Callable[[str], list[str]]:
    return re.compile(rf"(?<![^\W_]){pattern}{LABEL_END}", re.IGNORECASE).findall


def _stretches(header: str) -> Iterator[str]:
    """Each run of whole words, the shortest first, with the bracket that it leaves open."""
    words = list(re.finditer(r"[^\W_]+", header))
    for size in range(1, min(len(words), _MOST_LABEL_WORDS) + 1):
        for first, last in zip(words, words[size - 1 :], strict=False):
            label = header[first.start() : last.end()]
            still_open = len(re.findall(r"[(\[]", label)) - len(re.findall(r"[)\]]", label))
            if still_open >= 0:
                yield header[first.start() : last.end() + still_open]


def _is_power_of(label: str, header: str, config: SiteConfig) -> bool:
    rest = without_label(header, label) or ""
    name, unit = split_unit(rest)
    is_asset, said = is_asset_label(label, config), gloss(label)
    is_name = (
        said.unknown
        or "aside" in said.ideas
        or said.letters
        or re.search(r"\d", label)
        or _SOURCE.fullmatch(label)
    )
    fits = is_name and said.ideas <= _IN_A_NAME and (len(label) == 1 or not split_unit(label)[1])
    if _NUMBERED_POWER.fullmatch(label):
        return not header_key(name) and measure_of(unit) in (None, "power")
    if not (is_asset or fits) or (len(label) > 1 and "p" in said.letters and not said.unknown):
        return False
    if not header_key(name):
        return measure_of(unit) in ("power", "energy") or (
            unit is None and (is_asset or not (_meaning(header) or said.ideas - {"number"}))
        )
    meaning = meaning_of(rest)
    return bool(meaning and meaning.signal == "power_kw")


def is_plain(group: Group, config: SiteConfig) -> bool:
    """Whether the headers alone show that these are assets."""
    return all(is_asset_label(label, config) or _SOURCE.fullmatch(label) for label in group)


def choose_group(groups: list[Group], evidence: Evidence, config: SiteConfig) -> tuple[Group, bool]:
    """The first that the values bear out, and whether its columns are pieces of one asset."""
    meanings = map(_meaning, evidence.headers)
    has_power = any(meaning and meaning.signal == "power_kw" for meaning in meanings)
    for group in groups:
        is_doubtful = has_power and not any(map(_meaning, group.values()))
        if is_doubtful or not is_plain(group, config):
            group = {g: h for g, h in group.items() if not is_foreign(gloss(g).ideas, config)}
            group = _without_loads(group, evidence.values, config)
            group = _borne_out(group, evidence.values, config, has_power=has_power)
        if len(group) > 1:
            return group, _are_pieces(group, evidence.values, config)
    return {}, False


def _without_loads(group: Group, values_of: Callable[[str], Values], config: SiteConfig) -> Group:
    """Beside panels, what goes on through the night is a meter of something else."""
    follows = {label: values_of(header).follows_sun for label, header in group.items()}
    if config.kind != "pv" or not any(follows.values()):
        return group
    return {
        label: header
        for label, header in group.items()
        if follows[label] is not False or values_of(header).counts
    }


def _borne_out(
    group: Group, values_of: Callable[[str], Values], config: SiteConfig, *, has_power: bool
) -> Group:
    """Where no word says power, only columns that behave like output count."""
    label, header = next(iter(group.items()), ("", ""))
    if (
        not group
        or _NUMBERED_POWER.fullmatch(label)
        or header_key(split_unit(without_label(header, label) or "")[0])
    ):
        return group
    has_unit = _meaning(header) is not None
    stems = {re.sub(r"\d+$", "", label).strip() for label in group}
    are_names = len(stems) == 1 and not (has_power or _ANONYMOUS.fullmatch(min(stems)))
    kept = {}
    for label, header in group.items():
        power = as_power(_meaning(header), values_of(header), config.rated_kw)
        is_hinted = has_unit or are_names
        if (power.kw.is_dead and is_hinted) or looks_like_output(
            power, config, is_hinted=is_hinted
        ):
            kept[label] = header
    columns = [values_of(header) for header in kept.values() if not values_of(header).is_dead]
    # Neighbours share their weather and their scale; a turbine's power and its wind do not.
    is_alike = has_unit or all(
        0.3 < column.ratio_to(columns[0]) < 3 and (are_names or column.likeness(columns[0]) > 0.7)
        for column in columns[1:]
    )
    is_whole = has_unit or not has_power or is_plain(kept, config)
    return kept if columns and is_alike and is_whole else {}


def _are_pieces(group: Group, values_of: Callable[[str], Values], config: SiteConfig) -> bool:
    """Phases or strings: each far below the rating, which their sum reaches."""
    if is_plain(group, config) or not all(map(meaning_of, group.values())):
        return False
    ideas = frozenset().union(*(gloss(header).ideas for header in group.values()))
    if "phase" in ideas:
        return True
    is_dc = bool(ideas & {"dc", "pv", "string"})
    are_short = all(
        re.fullmatch(r"(?i)[a-crst]|p?_?(pv|[ad]c|string|str|mppt?)?[ _]?\d\d?", g) for g in group
    )
    if not are_short or not (is_dc or len(group) <= _MOST_PHASES):
        return False
    each = [as_power(meaning_of(h), values_of(h), config.rated_kw).kw for h in group.values()]
    if config.kind == "pv" and all(kw.follows_sun is False for kw in each):
        return True
    share = added(each).peak / config.rated_kw
    if "string" in ideas or (is_dc and "ac" not in ideas and "inverter" not in ideas):
        return share <= 1.4
    return 0.5 <= share <= 1.3 and max(kw.peak for kw in each) <= 0.6 * config.rated_kw

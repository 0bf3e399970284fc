"""What a header says: of a signal and its unit, of time, of events or of the asset."""

import re
from collections.abc import Sequence
from functools import lru_cache

from schemas.signals import SIGNALS, heated_component, string_of
from schemas.units import measure_of, unit_named
from tasks.ingest.forms.table import without_unit
from tasks.ingest.meaning.lexicon import gloss, words_of
from tasks.ingest.meaning.naming import BY_UNIT, PIECES, Meaning, name_signal

TIME_WORDS = re.compile(
    r"\b(\w*time\w*|date\w*|datum|\w*zeit\w*|fecha|hora|heure|horodat\w*|data|ora|tijd\w*|czas|ts"
    r"|epoch|unix|utc|day|month|period|measured on|stamp|index|dag|dato|tid|jour"
    r"|время|дата|orario|tarih|aika)\b"
    "|时间|時間|日期|日時|時刻|时刻|일시"
)
START_WORDS = re.compile(
    r"\b(start\w*|begin\w*|from|von|debut|inicio|inizio|opened|raised|occurred|reported|on)\b"
)
END_WORDS = re.compile(
    r"\b(end|ende|ended|ending|endtime|enddate|endzeit|bis|to|until|fin|fine|fim|einde?"
    r"|closed|finish\w*|completed|resolved|cleared|stop|off|reset)\b"
)
EVENT_WORDS = re.compile(
    r"\b(message|remarks?|desc|description|component|kind|event\w*|alarm\w*|fault|failure|wo"
    r"|work ?order|ticket|meldung\w*|beschreibung|komponente|bauteil|fehler\w*|storung|ereignis"
    r"|composant|panne|evenement|descri(pcion|zione|cao)|componente|averia|guasto|falha|evento"
    r"|mensaje|omschrijving|storing|action|activity|cause|statustext|intervention|reason)\b"
)
WEAK_EVENT_WORDS = re.compile(
    r"\b(status\w*|code|codigo|type?|tipo|category|comment\w*|notes?|duration|dauer|duree|text)\b"
)
WEATHER_NAME = re.compile(
    r"\b(\w*weather\w*|wetter\w*|meteo\w*|met|mast|clima\w*|klima\w*|weer\w*|era|merra|tmy"
    r"|reanalysis|forecast|station|irradia\w*|resource)\b"
)
UNIT_HEADER = re.compile(
    r"(\w+ )?(units?|uom|einheit|unite|unidade?|unita|eenheid)( of measure\w*)?|单位"
)
TOTAL = r"(?i)^((grand|plant|site|park|farm) )?(totale?|totaal|sum|summe|suma|somme|gesamt|all)$"
"""What stands in a column of assets, in the rows that add the others up."""
ASSET_WORDS = (
    "turbine|turbina|wtg|wea|wka|wt|wec|inverter|inversor|inverseur|onduleur|wechselrichter"
    "|omvormer|inv|wr|eolienne|aerogenerador|aerogeneratore|anlage|unit|array|machine|turb"
)
_ID = "( ?(id|name|no|nr|number|nummer|code|key))?"
ASSET_HEADERS = [
    re.compile(f"({words}){_ID}")
    for words in (
        f"(wind )?({ASSET_WORDS})",
        "randid",
        "asset|activo|device|equipment|source key|gerat|equipo",
        "system|plant|site|station|park|id|name",
    )
]
"""Headers of a column that names the asset, the likeliest first."""


_CANONICAL = {words_of(name).replace(" ", ""): name for name in SIGNALS}
_BRACKETED = re.compile(r"[(\[{（【]([^()\[\]{}（）【】]*)[)\]}）】]")
_STATISTIC_OR_ID = re.compile(r"([_ ]+(#?\d+|avg|mean|tot))+$", re.IGNORECASE)
_PLAIN_UNIT = re.compile(
    r"(?<![^\W_])([km]?wh?/m[2²]|wm2|kwh?|mwh|wh|m/s|km/?h|mph|°[cf]|deg[cf]|hpa)"
    r"(?![^\W_]|/m|/k)",
    re.IGNORECASE,
)
_HEIGHT = re.compile(r"(?<![\d.])(\d{1,3}(?:\.\d+)?)[ _]?(?:m|M|meters?|metres?|米)(?![a-z/²])")
_NOT_A_MEANING = re.compile(
    r"(?<!\d)\d+[ _-]?min(ute)?s?(?![a-z])|__\d+$|_\d{5,}$| #\d+$", re.IGNORECASE
)
"""An averaging time, or a channel's number."""


def header_key(header: str) -> str:
    """Equal for headers that differ in case, spacing or punctuation."""
    return words_of(header).replace(" ", "")


@lru_cache(maxsize=16384)
def split_unit(header: str) -> tuple[str, str | None]:
    """The header without its unit, and the unit."""
    for bracket in _BRACKETED.finditer(header):
        if unit := unit_named(bracket[1]):
            return header.replace(bracket[0], " "), unit
    for start in re.finditer(r"(?<=[\s_,/-])(?=\S)|(?<=[a-z])(?=[kM]Wh?$)|^", header):
        tail = _STATISTIC_OR_ID.sub("", header[start.start() :])
        unit = unit_named(tail) or unit_named(tail.replace("-", "_").replace(" ", "_"))
        # Outside brackets, A and V are more often a phase or a blade, and Ws the wind.
        if unit and unit not in ("A", "V", "Ws"):
            return header[: start.start()], unit
    if (inner := _PLAIN_UNIT.search(header)) and (unit := unit_named(inner[0])):
        return f"{header[: inner.start()]} {header[inner.end() :]}", unit
    return header, None


def strange_unit(header: str) -> str | None:
    """What stands in a header's last brackets, if it is written like a unit and is none of ours."""
    inner = _BRACKETED.findall(header)[-1:]
    like_one = r"(?i)[^/]+(/| per )[^/]+|[kmgµμ]?(wh?|j|va|btu|hp|ps)|(0?\.0*1|x ?10+|10+) ?\D+"
    return inner[0] if inner and re.fullmatch(like_one, inner[0]) else None


def find_column(headers: Sequence[str], wanted: str) -> str | None:
    """Case and spacing do not matter. Nor does the unit, if that leaves one header of the kind."""
    if wanted in headers:
        return wanted
    key = header_key(wanted)
    alike = [header for header in headers if header_key(header) == key]
    if alike := alike or [h for h in headers if header_key(without_unit(h)) == key]:
        return alike[0]
    name, unit = split_unit(wanted)
    kin = [
        header
        for header in headers
        if header_key(split_unit(header)[0]) == header_key(name)
        and (own := split_unit(header)[1])
        and measure_of(own) == (measure_of(unit) if unit or key else "power")
    ]
    return kin[0] if len(kin) == 1 else None


def canonical_signal(header: str) -> str | None:
    return _CANONICAL.get(header_key(header))


@lru_cache(maxsize=16384)
def meaning_of(header: str, unit_beside: str | None = None) -> Meaning | None:
    """`unit_beside` is a unit that the cells or another column state."""
    if signal := canonical_signal(header):
        return Meaning(signal, unit_named(SIGNALS[signal].unit), says_power=header != signal)
    if re.fullmatch(r"[a-z\d_]+", header) and (heated_component(header) or string_of(header)):
        own = name_signal(gloss(header), None, None)
        if own is None or own.signal not in SIGNALS:
            return own and Meaning(header, "A" if string_of(header) else "degC")
    whole = _NOT_A_MEANING.sub(" ", header).strip()
    name, unit = split_unit(whole)
    height = _HEIGHT.search(whole)
    height_m = float(height[1]) if height else None
    if measure_of(unit) == "yield" or re.fullmatch("ppv1k|pvyield|pvperkwp", header_key(name)):
        return Meaning("pv_yield_kw_per_kw", unit)
    unit_beside = None if gloss(name).ideas & {"number", "serial"} else unit_beside
    meaning = name_signal(gloss(name), unit or unit_beside, height_m)
    # The C of `Pitch C` and the m of `wind_speed_10_m` are not units.
    is_loose = unit and len(words_of(whole[len(name) :])) <= len("in") and whole[-1].isalpha()
    return meaning or (name_signal(gloss(whole), None, height_m) if is_loose else None)


def asset_header_rank(header: str) -> int | None:
    words = words_of(header)
    rank = next((rank for rank, known in enumerate(ASSET_HEADERS) if known.fullmatch(words)), None)
    said = gloss(header)
    if (
        rank is None
        and not (said.unknown or said.letters or split_unit(header)[1])
        and not re.search(r"\d", words)
    ):
        ideas = said.ideas - {"number", "wind", "serial"}
        return 0 if ideas in ({"asset"}, {"inverter"}) else 2 if ideas == {"device"} else None
    return rank


def is_known(header: str) -> bool:
    """For finding the header's row. To count more signals would move it under existing rules."""
    words = words_of(header)
    if len(words.split()) > 6:
        return False
    meaning = meaning_of(header)
    signal = meaning and meaning.plainness > BY_UNIT and SIGNALS.get(meaning.signal)
    is_main = meaning and signal and signal.since_format == 1 and not meaning.ideas & PIECES
    named = TIME_WORDS.search(words) or EVENT_WORDS.search(words) or is_main
    return bool(named) or asset_header_rank(header) is not None

"""What headers mean: plain words of the main European languages, IEC 61400-25, vendors' codes."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from schemas.signals import SIGNALS
from schemas.units import conversion, unit_named

# For each signal: phrases that name it even among other words, and phrases that only do alone.
# Spaces in a phrase are optional.
_SIGNAL_WORDS = {
    "pv_yield_kw_per_kw": ("ppv 1 k|pv yield|pv per kwp", ""),
    "load_kw": (
        "demand|demanda|demande|consumption|verbrauch|consommation|consumo|verbruik|lastgang"
        "|bedarf|zuzycie|forbrug|forbrukning|(energy |power )?consumed",
        "((site|electric|electrical|system|grid) )?load( power| energy)?|last|charge|carga|carico"
        "|p load|belasting|(energy |electricity )?usage",
    ),
    "power_kw": (
        "active power|power|wirkleistung|leistung|puissance|potencia|potenza|vermogen|effekt|moc"
        "|pac|p ac|pwr|grd prod pwr|wtur w|mmxu (1 )?tot w|功率|мощность",
        "p|w|tot w|p out|output|production|generation|erzeugung|produktion|produccion|producao"
        "|produzione|productie|generacion|einspeisung|pv|solar|gen|patv|p act",
    ),
    "energy": (
        "energy export|energy|energie|energia|ertrag|yield|opbrengst|zahlerstand|tot wh",
        "e|eac|e day|export|meter|counter",
    ),
    "wind_speed_m_s": (
        "wind speed|wind spd?|wind geschwindigkeit|wind geschw|vitesse (du )?vent|wind snelheid"
        "|veloci(dad|dade|ta) (del |de |do )?vi?ento|vindhastighe[dt]|predkosc wiatru|hws"
        "|(hor )?wd spd|wspd|wind velocity|风速|скорость ветра",
        "ws( ms)?|wind|v wind|vw|vent|viento|vento|speed|v",
    ),
    "wind_direction_deg": (
        "wind dir(ection)?|wind richtung|direction (du )?vent|wind richting|hwd|wdir|vindretning"
        "|dire(ccion|cao|zione) (del |de |do )?vi?ento|(hor )?wd dir|kierunek wiatru|风向",
        "wd|wa|direction|dir",
    ),
    "blade_angle_deg": (
        "blade angle|(blds )?pitch( angle| position)?|blatt winkel|angulo de pala|pt ang val"
        "|angle (de )?(calage|pale)",
        "ba|pab",
    ),
    "rotor_speed_rpm": (
        "rotor (speed|rpm|drehzahl)|rot spd|rtr rpm|vitesse (du )?rotor|velocidad (del )?rotor",
        "rs|rotor|rtr",
    ),
    "ghi_w_m2": (
        "ghi|(global )?horizontal irradia(nce|tion)|global (horizontal|radiation|strahlung)"
        "|surface solar radiation downwards|ssrd|shortwave radiation|rayonnement global"
        "|(ir)?radia(cion|ncia) (global|horizontal)|globale straling",
        "gh|g h",
    ),
    "dni_w_m2": ("dni|direct normal( irradiance)?|direkt strahlung", "bni"),
    "dhi_w_m2": ("dhi|diffuse( horizontal)?( irradiance| radiation)?|diffus strahlung", ""),
    "irradiance_w_m2": (
        "poa( irradiance| global)?|gti|g poa|plane of array|irradia(nce|tion|ncia|cion|nza)"
        "|ein strahlung|irraggiamento|ensoleillement|instraling|insolation|solar radiation|辐照度",
        "irr|g|radiation|strahlung|rayonnement|radiacion|radiacao|pyranometer",
    ),
    "module_temperature_c": (
        "(module?|panel|cell|modulo|panneau) temp(eratur[ea]?)?|t mod(ule)?|t cell"
        "|temp(eratur[ea]?)? (de |del |du )?(module|modulo|panel|panneau|cell)",
        "",
    ),
    "air_temperature_c": (
        "(air|amb|ambie|ambient|outdoor|outside|external|ext|env|aussen|umgebungs|luft|buiten)"
        " te?mp(eratur[ea]?|eratuur)?|air tc|t amb|t air|t 2 m|dry bulb|气温"
        "|temp(eratur[ea]?)? (air|amb|ambiente|ambiante|exterieure|exterior|esterna|del aire)",
        "temp|temperatur[ea]?|temperatuur|ot|ta|etmp",
    ),
    "pressure_hpa": (
        "(air|atmospheric|barometric|surface|ambient) pressure|luft druck|lucht druk|atmosphere",
        "pressure|pres|press|baro|pression|presion|pressao|pressione|druck",
    ),
    "humidity_pct": (
        "(relative |rel )?humidity|(luft )?feuchte|luft feuchtigkeit|humidite|humedad|umidita"
        "|h?umidade|vochtigheid",
        "rh|hum",
    ),
    "precipitation_mm": (
        "precipitations?|rainfall|niederschlag|precipita(cion|cao|zione)|neerslag",
        "rain|precip|regen|pluie|lluvia|pioggia|chuva",
    ),
}
_NEUTRAL = re.compile(
    r"\d+|[a-cm]|avg|average|mean|mittel(wert)?|mw|moy|moyenne|med|medi[ao]|promedio|value|val|mag"
    r"|measured|actual|total|tot|ac|activ[ae]|attiva|ativa|act|net|real|output|out|generated"
    r"|produced|electric|electrical|solar|plant|turbine|nacelle|amb|wtur|wmet|wnac|wrot|abs"
    r"|relativ[ae]|de|of|the|at|in|n|true|deg|daily|monthly|hourly|interval|hub|grid|pv|ø"
    r"|production|generation"
)
_PLACES = re.compile("nacelle|hub|turbine|grid|pv|solar|wtur|wnac|wrot|ac")
# Statistics other than the mean, targets, estimates and other quantities.
_VETO = re.compile(
    r"\b(std|stddev|stdev|sd|dev|deviation|max|maximum|min|minimum|gusts?|peak|set ?point|limit"
    r"|reference|potential|theoretical|expected|predicted|estimated?|est|budget|forecast|available"
    r"|possible|rated|nominal|nenn\w*|installed|capacity|lost|loss|losses|curtail\w*|factor|pf"
    r"|reactiv[ea]|blind\w*|schein\w*|apparent|kvarh?|k ?va|p ?u"
    r"|import|clear|clearsky|long term|virtual"
    r"|sea level|dew|friction|status|flag|quality|qc|price|curve|l [123]|phase|battery|oil|motor"
    r"|diesel|gen ?set|dg|bess|batt|batterie|bateria|storage|hydro|imported"
    r"|transformer|voltage|current|converter|adjusted|index|ratio|hours|relative (?=avg|dir))\b"
)
_COUNTER = re.compile(r"\b(counter|cum|cumul\w*|kumul\w*|acumul\w*|lifetime|zahler\w*|meter)\b")
TIME_WORDS = re.compile(
    r"\b(\w*time\w*|date\w*|datum|\w*zeit\w*|fecha|hora|heure|horodat\w*|data|ora|tijd\w*|czas|ts"
    r"|epoch|unix|utc|day|month|period|measured on|stamp|index|dag|dato|tid|jour|时间|время|дата)\b"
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


@dataclass(frozen=True)
class Meaning:
    signal: str
    unit: str | None
    is_energy: bool = False
    is_counter: bool = False
    unexplained: tuple[str, ...] = ()
    """Words of the header that the meaning does not account for."""
    height_m: float | None = None


@lru_cache(maxsize=16384)
def words_of(text: str) -> str:
    """Lower-case words and numbers, without accents, one space apart."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", text)
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\d+|[^\W\d_]+", plain.casefold()))


def header_key(header: str) -> str:
    """Equal for headers that differ in case, spacing or punctuation."""
    return words_of(header).replace(" ", "")


def split_unit(header: str) -> tuple[str, str | None]:
    """The header without its unit, and the unit."""
    for bracket in re.finditer(r"[(\[{]([^()\[\]{}]*)[)\]}]", header):
        if unit := unit_named(bracket[1]):
            return header.replace(bracket[0], " "), unit
    for start in re.finditer(r"(?<=[\s_,/-])(?=\S)|(?<=[a-z])(?=[kM]Wh?$)|^", header):
        tail = re.sub(r"(_+(\d+|avg|mean))+$", "", header[start.start() :], flags=re.IGNORECASE)
        if unit := unit_named(tail) or unit_named(tail.replace("-", "_").replace(" ", "_")):
            return header[: start.start()], unit
    return header, None


def _phrases(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b({alternatives.replace(' ', ' ?')})\b" if alternatives else "(?!)")


_PATTERNS = {name: tuple(map(_phrases, pair)) for name, pair in _SIGNAL_WORDS.items()}
_CANONICAL = {header_key(name): name for name in SIGNALS}


def canonical_signal(header: str) -> str | None:
    return _CANONICAL.get(header_key(header))


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    if signal := canonical_signal(header):
        return Meaning(signal, unit_named(SIGNALS[signal].unit))
    name, unit = split_unit(header)
    words = re.sub(r"\b\d+ min\b", "", words_of(name))
    if _VETO.search(words):
        return None
    # The W of `WTUR.W` and the m of `wind_speed_10_m` are not units.
    return _match(words, unit) or (_match(words_of(header), None) if unit in ("W", "m") else None)


def _match(words: str, unit: str | None) -> Meaning | None:
    found = []
    for name, (strong, weak) in _PATTERNS.items():
        signal = "power_kw" if name == "energy" else name
        known = conversion(signal, unit) if unit else None
        if unit and not known:
            continue
        for pattern in (strong, weak):
            if not pattern.search(words):
                continue
            rest = _COUNTER.sub("", pattern.sub("", words)).split()
            unexplained = tuple(word for word in rest if not _NEUTRAL.fullmatch(word))
            # A bare "temperature" is the air's, but that of a nacelle or a hub is not.
            of_a_part = name == "air_temperature_c" and any(map(_PLACES.fullmatch, rest))
            if pattern is strong or not (unexplained or of_a_part):
                height = re.search(r"\b(\d+) m\b", words)
                is_energy = known.is_energy if known else name == "energy"
                is_counter = bool(_COUNTER.search(words))
                metres = float(height[1]) if height else None
                found.append(Meaning(signal, unit, is_energy, is_counter, unexplained, metres))
    if demand := [meaning for meaning in found if meaning.signal == "load_kw"]:
        return demand[0]
    return min(found, key=lambda meaning: len(meaning.unexplained), default=None)


def asset_header_rank(header: str) -> int | None:
    words = words_of(header)
    return next((rank for rank, known in enumerate(ASSET_HEADERS) if known.fullmatch(words)), None)


def is_known(header: str) -> bool:
    words = words_of(header)
    if len(words.split()) > 6:
        return False
    named = TIME_WORDS.search(words) or EVENT_WORDS.search(words) or meaning_of(header)
    return bool(named) or asset_header_rank(header) is not None

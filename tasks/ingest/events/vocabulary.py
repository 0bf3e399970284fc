"""The words by which logs name components and what happened.

Patterns apply to text after `fold`, and match at the start of a word.
"""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=65_536)
def fold(text: str | None) -> str:
    """Lower-case words without accents or punctuation, one space apart."""
    letters = unicodedata.normalize("NFKD", (text or "").casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


def _words(pattern: str, chinese: str = "") -> re.Pattern[str]:
    """Chinese is written without spaces, so its words match anywhere."""
    return re.compile(rf"\b(?:{pattern})" + (f"|{chinese}" if chinese else ""))


def _any_of(*patterns: re.Pattern[str]) -> re.Pattern[str]:
    return re.compile("|".join(pattern.pattern for pattern in patterns))


_TRANSFORMER = _words(
    "transformer|trafo|transformator|transformateur|transformador|trasformator", "变压器|箱变"
)
_POWER_ELECTRONICS = (
    "invert|converter|conv\\b|igbt|wechselrichter|umrichter|frequenzumrichter|onduleur|inversor"
    "|convertisseur|convertidor|conversor"
)
_BATTERY = _words("batter|bateria|bess\\b|akku|bms\\b")

# The first match counts, so "pitch converter" is pitch and "generator bearing" is generator.
WIND_COMPONENTS = (
    (
        "pitch",
        _words("pitch|blade angle|axis [123]|hub box|battery test|blattverstell", "变桨|桨距"),
    ),
    (
        "yaw",
        _words("yaw|azimut|cable (auto)?(twist|unwind)|untwist|windnachfuhr", "偏航|扭缆|解缆"),
    ),
    ("gearbox", _words("gear|getriebe|multiplicad|multiplicateur|moltiplicator", "齿轮")),
    (
        "main_bearing",
        _words("(main|rotor) ?(bearing|shaft)|hauptlager|rodamiento principal", "主轴"),
    ),
    ("converter", _words(_POWER_ELECTRONICS, "变流|变频|逆变")),
    (
        "generator",
        _words("generator|generatrice|generador|gerador|stator|slip ?ring|gen\\b", "发电机"),
    ),
    ("transformer", _TRANSFORMER),
    ("hydraulics", _words("hydraul|hidraul|idraul|brake|bremse", "液压|刹车|制动")),
    ("blades", _words("blade|rotorblatt|blatt\\b|pales?\\b|palas?\\b", "叶片")),
    (
        "controller",
        _words(
            "control|plc\\b|ups\\b|safety chain|steuerung|anemometer|vane|sensor|encoder",
            "主控|控制|安全链|传感器|风速仪|风向标",
        ),
    ),
    ("battery", _BATTERY),
)
PV_COMPONENTS = (
    ("inverter", _words(_POWER_ELECTRONICS, "变流|变频|逆变")),
    ("transformer", _TRANSFORMER),
    ("battery", _BATTERY),
    ("soiling", _words("soil|dust|verschmutz|suciedad")),
    ("dc_wiring", _words("combiner|strings?\\b|dc\\b|mc4|connector")),
    ("structure", _words("structur|tracker|rack|mounting|estructura|gestell|seguidor")),
    ("ac_wiring", _words("ac\\b|switchgear|breaker|recloser")),
    ("panels", _words("panel|panneau|modul|hot ?spot|bypass diode")),
)

REPLACED = _words(
    "replac|exchang|swap|renew|(aus)?getauscht|austausch|ersetzt|remplac|reemplaz|sustitu"
    "|substitu|sostitu|vervang|cambi(o|ad[oa])\\b|changement|troca|\\w*tausch",
    "更换",
)
# Words of failure or work that say it did not happen, or has not happened yet.
DENIED = _words(
    r"(no|not|without|kein\w*|sin|sans) \w+( found)?|(to be|needs?|requires?|awaiting|recommend\w*)"
    r"( \w+)? (replac|repair|exchang)\w*|replacement (\w+ )?(ordered|needed|required|recommended)"
)
REPAIRED = _words("repair|fixed|repar|ripara|instandsetz", "修复|维修")
INSPECTED = _words(
    "inspe|ispez|visite|check|survey|thermogra|[be]\\w+oscop|prufung|(oil|grease) (sampl|analys)",
    "检查|巡检",
)
CLEANED = _words("clean|wash|reinig|nettoy|limpi|limpeza|pulizia|lavado", "清洗")
INSTALLED = _words("install|commission|inbetriebnahme|mise en service")
SERVICED = _words(
    "servic|maint|\\w*wartung|manteni|manuten|entretien|revision|lubric|greas|oil change"
    "|vegetation|mow|paint|retorq|tighten",
    "维护|保养|定检|检修",
)
FAILED = _words(
    "fail|fault|error|erreur|damag|defe[ck]t|broke|breakdown|crack|leak|trip|offline|outage|burn"
    "|overheat|overload|high temp|noise|underperf|\\w*(storung|ausfall|fehler|schaden)|panne\\b"
    "|defaut|defaill|averia|fall[ao]|falha|avaria|guast|malfunction",
    "故障|损坏|错误|失败",
)
CURTAILED = _words(
    r"curtail|abregelung|einspeisemanagement|eisman|redispatch|bridage|limitacion|limitazione"
    r"|(power|export|output|feed in) limit(ation|ed)?\b(?! switch)|p reduction|dispatch down",
    "限电|限功率",
)
DERATED = _words("de ?rat(ed|ing|e)|reduced power|power reduc|leistungsreduz", "降容")
GRID = _words(
    "(grid|mains) (loss|outage|disturb|fail|fault|error|down|event|drop|(over|under) ?(volt|freq))"
    "|(loss of|no) (grid|mains)|utility|netz(ausfall|fehler|storung)|(fallo|caida) de red"
    "|(defaut|coupure) reseau|mancanza rete|power cut|black ?out|load ?shed",
    "电网",
)
WEATHER = _words(
    r"hurricane|storm (stop|shut)|icing|ice (detect|on)|snow|(low|high|no|lack of) wind(speed)?\b"
    r"|wind( speed)? (too )?(low|high)|(waiting|wait) for (wind|sun)|calm\b|windmangel|vereisung"
    r"|(low|insufficient|weak) (irradia|insolation|light|sun)",
    "风速低|低风|小风|无风|待风|大风|结冰|覆冰",
)
# An external fan or power reference is no outside cause.
_OUTSIDE = _words("externally|external( (stop|cause|event|outage|shutdown|fault|influence)|$)")
EXTERNAL = _any_of(CURTAILED, GRID, WEATHER, _OUTSIDE)
REQUESTED = _words(
    r"manual\w* (stop|brake|pause|shut)|(stop\w*|pause\w*) (manual|by|pressed|over|remote|button)"
    r"|remote (stop|pause|shut)|externally stop|emergency stop|park (master )?stop|shadow|bats?\b"
    r"|handstopp|parada manual|arret manuel",
    "手动停机|远程停机|人工停机",
)
STANDBY = _words(
    r"stand ?by|\w*(unwind|untwist)|(battery|brake|self|automatic) test|flushing|night\b|sleep",
    "待机|解缆|自检",
)
SYMPTOM = _words(
    r"(low|high|hot|worn|stuck|missing)\b|too (low|high|hot|many)|clog|chok|block|time ?out"
    r"|(over|under) ?(temp|speed|volt|curr|press)|vibrat|oscillat|abnormal|exceed|deviat",
    "过高|过低|超限|异常|堵塞|磨损|超时",
)
WENT_WRONG = _any_of(FAILED, _words("anomal"))
CORRECTIVE = _words(
    "correct|corret+iv|korrekt|curati|unplanned|unscheduled|reactive|emergency|cm\\b|em$"
)
PREVENTIVE = _words(
    "prevent|pravent|planned|scheduled|routine|annual|periodic|proactive|predictive|pm\\b|pdm$"
)
SMALL_PART = _words(
    "sensor|fans?\\b|filter|fuse|pump|oil\\b|brush|cool|refrigeration|hose|seal|valve|relay"
    "|contactor|pads?\\b|bolt|card\\b|grease|filtr[eo]|fusible|sicherung|lufter|ventil|aceite|huile"
    "|(getriebe)?ol\\b|capteur|bomba|pompe|carte\\b|tarjeta"
)
SENSOR = _words("sensor")
WORK_DONE = _any_of(REPLACED, REPAIRED, _words("inspect|cleaned|washed|serviced"))
WORK_TYPE = _any_of(
    WORK_DONE, CLEANED, INSTALLED, _words(r"correct|prevent|pravent|(cm|pm|em|zm) ?\d*$")
)
# An order's status, also as Maximo and SAP abbreviate it.
NOT_DONE = _words(
    r"(cancel\w*|can|void|rejected|duplicate|draft|planned|scheduled)$|(.* )?(dlfl|dlt|ncmp)\b"
)
NOT_BEGUN = _words(r"(w?appr|wsch|wmatl|wpcond|waiting.*)$|crtd\b|rel\b(?!.*\bp?cnf\b)")

# A controller's own classes of status.
STOP_CLASS = _words("stop|shutdown|parada|arret", "停机")
FAULT_CLASS = _words(
    r"err(or|eur|ore)?\b|fault|fail|alarm|trip|crit|fatal|severe|fehler|storung|defaut|fall[ao]"
    "|guasto|allarme|averia|major$|disturb|falha|anomal",
    "故障|严重",
)
WARNING_CLASS = _words(
    "warn|alert|caution|minor|low$|medium$|avviso|aviso|advertencia|avertissement|waarschuwing",
    "警告|告警|报警|预警|次要",
)
INFO_CLASS = _words(
    r"info|communication|ok$|normal|running|notice|debug|hinweis|operation(al)?$|\w+ion log"
    "|system log",
    "信息|提示|正常",
)
CONTROLLER_CLASS = re.compile(r"^(stop|info|warn|alarm|avviso|aviso|警告|告警|提示|信息)")
SERVICE_CLASS = _words("maintenance$|service$|wartung$|mantenimiento$", "^维护$")
_CLASSES = _any_of(STOP_CLASS, FAULT_CLASS, WARNING_CLASS, INFO_CLASS, _words("high$"))
# One word, as `Warning`, `fault_pt` or `Alarm log (A)`, and not a message that begins with it.
SEVERITY = re.compile(
    rf"^(?=\w+( (log|alarm|message|stop|level|class|event|\d+|[a-z]{{1,2}})( \w)?)?$)"
    f"({_CLASSES.pattern})"
)
WARNING = _words("warn(ing|ung)?\\b(?! (sign|light|lamp))", "警告|告警|预警")
PRODUCING = _words(
    r"system ok|producing|in (operation|betrieb|produc)|(normal|grid) operation|production$"
    r"|generating|mpp\b|feeding|^(run|running|operating|ok|normal)$",
    "正常运行|并网运行|正常发电|^运行$|^发电$",
)
ALL_CLEAR = _words(
    r"all clear|(no|kein\w*|sin) (active )?(errors?|faults?|alarms?|warn\w*|fehler)$", "无故障"
)
RUNNING = _any_of(
    PRODUCING,
    ALL_CLEAR,
    _words(
        r"ok\b|running|normal|ready$|(start|run|spinn)\w* ?up|starting|operational|reset",
        "启动|复位",
    ),
)
NO_CODE = re.compile(r"^0+( 0+)*$")
NAME_HEADER = _words(
    r"(user|operator|technician|author|site|plant|farm|park|project|location|vendor|model)|.* by$",
    "风场|电站|人$",
)

# Where a log has one row for an alarm's start and another for its end.
RAISED = (
    "on|active|activated|raised|set|come|came|coming|incoming|kommt|gekommen|start|begin|occurred"
    "|appeared|发生|产生|触发"
)
CLEARED = (
    "off|inactive|deactivated|cleared|clear|reset|gone|went|going|outgoing|geht|gegangen|end"
    "|recovered|disappeared|恢复|消除"
)

# Availability categories of IEC 61400-26, as Greenbyte writes them.
CATEGORIES: dict[str, tuple[str, str | None]] = {
    "forced outage": ("failure", "fault"),
    "scheduled maintenance": ("service", "service"),
    "planned corrective action": ("service", "service"),
    "planned corrective actions": ("service", "service"),
    "out of electrical specification": ("external", "grid"),
    "out of environmental specification": ("external", "weather"),
    "requested shutdown": ("external", "requested"),
    "force majeure": ("external", None),
    "suspended": ("other", None),
    "technical standby": ("other", "standby"),
}
"""The kind and the cause of a stop in each."""

"""Which column of a log plays which role: by the site's rule, by its header, or by its values."""

import re
from collections.abc import Mapping

import polars as pl

from tasks.ingest.events import vocabulary as words
from tasks.ingest.events.vocabulary import fold

FRAME = ("row", "asset", "start_time", "end_time")
"""The columns that every log is given before its roles are looked for."""
BLANK = ["", "-", "--", "nan", "n/a", "null", "-99", "-999"]
TRUE = r"(?i)^(1(\.0)?|true|yes|y|x|wahr|ja|oui|vrai|si|sí|是)$"
_FALSE = r"(?i)^(0(\.0)?|false|no|n|falsch|nein|non|faux|否)$"

# Headers without their spaces, the most telling first.
HEADERS = {
    "component": "component|subsystem|assembly|system|equipment|assettype|part|komponente|bauteil"
    "|composant|componente|baugruppe|failureclass|failurecode|objectpart|asset|.*部件.*|.*系统",
    "type": "kind|wotype|workordertype|worktype|ordertype|maintenancetype|jobtype|type|action"
    "|activity|art|typ|tipo|(auftrags|wartungs)(art|typ)|eventtype|category"
    "|(type|tipo|nature)d[ei]?(intervent|mant|manut|maint|trava|traba|orde|ot|act).*"
    "|(maint|pm)\\w*activ\\w*type|notif\\w*type|(工单|维修|检修)类型",
    "status": "status|severity|level|alarmtype|alarmclass|state|estado|etat|statut|stato"
    "|(system|sys|order|wo|job)status",
    "category": "ieccategory|availabilitycategory",
    "code": "code|statuscode|(alarm|error|fault|event|warning)(code|no|nr|number)|fehlercode|codigo"
    "|codice|full(status|warning)|.*(alarm|error|err|fault|event|status|warning)(code|cde).*"
    "|main(status|warning)|(alarm|error|fault)id"
    "|(fehler|status)(nr|nummer)|cod(igo|ice|e)(de?)?(alarm|err|fall|defaut).*"
    "|.*(故障|状态|告警|报警)代?码",
    "message": "message|shorttext|kurztext|description"
    "|(alarm|error|fault|event|failure|problem|status|warning|work|order)desc(ription)?"
    "|.*description|.*desc|remarks?|(alarm|error|fault|event|status|warning|log)"
    "(text|name|message|msg)|text|summary|event|alarm|fault|failure|problem|cause|reason|meldung"
    "|beschreibung|bemerkung(en)?|descripcion|descricao|descrizione|observaciones|details"
    "|(fehler|meldungs?|storungs)text|mensaje|texto.*|libelle|comments?|commentaires?|comentarios?"
    "|kommentar|notes?|work(done|performed)?|.*(描述|内容)",
    "mode": "mode|failuremode",
    "cost": "cost|(total)?(act|actual)?(total)?costs?([a-z]{3})?"
    "|(kosten|cout|coste|costo|custo)([a-z]{3})?",
    "duration": "(duration|downtime|dauer|duree|duracion|durata)"
    "(h|hrs?|hours|min|minutes|s|sec|seconds|days)|duration(raw|hhmmss)?|downtime|dauer",
    "source": "source",
    "commissioned": "cod|commissioned|commissioningdate|commercialoperations?date",
    "order": "wo(number|num|no|id)?|(work|service)?order(number|no|id)|workorder|order"
    "|ticket(number|no|id)?|auftrag(snummer)?|aufnr|工单编?号",
}
_FLAG_HEADERS = {
    "warning_flag": re.compile("warn"),
    "fault_flag": re.compile("fault|error|fail|breakdown|trip|storung|fehler"),
    "service_flag": re.compile("servic|maint|wartung"),
    "stop_flag": re.compile("stop|shutdown|停机"),
}
ROLES = (*HEADERS, "severity", *_FLAG_HEADERS)

_LEAST_SEVERITY_SHARE, _MOST_CLASSES = 0.6, 20
_LEAST_MESSAGE_LETTERS = 8
_JUDGED_ROWS = 5_000


def cell_text(header: str) -> pl.Expr:
    text = pl.selectors.by_name(header).cast(pl.String).str.strip_chars()
    return pl.when(~text.str.to_lowercase().is_in(BLANK)).then(text)


def share(values: pl.Series, pattern: re.Pattern[str]) -> float:
    """Of the filled cells, those whose words match."""
    counts = values.drop_nulls().rename("value").value_counts()
    matching = sum(count for value, count in counts.rows() if pattern.search(fold(value)))
    return float(matching / max(values.count(), 1))


def is_flag(values: pl.Series) -> bool:
    filled = values.drop_nulls()
    return len(filled) > 0 and bool(filled.str.contains(f"{TRUE}|{_FALSE}").all())


def column_roles(rows: pl.DataFrame, given: Mapping[str, str] = {}) -> dict[str, str]:
    """The header that plays each role. A severity may share its column with a type or a status."""
    spread = rows.gather_every(max(rows.height // _JUDGED_ROWS, 1))
    free = {
        header: spread.select(cell_text(header)).to_series()
        for header in rows.columns
        if header not in FRAME and header not in given.values()
    }
    roles = dict(given)

    def take(role: str, header: str | None) -> None:
        if header is not None and role not in roles:
            roles[role] = header
            del free[header]

    for role, pattern in _FLAG_HEADERS.items():
        named = (h for h in free if pattern.search(fold(h)) and not _fits(h, HEADERS["code"]))
        take(role, next((h for h in named if is_flag(free[h])), None))
    severity = None if "severity" in given else _severity_column(free)
    for role, options in HEADERS.items():
        # Split at the alternatives outside brackets, which are in order of preference.
        named = (
            h for option in re.split(r"\|(?![^(]*\))", options) for h in free if _fits(h, option)
        )
        if role == "message":
            named = (h for h in named if h != severity and not _is_numbers(free[h]))
        take(role, next(named, None))
    if severity:
        roles["severity"] = severity
        free.pop(severity, None)
    take("message", _wordiest(free))
    if "message" not in roles and "code" not in roles:
        named = (h for h in free if _fits(h, "alarm|event|fault|error|warning"))
        take("code", next(named, None) or _coded(free, spread))
    return roles


def _fits(header: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, fold(header).replace(" ", "")))


def _is_numbers(values: pl.Series) -> bool:
    return values.count() > 0 and bool(values.str.contains(r"^[\d\W]*$").all())


def _severity_column(columns: Mapping[str, pl.Series]) -> str | None:
    """Whatever its header, its cells are little but words such as `Info`, `Warning` and `Stop`."""
    shares = {
        header: (share(values, words.SEVERITY), share(values, words.CONTROLLER_CLASS))
        for header, values in columns.items()
        if values.n_unique() <= _MOST_CLASSES
    }
    fitting = [header for header in shares if shares[header][0] >= _LEAST_SEVERITY_SHARE]
    return max(fitting, key=lambda header: shares[header][::-1], default=None)


def _coded(columns: Mapping[str, pl.Series], rows: pl.DataFrame) -> str | None:
    """A column of labels such as `E017` that recur, and that are no second name of the asset."""
    assets = rows["asset"] if "asset" in rows else pl.repeat("", rows.height, eager=True)
    fitting = (
        header
        for header, values in columns.items()
        if values.drop_nulls().str.contains(r"^\p{L}+[-_]?\d+$").all()
        and 2 * values.n_unique() <= values.count()
        and len(set(zip(assets, values, strict=True))) > assets.n_unique()
    )
    return next(fitting, None)


def _wordiest(columns: Mapping[str, pl.Series]) -> str | None:
    """The column whose cells read most like sentences. A Chinese sign is worth three letters."""

    def letters(values: pl.Series) -> float:
        texts = values.drop_nulls().unique()
        phrases = texts.filter(texts.str.contains(r"\p{L}.*[ _].*\p{L}|\p{Han}|\p{Ll}\p{Lu}"))
        counts = phrases.str.count_matches(r"\p{L}") + 2 * phrases.str.count_matches(r"\p{Han}")
        return float(counts.sum()) / max(len(texts), 1) * values.count() / max(len(values), 1)

    # What never changes is the site's name, unless nothing else is written.
    ranked = [
        (values.drop_nulls().n_unique() > 1, size, header)
        for header, values in columns.items()
        if (size := letters(values)) >= _LEAST_MESSAGE_LETTERS
        and not words.NAME_HEADER.search(fold(header))
    ]
    return max(ranked)[2] if ranked else None

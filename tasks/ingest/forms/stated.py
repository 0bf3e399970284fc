"""What the lines above a table, and the header of its times, say about those times."""

import re
from collections.abc import Sequence
from typing import Literal
from zoneinfo import available_timezones

from tasks.ingest.forms.clock import offset_name
from tasks.ingest.meaning.vocabulary import words_of

Stamps = Literal["start", "middle", "end"]

_ZONE_LINE = re.compile(
    r"time ?zone|zeitzone|fuseau|zona horaria|fuso|times? (are|in)|(time|utc|gmt)[ _]offset"
    r"|time (reference|standard|stamps? (are|in))|时区",
    re.IGNORECASE,
)
_HOURS = r"(?P<hours>\d\d?)(?::?(?P<minutes>\d\d)(?::00)?|(?P<fraction>[.,]\d+))?"
_FROM_UTC = re.compile(rf"(?<![a-z])(?:utc|gmt)(?![a-z]| ?offset) ?(?:(?P<sign>[-+]) ?{_HOURS})?")
_BARE_OFFSET = re.compile(rf"(zone|offset)(?![^:=]*min)[^\d+-]*(?P<sign>[-+]?){_HOURS} ?h?\w*$")
_INTERVAL = r"(\w*interval\w*|\w*period\w*|time ?step|step|hour|averaging)"
_STAMP = r"(time ?stamps?|stamps?|times?|zeitstempel|horodat\w+|marcas? de tiempo|labels?)"
_DATED = r"(?i)\d{4}|\d[-/.]\d+[-/.]\d|\d (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_MOMENTS: dict[Stamps, str] = {
    "end": "end|ending|ende|fin|fine|fim|einde",
    "middle": "middle|mid|cent(er|re)|mitte|milieu",
    "start": "start|starting|beginning|begin|beginn|anfang|debut|inicio",
}


def stated_zone(texts: Sequence[str]) -> str | None:
    """A zone in the time's header, which comes first, or on a `Time zone:` line."""
    for index, text in enumerate(texts):
        if index and not _ZONE_LINE.search(text):
            continue
        if (named := re.search(r"[A-Z]\w+/[\w/]+", text)) and named[0] in available_timezones():
            return named[0]
        text = text.lower().replace("−", "-").strip()
        if found := _FROM_UTC.search(text) or (_BARE_OFFSET.search(text) if index else None):
            fraction = float((found["fraction"] or "0").replace(",", "."))
            minutes = 60 * (int(found["hours"] or 0) + fraction) + int(found["minutes"] or 0)
            if minutes <= 14 * 60:
                return offset_name(round(minutes) * (-60 if found["sign"] == "-" else 60))
    return None


def stated_stamps(preamble: Sequence[str]) -> Stamps | None:
    """As in `Time stamps indicate the end of the time step`, but not in `End time: 2024-01-31`."""
    for words in (words_of(line) for line in preamble if not re.search(_DATED, line)):
        for stamps, moment in _MOMENTS.items():
            sayings = (
                rf"\b{_STAMP}\b.*\b({moment}) (\w+ ){{0,4}}{_INTERVAL}\b",
                rf"\b{_STAMP}\b.*\b{_INTERVAL} ?({moment})\b",
                rf"\b(stamps?|timestamps?|zeitstempel) (\w+ )?({moment})$",
            )
            is_hour_ending = stamps == "end" and re.search(rf"\b{_INTERVAL} ending\b", words)
            if is_hour_ending or any(re.search(saying, words) for saying in sayings):
                return stamps
    return None

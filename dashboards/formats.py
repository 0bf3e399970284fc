"""Numbers, dates and names as people read them."""

import re
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from markupsafe import Markup, escape

from schemas import wording
from schemas.base import Estimate
from schemas.plan.findings import WHOLE_ASSET, Finding, energy
from schemas.plan.orders import LaterWork, UnscheduledWork, WorkOrder
from schemas.wording import significant, words

NOTHING = "–"
_PURPOSES = {
    "stopped": "why it stopped",
    "trips": "for repeated trips",
    "weak": "for low output",
    "standing_alarm": "for a standing warning",
    "recurring_alarm": "for a recurring fault",
    "overheating": "for heat",
    "sensor": "a sensor",
}


class Figure(str):
    """Text that is a number, so that tables align it to the right."""


def number(value: float | None, digits: int = 0, unit: str = "") -> Figure:
    if value is None:
        return Figure(NOTHING)
    text = f"{value:z,.{digits}f}"
    unit = "day" if (text, unit) == ("1", "days") else unit
    return Figure(f"{text}{unit}" if unit in ("", "%") else f"{text} {unit}")


def figure(value: float | str | None) -> str:
    """About four significant digits, and never an exponent."""
    if isinstance(value, str):
        return value
    if value is None or abs(value) >= 1000:
        return number(value)
    return Figure(number(value, 2 if abs(value) >= 10 else 3).rstrip("0").rstrip("."))


def rough(value: float | None, unit: str = "") -> Figure:
    """An estimate, without digits that it cannot vouch for."""
    if value is None:
        return Figure(NOTHING)
    return number(significant(value), 2 if 0 < abs(value) < 10 else 0, unit)


def amount(value: float) -> Figure:
    """In a column whose other figures are large."""
    return number(value, 0 if abs(value) >= 100 else 1)


def kwh(value: float | None) -> Figure:
    return Figure(NOTHING if value is None else energy(value))


def percent(fraction: float | None, digits: int = 1) -> Figure:
    return number(None if fraction is None else 100 * fraction, digits, "%")


def interval(estimate: Estimate | None, digits: int = 0) -> Figure:
    if estimate is None:
        return Figure(NOTHING)
    low, high = number(estimate.low, digits), number(estimate.high, digits)
    return Figure(f"{number(estimate.value, digits)} ({low} to {high})")


def day(value: date | None) -> str:
    return NOTHING if value is None else f"{value.day} {value:%b %Y}"


def clock(moment: datetime) -> str:
    return f"{day(moment)} {moment:%H:%M}"


def in_zone(moment: datetime, timezone: str) -> datetime:
    """Times without a zone are the warehouse's, and so UTC."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(ZoneInfo(timezone))


def local_time(moment: datetime | None, timezone: str) -> str:
    if moment is None:
        return NOTHING
    local = in_zone(moment, timezone)
    return f"{clock(local)} {local:%Z}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence_case(name: str) -> str:
    return capital(words(name))


def with_code(text: str) -> Markup:
    """Escaped, with the `settings` that a sentence names set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def asset_name(asset: str | None) -> str:
    if asset is None:
        return "Whole site"
    named = wording.asset_name(asset)
    return asset if named == asset else capital(named)


def natural(name: str) -> list[str]:
    """A key that sorts T2 before T10."""
    return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]


def part(component: str, mode: str | None = "major") -> str:
    return words(component) + ("" if mode in ("major", None) else f" ({mode})")


def _whole(work: WorkOrder | UnscheduledWork | LaterWork) -> str:
    return _PURPOSES.get(getattr(work, "finding_kind", None) or "", "asset")


def finding_name(finding: Finding) -> str:
    return f"{asset_name(finding.asset)} · {capital(finding.title)}"


def basis(order: WorkOrder) -> str:
    """Only work that a failure law calls for has that law's basis."""
    if order.origin == "service" and order.required_by:
        return order.required_by
    return "measured" if order.finding_id and order.basis == "fitted" else order.basis


def saving(order: WorkOrder) -> str:
    required = order.required_by and order.expected_saving <= 0
    return "required" if required else rough(order.expected_saving)


def job(work: WorkOrder | UnscheduledWork | LaterWork) -> str:
    subject = {"soiling": "panels", WHOLE_ASSET: _whole(work)}.get(work.component)
    subject = subject or part(work.component, getattr(work, "mode", None))
    names_the_work = subject.endswith(("service", "inspection", "cleaning"))
    return capital(subject if names_the_work else f"{work.action} {subject}")

"""Numbers, dates and names as people read them."""

import re
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from markupsafe import Markup, escape

from schemas.base import Estimate
from schemas.plan.orders import LaterWork, UnscheduledWork, WorkOrder
from schemas.wording import words

NOTHING = "–"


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


def about(value: float, digits: int = 3) -> float:
    """An estimate, without digits that it cannot vouch for."""
    return float(f"{value:.{digits}g}")


def percent(fraction: float | None, digits: int = 1) -> Figure:
    return number(None if fraction is None else 100 * fraction, digits, "%")


def interval(estimate: Estimate | None, digits: int = 0) -> Figure:
    if estimate is None:
        return Figure(NOTHING)
    low, high = number(estimate.low, digits), number(estimate.high, digits)
    return Figure(f"{number(estimate.value, digits)} ({low} to {high})")


def day(value: date | None) -> str:
    return NOTHING if value is None else f"{value.day} {value:%b %Y}"


def in_zone(moment: datetime, timezone: str) -> datetime:
    """Times without a zone are the warehouse's, and so UTC."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(ZoneInfo(timezone))


def local_time(moment: datetime | None, timezone: str) -> str:
    if moment is None:
        return NOTHING
    local = in_zone(moment, timezone)
    return f"{day(local)} {local:%H:%M %Z}"


def sentence_case(name: str) -> str:
    text = words(name)
    return text[:1].upper() + text[1:]


def with_code(text: str) -> Markup:
    """Escaped, with the `settings` that a sentence names set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def part(component: str, mode: str | None = "major") -> str:
    return words(component) + ("" if mode in ("major", None) else f" ({mode})")


def job(work: WorkOrder | UnscheduledWork | LaterWork) -> str:
    subject = {"soiling": "panels", "general": "for lost output"}.get(work.component)
    subject = subject or part(work.component, getattr(work, "mode", None))
    return f"{work.action.capitalize()} {subject}"

"""A small chart, carried in the plan as data so that any reader can draw it."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from schemas.base import Record

MOST_POINTS = 400


class Series(Record):
    name: str
    style: Literal["line", "dashed", "points", "bars"] = "line"
    """`dashed` is for what was expected."""
    values: list[float | None]
    """One for each of the chart's `x`. Null is a gap."""


class Chart(Record):
    title: str
    x: list[str] | list[float] = Field(max_length=MOST_POINTS)
    """Local days or clock times in ISO form, or numbers in `x_unit`."""
    x_unit: str | None = None
    """Null for time."""
    unit: str
    series: list[Series]


def stamp(moment: date | datetime) -> str:
    """A local day or clock time as a chart's `x`."""
    return f"{moment:%Y-%m-%dT%H:%M}" if isinstance(moment, datetime) else moment.isoformat()

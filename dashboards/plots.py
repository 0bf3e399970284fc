"""What a chart shows, as data. `static/charts.js` draws it in a page, `drawing` in the report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import cycle
from typing import Literal

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from pydantic_core import to_jsonable_python

from schemas.plan.charts import Chart

BLUE, ORANGE, GREEN, GREY = "#1f6fb2", "#c8611a", "#2c7a57", "#7b8794"
MID_BLUE, PALE_BLUE, PURPLE, RED, INK = "#5b94c6", "#8fb8dc", "#7a5aa6", "#b3261e", "#26323f"

Values = Sequence[float | None]


@dataclass(frozen=True)
class Trace:
    name: str
    values: Values
    style: Literal["line", "dashed", "points", "dots", "bars", "band"] = "line"
    """`dots` are large points."""
    colour: str = BLUE
    base: Values | None = None
    """What bars stand on, or a band's lower edge."""


@dataclass(frozen=True, kw_only=True)
class Picture:
    title: str
    caption: str = ""
    x: Sequence[str] | Sequence[float] = ()
    axis: Literal["time", "number", "names"] = "time"
    """Times are local, in ISO form."""
    span: tuple[str, str] | None = None
    """Pictures of a page that have one share their time axis. It opens on `first_shown`."""
    first_shown: str | None = None

    @cached_property
    def json(self) -> Markup:
        fields = {"kind": type(self).__name__, **to_jsonable_python(self)}
        return htmlsafe_json_dumps(fields, separators=(",", ":"))


@dataclass(frozen=True, kw_only=True)
class Plot(Picture):
    unit: str
    x_unit: str = ""
    traces: list[Trace]
    start: date | None = None
    """The day on which a finding began."""


@dataclass(frozen=True)
class GridRow:
    name: str
    link: str | None
    values: Sequence[int | None]
    """In %."""
    levels: str
    """A digit for each day: the place of its colour in the key."""


@dataclass(frozen=True, kw_only=True)
class Grid(Picture):
    """Rows of days."""

    unit: str
    key: dict[str, str]
    """Colours by their meaning."""
    rows: list[GridRow]


@dataclass(frozen=True)
class Lane:
    name: str
    colour: str
    spells: list[tuple[str, str, str]] = field(default_factory=list)
    """Start, end and text."""


@dataclass(frozen=True, kw_only=True)
class Timeline(Picture):
    lanes: list[Lane]


def plot_of(chart: Chart, start: date | None = None) -> Plot:
    """A chart that the plan carries."""
    measured, expected = cycle((BLUE, GREEN, ORANGE, PURPLE, RED)), cycle((INK, GREY))
    largest = max((value or 0 for each in chart.series for value in each.values), default=0)
    unit, size = ("MWh", 1000) if chart.unit == "kWh" and largest >= 10_000 else (chart.unit, 1)
    colours = {"dashed": expected, "bars": cycle((MID_BLUE, ORANGE))}
    traces = [
        Trace(
            each.name,
            [value and value / size for value in each.values],
            each.style,
            next(colours.get(each.style, measured)),
        )
        for each in chart.series
    ]
    return Plot(
        title=chart.title,
        x=chart.x,
        axis="number" if chart.x_unit else "time",
        x_unit=chart.x_unit or "",
        unit=unit,
        traces=traces,
        start=None if chart.x_unit else start,
    )

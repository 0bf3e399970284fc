"""Matplotlib to inline SVG, which needs no script: a page can be mailed, printed or kept."""

import html
import io
import threading
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dashboards.plots import GREY, RED, Plot, Trace

# Matplotlib's settings are global, and the dashboard draws from several threads.
_LOCK = threading.Lock()
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "wattkeep",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "legend.fontsize": 8,
}


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup


def _short(value: float, _position: object) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.5g}{suffix}"
    return f"{value:z.5g}"


def short_numbers(axis: matplotlib.axis.Axis) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(_short))


def chart(title: str, y_label: str, draw: Callable[[Axes], object], x_label: str = "") -> Chart:
    """Small enough to stay legible at the width of a phone."""
    with _LOCK, matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(4.8, 2.8))
        axes = figure.add_axes((0.15, 0.17 if x_label else 0.11, 0.81, 0.67 if x_label else 0.73))
        short_numbers(axes.yaxis)
        draw(axes)
        axes.set(xlabel=x_label, ylabel=y_label)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower left", bbox_to_anchor=(-0.14, 1), ncols=3, columnspacing=1)
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
        width, height = figure.get_size_inches() * 72
    body = text.getvalue().partition("<svg")[2].partition(">")[2]
    # Group ids repeat from chart to chart, and nothing refers to them.
    body = body.replace('<g id="', '<g class="')
    opening = (
        f'<svg viewBox="0 0 {width:g} {height:g}" role="img" aria-label="{html.escape(title)}">'
    )
    return Chart(title, Markup(opening + " ".join(body.split())))


def _draw_trace(axes: Axes, x: np.ndarray, trace: Trace, joined: bool) -> None:
    y = np.array(trace.values, float)
    base = np.array(trace.base, float) if trace.base else np.zeros(len(y))
    if trace.style == "band":
        axes.fill_between(x, base, y, color=trace.colour, alpha=0.2, linewidth=0)
    elif trace.style == "bars":
        # One outline for all bars: a rectangle each would take ten times the bytes.
        half = 0.4 * (np.median(np.diff(x)) if len(x) > 1 else 1)
        edges = (x[:, None] + half * np.array([-1, -1, 1, 1])).ravel()
        top = np.repeat(base, 4) + np.outer(np.nan_to_num(y), [0, 1, 1, 0]).ravel()
        axes.fill_between(
            edges, np.repeat(base, 4), top, color=trace.colour, linewidth=0, label=trace.name
        )
    else:
        shown = ~np.isnan(y) if joined else slice(None)
        style = {"line": "-", "dashed": "--", "points": ".", "dots": "o"}[trace.style]
        look = {"color": trace.colour, "linewidth": 1.1, "markersize": 4, "label": trace.name}
        axes.plot(x[shown], y[shown], style, **look)  # type: ignore[arg-type]


def draw(plot: Plot) -> Chart:
    def fill(axes: Axes) -> None:
        if plot.axis == "time":
            x = date2num(np.array(plot.x, "datetime64[m]"))
            axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=6))
            axes.xaxis.set_major_formatter(
                DateFormatter("%b %Y" if len(x) and x[-1] - x[0] > 150 else "%d %b")
            )
        elif plot.axis == "names":
            x, step = (
                np.arange(len(plot.x), dtype=float),
                1 if len(plot.x) < 14 else len(plot.x) // 5,
            )
            axes.set_xticks(x[::step], list(map(str, plot.x[::step])), size=7.5)
        else:
            x = np.array(plot.x, float)
            short_numbers(axes.xaxis)
        axes.grid(False, axis="x")
        for trace in plot.traces:
            _draw_trace(axes, x, trace, joined=plot.axis == "number")
        if plot.start and len(x) and (start := date2num(plot.start)) >= x[0]:
            axes.axvline(start, color=RED, linewidth=1, label="Start")

    return chart(plot.title, plot.unit, fill, plot.x_unit)

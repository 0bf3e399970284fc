"""The charts that are drawn from the series published with a plan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from dashboards.energy import energy_unit
from dashboards.formats import job, natural, number, sentence_case
from dashboards.plots import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE_BLUE,
    PURPLE,
    RED,
    Grid,
    GridRow,
    Lane,
    Plot,
    Timeline,
    Trace,
    Values,
)
from schemas.plan.charts import stamp
from schemas.plan.data import Asset
from schemas.plan.orders import WorkOrder
from warehouse.series import read_table

Linker = Callable[[str], str | None]

_DAYS_AT_FIRST = 90
_ORDERS_AHEAD = timedelta(days=60)
_LAST_WEEK = timedelta(days=7)
_EVENTS_LISTED = 12
_LEAST_STOP_HOURS = 0.5
_BLANK = "#ffffff"
_SHORTFALL_KEY = {
    "As expected": "#cfe0ee",
    "10% short": "#f3d28b",
    "25% short": "#e08a45",
    "60% short or more": "#a5281f",
}
_LEAST_JUDGED = 0.02
_SHORTFALLS = (0.1, 0.25, 0.6)
_COVERAGE_KEY = {"Whole": "#3b7db5", "Under 95%": "#8fb8dc", "Under half": "#d8e6f2"}
_LANES = {
    "stop": ("Stops", RED),
    "warning": ("Warnings", "#d69a1e"),
    "limit": ("Limits", PURPLE),
    "work": ("Work", GREEN),
}
_RESOURCES = {"wind": "m/s", "pv": "W/m²"}
_RECORDS = {"weather": "Weather", "demand": "Demand"}


def _every_day(frame: pl.DataFrame) -> pl.DataFrame:
    days = frame.select(day=pl.date_range(pl.min("day"), pl.max("day")))
    return days.join(frame, on="day", how="left", maintain_order="left")


def _values(column: pl.Series) -> Values:
    return column.cast(pl.Float64).fill_nan(None).round_sig_figs(4).to_list()


def _days(frame: pl.DataFrame) -> list[str]:
    return frame["day"].cast(pl.String).to_list()


def _energy_plot(daily: pl.DataFrame, title: str, **axis: Any) -> Plot:
    daily = _every_day(daily)
    unit, size = energy_unit(10 * (daily.select(pl.max("expected_kwh")).item() or 0))
    traces = [
        Trace(
            name, _values(daily[column] / size), "bars" if colour == PALE_BLUE else "line", colour
        )
        for name, column, colour in (
            ("Produced", "produced_kwh", PALE_BLUE),
            ("Expected", "expected_kwh", INK),
            ("Its peers", "peers_kwh", GREEN),
        )
        if column in daily and daily[column].count()
    ]
    axis.setdefault("first_shown", _days(daily)[-_DAYS_AT_FIRST:][0])
    return Plot(title=title, x=_days(daily), unit=f"{unit} a day", traces=traces, **axis)


def site_energy(daily: pl.DataFrame) -> Plot | None:
    """An asset counts on the days that it has data, so that a silent logger is no loss."""
    known = daily.drop_nulls("produced_kwh").group_by("day")
    sums = known.agg(pl.col("produced_kwh", "expected_kwh").sum())
    return _energy_plot(sums, "Produced against expected") if sums.height else None


def _grid_rows(cells: pl.DataFrame, names: Sequence[str], link: Linker, gap: int) -> dict[str, Any]:
    """From `name`, `day`, `value` and `level`."""
    days = cells.select(day=pl.date_range(pl.min("day"), pl.max("day")))
    full = (
        pl.DataFrame({"name": names})
        .join(days, how="cross", maintain_order="left_right")
        .join(cells, on=["name", "day"], how="left", maintain_order="left")
        .group_by("name", maintain_order=True)
        .agg("value", pl.col("level").fill_null(gap).cast(pl.String).str.join())
    )
    rows = [GridRow(name, link(name), values, levels) for name, values, levels in full.rows()]
    return {"x": _days(days), "rows": rows}


def asset_map(daily: pl.DataFrame, link: Linker, days: int, most: int | None = None) -> Grid | None:
    """Each asset's days. Where there are too many assets, those that fell shortest."""
    made, due = pl.col("produced_kwh"), pl.col("expected_kwh")
    daily = daily.filter(pl.col("day") > pl.max("day") - timedelta(days))
    # On a calm or dark day, a large share of little is no news.
    usual = due.mean().over("asset")
    short = (due - made) / pl.max_horizontal(due, usual / 2)
    is_judged = made.is_not_null() & (due > _LEAST_JUDGED * usual)
    names = sorted(daily["asset"].unique(), key=natural)
    caption = "Days of little wind or sun count for less."
    if most and len(names) > most:
        ranked = daily.group_by("asset").agg(lost=(due - made).sum())
        caption = f"The {most} of {len(names)} assets that fell shortest. {caption}"
        names = ranked.sort("lost", "asset", descending=[True, False])["asset"][:most].to_list()
    cells = daily.select(
        "day",
        name="asset",
        value=pl.when(is_judged).then(100 * made / due).clip(0, 999).round().cast(pl.Int16),
        level=pl.when(is_judged).then(pl.sum_horizontal(short >= s for s in _SHORTFALLS)),
    )
    if not cells["level"].count():
        return None
    return Grid(
        title="Each asset, day by day",
        caption=caption,
        unit="% of expected",
        key=_SHORTFALL_KEY | {"No data, or nothing expected": _BLANK},
        **_grid_rows(cells, names, link, len(_SHORTFALL_KEY)),
    )


def coverage_map(coverage: pl.DataFrame, link: Linker) -> Grid:
    share = pl.col("share_pct")
    cells = coverage.select(
        "day",
        name=pl.coalesce("asset", pl.col("table").replace(_RECORDS)),
        value=share,
        level=pl.sum_horizontal(share < 95, share < 50),
    ).unique(["name", "day"], maintain_order=True)
    names = sorted(
        cells["name"].unique(), key=lambda name: (name in _RECORDS.values(), natural(name))
    )
    return Grid(
        title="Coverage, day by day",
        caption="The share of each UTC day that has a value.",
        unit="% of the day",
        key=_COVERAGE_KEY | {"No data": _BLANK},
        **_grid_rows(cells, names, link, len(_COVERAGE_KEY)),
    )


@dataclass(frozen=True)
class Thermometer:
    """Over its last week on record."""

    signal: str
    name: str
    measured_c: float | None
    expected_c: float | None
    excess_k: float | None


class AssetSeries:
    """One asset's charts. Those over time share their axis."""

    def __init__(self, folder: Path, asset: Asset, orders: Sequence[WorkOrder]) -> None:
        self._asset = asset
        self._daily = read_table(folder, "daily", asset.id)
        if self._daily is not None:  # A day without data would look like a stop.
            known = pl.when(pl.col("produced_kwh").is_not_null())
            self._daily = self._daily.with_columns(known.then(pl.col("expected_kwh", "peers_kwh")))
        self._curve = read_table(folder, "curves", asset.id)
        self._heat = read_table(folder, "temperatures", asset.id)
        self._events = read_table(folder, "timeline", asset.id)
        days: list[date] = [
            day
            for frame, column in ((self._daily, "day"), (self._heat, "day"), (self._events, "end"))
            if frame is not None
            for day in frame[column].cast(pl.Date).sort().gather([0, -1])
        ]
        self._orders = [o for o in orders if days and o.date <= max(days) + _ORDERS_AHEAD]
        self._axis: dict[str, Any] = {}
        if days:
            last = max([*days, *(order.end_date or order.date for order in self._orders)])
            shown = max(min(days), max(days) - timedelta(_DAYS_AT_FIRST))
            self._axis = {"span": (stamp(min(days)), stamp(last)), "first_shown": stamp(shown)}

    def energy(self) -> Plot | None:
        if self._daily is None:
            return None
        return _energy_plot(self._daily, "Daily energy", **self._axis)

    def curve(self) -> Plot | None:
        """Without wind or irradiance on record, its yield against its peers'."""
        if self._curve is None:
            return self._yield()
        traces = [
            Trace("Measured", _values(self._curve["measured_kw"]), "dots"),
            Trace("Model", _values(self._curve["model_kw"]), "dashed", INK),
            Trace("Its peers", _values(self._curve["peers_kw"]), "line", GREEN),
        ]
        return Plot(
            title="Power curve",
            caption="Means of its last weeks on record, while it ran freely.",
            x=self._curve["resource"].to_list(),
            axis="number",
            x_unit=_RESOURCES[self._asset.technology],
            unit="kW",
            traces=[each for each in traces if any(each.values)],
        )

    def _yield(self) -> Plot | None:
        if self._daily is None:
            return None
        daily, rated_kw = _every_day(self._daily).tail(_DAYS_AT_FIRST), self._asset.rated_kw
        traces = [
            Trace("Measured", _values(daily["produced_kwh"] / rated_kw), "dots"),
            Trace("Expected", _values(daily["expected_kwh"] / rated_kw), "dashed", INK),
            Trace("Its peers", _values(daily["peers_kwh"] / rated_kw), "line", GREEN),
        ]
        return Plot(
            title="Yield",
            caption="There is no power curve: that needs free running, with wind or irradiance.",
            x=_days(daily),
            unit="kWh per kW a day",
            traces=traces[:1] + [each for each in traces[1:] if any(each.values)],
        )

    def thermometers(self) -> list[Thermometer]:
        """The hottest against expectation first."""
        if self._heat is None:
            return []
        heat, excess = (
            self._heat.drop_nulls("measured_c"),
            pl.col("measured_c") - pl.col("expected_c"),
        )
        week = heat.filter(pl.col("day") > pl.max("day").over("signal") - _LAST_WEEK)
        means = week.group_by("signal").agg(pl.mean("measured_c", "expected_c"), k=excess.mean())
        return [
            Thermometer(signal, _thermometer_name(signal), *figures)
            for signal, *figures in means.sort(
                "k", "signal", descending=True, nulls_last=True
            ).rows()
        ]

    def temperature(self, signal: str) -> Plot | None:
        if self._heat is None:
            return None
        heat = _every_day(self._heat.filter(signal=signal))
        return Plot(
            title=f"Temperature: {_thermometer_name(signal)}",
            x=_days(heat),
            unit="°C",
            traces=[
                Trace("Measured", _values(heat["measured_c"]), "line", ORANGE),
                Trace("Expected", _values(heat["expected_c"]), "dashed", INK),
            ],
            **self._axis,
        )

    def latest_events(self) -> list[dict[str, Any]]:
        if self._events is None:
            return []
        hours = (pl.col("end") - pl.col("start")).dt.total_seconds() / 3600
        return self._events.with_columns(hours=hours).tail(_EVENTS_LISTED).reverse().to_dicts()

    def timeline(self) -> Timeline | None:
        lanes = {key: Lane(*look) for key, look in _LANES.items()}
        cut: dict[str, str] = {}
        for row in self._events.to_dicts() if self._events is not None else ():
            lost = f" ({number(row['lost_kwh'])} kWh lost)" if (row["lost_kwh"] or 0) >= 1 else ""
            lane = lanes[row["lane"]]
            lane.spells.append((stamp(row["start"]), stamp(row["end"]), f"{row['text']}{lost}"))
            cut[row["lane"]] = row["total"]
        idle, planned = Lane("No output", GREY), Lane("Planned", BLUE)
        if self._daily is not None:
            stopped = self._daily.filter(pl.col("stopped_hours") >= _LEAST_STOP_HOURS)
            for day, hours in stopped.select("day", "stopped_hours").rows():
                idle.spells.append((*_whole(day, day), f"Stood still for {hours:.3g} h"))
        for order in self._orders:
            days = _whole(order.date, order.end_date or order.date)
            planned.spells.append((*days, f"{job(order)}, {order.status}"))
        notes = [
            f"{lanes[key].name}: {len(lanes[key].spells):,} of {total:,}, the longest."
            for key, total in cut.items()
            if len(lanes[key].spells) < int(total)
        ]
        shown = [lane for lane in (idle, *lanes.values(), planned) if lane.spells]
        if not shown:
            return None
        title = "Stops, alarms and work"
        return Timeline(title=title, caption=" ".join(notes), lanes=shown, **self._axis)


def _whole(first: date, last: date) -> tuple[str, str]:
    return stamp(first), stamp(datetime.combine(last, time(23, 59)))


def _thermometer_name(signal: str) -> str:
    return sentence_case(signal.removesuffix("_c").replace("_temperature", "", 1))

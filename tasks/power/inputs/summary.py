"""SCADA boiled down, an asset at a time, so that memory does not grow with the fleet."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import HOUR_S
from tasks.power.inputs import limits
from tasks.power.inputs.flags import CURTAILED, FREE, IDLE_KW_PER_KW, STOPPED, UNKNOWN, flag_rows
from tasks.power.ledger import blank_pages
from tasks.power.models import physical
from tasks.power.models.interface import sample
from tasks.power.tables import Table, coalesce, column, concat, group_means, ratio, size, take
from tasks.power.technology import DAYLIGHT_W_M2, Equipment

_SAMPLE_ROWS = 200_000
_FEWEST_SAMPLE_ROWS_PER_ASSET = 2000
_MOST_LOGGED_SHARE = 0.8
"""A limit that is always in the log says nothing of any one row."""
_FEWEST_ROWS_OF_CURVE = 3 * physical.FEWEST_ROWS
_SITE_WEATHER = ("air_temperature_c", "pressure_hpa", "humidity_pct")
_FOR_MODELS = (
    *("time", "power", "resource", "air_temperature_c", "pressure_hpa", "wind_direction_deg"),
    *("regional_m_s", "lull_m_s", "gust_m_s"),
)


@dataclass(frozen=True)
class ScadaSummary:
    ledger: Table
    """The arrays of `tasks.power.ledger`."""
    hours: Table
    """The site's means: `power` and, with losses added back, `healthy` per kW, and its weather."""
    rows: Table
    """A sample of the rows that models may learn from and be tested on."""
    reference: Table
    """For each asset: the `physical` model that the ledger is kept with, whether it was `fitted`,
    its `ceiling`, and whether its set-point only `follows` its power."""


class Summariser:
    """Takes assets in order. With no `reference`, it fits one to each.

    `span_s` is where the ledger starts, where all else does, and where both end.
    """

    def __init__(
        self,
        plant: Equipment,
        span_s: tuple[int, int, int],
        assets: int,
        on_site: bool,
        seed: int,
        reference: Table | None,
    ) -> None:
        self.plant, self.on_site, self.seed = plant, on_site, seed
        self.start_s, self.window_s, self.end_s = span_s
        self.fitting = reference is None
        self.reference = reference or {
            "physical": np.tile(physical.unfitted(plant), (assets, 1)),
            "fitted": np.zeros(assets, dtype=bool),
            "ceiling": np.ones(assets),
            "follows": np.zeros(assets, dtype=bool),
        }
        self.quota = max(_SAMPLE_ROWS // assets, _FEWEST_SAMPLE_ROWS_PER_ASSET)
        self.hour_count = max(-((self.start_s - self.end_s) // HOUR_S), 0)
        self.sums: dict[str, FloatArray] = {}
        none = np.zeros(0, dtype=np.int64)
        self.ledger = blank_pages(assets, self.hour_count)
        self.samples: list[Table] = [{"time": none, "asset": none}]

    def add(self, asset: int, rated_kw: float, rows: Table) -> None:
        """Rows outside the span serve only as neighbours, when flagging.

        They have the asset's `size` then over its size now, and whether a limit was `logged`
        or they were `throttled`.
        """
        inside = (rows["time"] >= self.start_s) & (rows["time"] < self.end_s)
        measured = column(rows, "power")[inside]
        if not np.isfinite(measured).any():
            return
        reference, setpoint = self.reference, column(rows, "setpoint_kw")[inside] / rated_kw
        rows = rows | {"power": rows["power"] / rows["size"]}
        if self.fitting and np.isfinite(present := rows["power"][inside]).any():
            reference["ceiling"][asset] = np.nanquantile(present, 0.99)
            reference["follows"][asset] = limits.only_follows(measured, setpoint)
        seen = flag_rows(rows, self.plant, reference["ceiling"][asset], self.on_site)[inside]
        rows = take(rows, inside)
        limited = limits.at_setpoint(measured, setpoint) & ~reference["follows"][asset]
        limited |= column(rows, "throttled") > 0
        ordered = limited | (rows["logged"] > 0)
        if self.fitting and rows["logged"].mean() > _MOST_LOGGED_SHARE:
            ordered = limited
        flags = np.where(ordered & (seen == FREE), CURTAILED, seen)
        self._learn(asset, take(rows, flags == FREE))
        own = reference["physical"][asset : asset + 1]
        expected = physical.predict(own, np.zeros(1, dtype=np.int64), rows, self.plant)
        former = np.isnan(rows["size"])
        sound = np.where((seen == UNKNOWN) & ~former, np.nan, expected)
        self._book(asset, rows | {"power": measured, "modelled": sound}, seen, limited)
        # The site's hours are of the plant as it is now, in the weather that it had then.
        rows["power"] = np.where(former, expected, rows["power"])
        flags = np.where(former, FREE, flags)
        held = (flags == STOPPED) | (flags == CURTAILED)
        lost = np.where(held, np.maximum(expected - rows["power"], 0), 0)
        if reference["ceiling"][asset] < IDLE_KW_PER_KW:
            lost = np.where(flags == UNKNOWN, np.nan, lost)
        self._add_hours(rated_kw, rows, flags, lost)

    def _learn(self, asset: int, free: Table) -> None:
        teaching = (free["downscaled"] == 0) & (free["time"] >= self.window_s)
        if self.plant.solar:
            teaching &= free["resource"] > DAYLIGHT_W_M2
        lessons = take({name: free[name] for name in _FOR_MODELS if name in free}, teaching)
        if self.fitting:
            self.reference["physical"][asset] = physical.fit_asset(lessons, self.plant)
            self.reference["fitted"][asset] = size(lessons) >= _FEWEST_ROWS_OF_CURVE
        lessons = sample(lessons, self.quota, self.seed + asset)
        self.samples.append(lessons | {"asset": np.full(size(lessons), asset)})

    def _book(self, asset: int, rows: Table, flags: IntArray, limited: BoolArray) -> None:
        hour = (rows["time"] - self.start_s) // HOUR_S
        known = np.isfinite(rows["power"])
        hours = np.fmin(rows["hours"], column(rows, "power_s") / HOUR_S)
        amounts = {
            "power": coalesce(rows["power"], 0),
            "covered": known,
            "idle": rows["power"] < IDLE_KW_PER_KW,
            "stopped": flags == STOPPED,
            "limited": limited,
            "held": flags == CURTAILED,
        }
        for name, values in amounts.items():
            total = np.bincount(hour, values * hours, self.hour_count)
            self.ledger[name][asset] = total if name == "power" else np.minimum(total, 1)
        for name in ("modelled", "resource", "air_temperature_c", "downscaled", "size"):
            values = np.where(known | (name != "modelled"), column(rows, name), np.nan)
            self.ledger[name][asset] = group_means(hour, values, self.hour_count)

    def _add_hours(self, rated_kw: float, rows: Table, flags: IntArray, lost: FloatArray) -> None:
        hour = (rows["time"] - self.start_s) // HOUR_S
        weights = rows["hours"] * rated_kw
        series = {name: rows[name] for name in (*_SITE_WEATHER, "clock_error_s") if name in rows}
        series |= {
            "power": rows["power"],
            "healthy": rows["power"] + lost,
            "resource": np.where(flags == UNKNOWN, np.nan, rows["resource"]),
            "downscaled": rows["downscaled"],
        }
        if "precipitation_mm" in rows:
            series["precipitation_mm"] = rows["precipitation_mm"] / rows["hours"]
        for name, values in series.items():
            known = np.isfinite(values)
            if known.any():
                sums = self.sums.setdefault(name, np.zeros((2, self.hour_count)))
                sums[0] += np.bincount(hour, np.where(known, values * weights, 0), self.hour_count)
                sums[1] += np.bincount(hour, known * weights, self.hour_count)

    def finish(self) -> ScadaSummary:
        hours: Table = {"time": self.start_s + HOUR_S * np.arange(self.hour_count)}
        hours |= {name: ratio(total, weight) for name, (total, weight) in self.sums.items()}
        hours = take(hours, np.isfinite(column(hours, "power")) & (hours["time"] >= self.window_s))
        return ScadaSummary(self.ledger, hours, concat(self.samples), self.reference)

"""SCADA boiled down, an asset at a time, so that memory does not grow with the fleet."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.power.inputs.flags import CURTAILED, FREE, STOPPED, UNKNOWN, flag_rows
from tasks.power.models import physical
from tasks.power.models.interface import sample
from tasks.power.tables import DAY_S, HOUR_S, Table, column, concat, ratio, size, take
from tasks.power.technology import DAYLIGHT_W_M2, Equipment

_SAMPLE_ROWS = 200_000
_FEWEST_SAMPLE_ROWS_PER_ASSET = 2000
_SITE_WEATHER = ("air_temperature_c", "pressure_hpa", "humidity_pct")
_FOR_MODELS = (
    *("time", "power", "resource", "air_temperature_c", "pressure_hpa", "wind_direction_deg"),
    *("regional_m_s", "lull_m_s", "gust_m_s"),
)


@dataclass(frozen=True)
class Summary:
    ledger: Table
    """By `asset` and local `day`, in kWh per kW: `actual` and `expected` while running freely, and
    what was lost while `stopped` or `curtailed`."""
    hours: Table
    """The site's means: `power` and, with losses added back, `healthy` per kW, and its weather."""
    rows: Table
    """A sample of the rows that models may learn from and be tested on."""
    reference: Table
    """For each asset: the `physical` model that the ledger is kept with, whether it was `fitted`,
    and its `ceiling`."""


class Summariser:
    """Takes assets in order. With no `reference`, it fits one to each."""

    def __init__(
        self,
        plant: Equipment,
        span_s: tuple[int, int],
        assets: int,
        on_site: bool,
        seed: int,
        reference: Table | None,
    ) -> None:
        self.plant, self.on_site, self.seed = plant, on_site, seed
        self.start_s, self.end_s = span_s
        self.fitting = reference is None
        self.reference = reference or {
            "physical": np.tile(physical.unfitted(plant), (assets, 1)),
            "fitted": np.zeros(assets, dtype=bool),
            "ceiling": np.ones(assets),
        }
        self.quota = max(_SAMPLE_ROWS // assets, _FEWEST_SAMPLE_ROWS_PER_ASSET)
        self.hour_count = max((self.end_s - self.start_s) // HOUR_S + 1, 1)
        self.sums: dict[str, FloatArray] = {}
        none = np.zeros(0, dtype=np.int64)
        amounts = dict.fromkeys(("actual", "expected", "stopped", "curtailed"), np.zeros(0))
        self.ledgers: list[Table] = [{"asset": none, "day": none, **amounts}]
        self.samples: list[Table] = [{"time": none, "asset": none}]

    def add(self, asset: int, rated_kw: float, rows: Table) -> None:
        """Rows outside the span serve only as neighbours, when flagging."""
        inside = (rows["time"] >= self.start_s) & (rows["time"] < self.end_s)
        measured = column(rows, "power")[inside]
        if not np.isfinite(measured).any():
            return
        if self.fitting:
            self.reference["ceiling"][asset] = np.nanquantile(measured, 0.99)
        flags = flag_rows(rows, self.plant, self.reference["ceiling"][asset], self.on_site)
        rows, flags = take(rows, inside), flags[inside]
        teaching = (flags == FREE) & (rows["downscaled"] == 0)
        if self.plant.solar:
            teaching &= rows["resource"] > DAYLIGHT_W_M2
        lessons = take({name: rows[name] for name in _FOR_MODELS if name in rows}, teaching)
        if self.fitting:
            self.reference["physical"][asset] = physical.fit_asset(lessons, self.plant)
            self.reference["fitted"][asset] = size(lessons) >= 10 * physical.FEWEST_ROWS
        lessons = sample(lessons, self.quota, self.seed + asset)
        self.samples.append(lessons | {"asset": np.full(size(lessons), asset)})
        own = self.reference["physical"][asset : asset + 1]
        expected = physical.predict(own, np.zeros(1, dtype=np.int64), rows, self.plant)
        held = (flags == STOPPED) | (flags == CURTAILED)
        lost = np.where(held, np.maximum(expected - rows["power"], 0), 0)
        self._book(asset, rows, flags, expected, lost)
        self._add_hours(rated_kw, rows, flags, lost)

    def _book(
        self, asset: int, rows: Table, flags: IntArray, expected: FloatArray, lost: FloatArray
    ) -> None:
        day = (rows["time"] + self.plant.utc_offset_s) // DAY_S
        first = day.min()
        free = (flags == FREE) & (rows["downscaled"] <= 24)
        amounts = {
            "actual": np.where(free, rows["power"], 0),
            "expected": np.where(free, expected, 0),
            "stopped": np.where(flags == STOPPED, lost, 0),
            "curtailed": np.where(flags == CURTAILED, lost, 0),
        }
        days = {name: np.bincount(day - first, kw * rows["hours"]) for name, kw in amounts.items()}
        index = np.arange(size(days))
        self.ledgers.append(days | {"asset": np.full(len(index), asset), "day": first + index})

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

    def finish(self) -> Summary:
        hours: Table = {"time": self.start_s + HOUR_S * np.arange(self.hour_count)}
        hours |= {name: ratio(total, weight) for name, (total, weight) in self.sums.items()}
        hours = take(hours, np.isfinite(column(hours, "power")))
        return Summary(concat(self.ledgers), hours, concat(self.samples), self.reference)

"""What each asset made in each hour, beside what its own curve gives. Findings are built on it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.base import Technology
from schemas.plan.data import Asset
from schemas.plan.power import PowerResult
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.context import StageContext
from tasks.plant.calendar import HOUR_S
from tasks.power.days import LocalDays, performance_index
from tasks.power.tables import Table, from_bytes

_SHARES = ("covered", "idle", "stopped", "limited", "held")
_MEANS = ("modelled", "resource", "air_temperature_c", "downscaled", "size")


def blank_pages(assets: int, hours: int) -> Table:
    """The ledger's arrays as they are stored. Energy alone must add up, so the rest is coarse."""
    shape = assets, hours
    return {
        "power": np.zeros(shape, np.float32),
        **{name: np.zeros(shape, np.float16) for name in _SHARES},
        **{name: np.full(shape, np.nan, np.float16) for name in _MEANS},
    }


def cover(start_s: int, assets: Sequence[Asset], on_site: bool, fitted: BoolArray) -> Table:
    """What the arrays are of."""
    names = json.dumps([asset.id for asset in assets]).encode()
    return {
        "start_s": np.array([start_s]),
        "assets": np.frombuffer(names, np.uint8),
        "on_site": np.array([on_site]),
        "fitted": fitted,
    }


def artifact_names(technology: Technology) -> tuple[str, str]:
    """Of the settled hours, which are stored once for each training, and of those since."""
    return f"power.{technology}.asset_hours", f"power.{technology}.recent_asset_hours"


@dataclass(frozen=True)
class Ledger:
    """Arrays are by asset and UTC hour, up to the last hour on record."""

    assets: list[Asset]
    time: IntArray
    on_site: bool
    """The resource is from the site's own sensors."""
    fitted: BoolArray
    """By asset: its curve was learnt, and is not the data sheet's."""
    power: FloatArray
    """kWh per kW."""
    covered: FloatArray
    """The share of the hour that is on record. The next four are shares too."""
    idle: FloatArray
    stopped: FloatArray
    """Idle in weather that it could have used."""
    limited: FloatArray
    """At its set-point, or throttled to the load."""
    held: FloatArray
    """Level or pitched below its curve."""
    modelled: FloatArray
    """Mean kW per kW of the asset as it is now. NaN without a sound resource."""
    resource: FloatArray
    air_temperature_c: FloatArray
    downscaled: FloatArray
    """The hours of the interval that this one was made up from, or 0."""
    size: FloatArray
    """The asset then, over the asset now. NaN before it was commissioned."""

    @classmethod
    def of(cls, assets: Sequence[Asset], settled: Table, recent: Table) -> Self | None:
        known = {asset.id: asset for asset in assets}
        pages = {
            name: np.concatenate([settled[name], recent[name]], axis=1)
            for name in ("power", *_SHARES, *_MEANS)
        }
        on_record = np.flatnonzero(pages["covered"].any(axis=0))
        if not len(on_record):
            return None
        first, end = on_record[0], on_record[-1] + 1
        return cls(
            assets=[known[name] for name in json.loads(recent["assets"].tobytes())],
            time=recent["start_s"][0] + HOUR_S * np.arange(first, end),
            on_site=bool(recent["on_site"][0]),
            fitted=recent["fitted"],
            **{name: values[:, first:end].astype(float) for name, values in pages.items()},
        )

    @classmethod
    def read(cls, context: StageContext, technology: Technology) -> Self | None:
        """As tonight's power stage left it. None without SCADA."""
        names = artifact_names(technology)
        if not context.result(PowerResult).artifacts.keys() >= set(names):
            return None
        return cls.of(context.assets, *(from_bytes(context.artifact(name)) for name in names))

    @property
    def free(self) -> BoolArray:
        """Hours of plain running, for which the model has a figure."""
        plain = self.idle * (self.modelled > 0.05) + self.stopped + self.limited + self.held == 0
        return plain & (self.covered > 0) & np.isfinite(self.modelled * self.size)

    def daily_performance(self, days: LocalDays, hours: BoolArray) -> FloatArray:
        energies = self.power / self.size, self.modelled * self.covered
        return performance_index(*(days.sums(np.where(hours, kwh, 0)) for kwh in energies))

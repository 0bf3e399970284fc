"""Faults that stand at a simulated site on its last day, and what they do to its records."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np
import polars as pl
from scipy.signal import lfilter

from schemas.signals import temperature_signal

_HEATED = {("gearbox", "oil"): (42.0, 22.0), ("generator", "bearing"): (35.0, 28.0)}
"""By component and sensor: °C when idle in air of 0 °C, and the rise at full power."""
_AIR_SHARE, _HEAT_KEPT_PER_HOUR, _NOISE_K = 0.5, 0.6, 1.0
_TRIP_HOURS_UTC = (14, 19)


@dataclass(frozen=True)
class TrueFault:
    asset: str
    kind: Literal["weak", "stopped", "trips", "overheating", "sensor", "standing_alarm"]
    days: int
    size: float = 0.0
    """The share of output lost, the share that the anemometer reads high, or the kelvin gained."""


def with_temperatures(
    scada: pl.DataFrame, rated_kw: float, random: np.random.Generator
) -> pl.DataFrame:
    """One asset's rows. Each part follows the load with a lag."""
    load = lfilter(
        [1 - _HEAT_KEPT_PER_HOUR], [1, -_HEAT_KEPT_PER_HOUR], scada["power_kw"] / rated_kw
    )
    air = _AIR_SHARE * scada["air_temperature_c"].to_numpy()
    return scada.with_columns(
        pl.Series(
            temperature_signal(*names),
            idle + air + rise * load + random.normal(random.normal(), _NOISE_K, len(air)),
        )
        for names, (idle, rise) in _HEATED.items()
    )


def with_fault(scada: pl.DataFrame, fault: TrueFault, end: datetime) -> pl.DataFrame:
    time, power = pl.col("time"), pl.col("power_kw")
    days = (time - (end - timedelta(fault.days))).dt.total_hours() / 24
    tripped = time.dt.hour().is_between(*_TRIP_HOURS_UTC) & (days // 1 % 2 == 0)
    hot = temperature_signal("gearbox", "oil")
    changes = {
        "weak": ("power_kw", power * (1 - fault.size)),
        "stopped": ("power_kw", power * 0),
        "trips": ("power_kw", power * ~tripped),
        "overheating": (hot, pl.col(hot) + fault.size * days / fault.days),
        "sensor": ("wind_speed_m_s", pl.col("wind_speed_m_s") * (1 + fault.size)),
    }
    if fault.kind not in changes:
        return scada
    name, changed = changes[fault.kind]
    stands = (pl.col("asset") == fault.asset) & (days >= 0)
    return scada.with_columns(pl.when(stands).then(changed).otherwise(name).alias(name))


def status_log(faults: Sequence[TrueFault], assets: Sequence[str], end: datetime) -> pl.DataFrame:
    """The standing warnings, among the daily self-tests that show the log to be alive."""
    rows: list[tuple[str, datetime, datetime | None, str, str]] = [
        (fault.asset, end - timedelta(fault.days), None, "Warning", "Gearbox oil filter choked")
        for fault in faults
        if fault.kind == "standing_alarm"
    ]
    for day in range(max(fault.days for fault in faults)):
        start = end - timedelta(day, hours=2)
        rows += [
            (asset, start, start + timedelta(minutes=2), "Informational", "Self-test")
            for asset in assets
        ]
    columns = ["asset", "start_time", "end_time", "severity", "message"]
    return pl.DataFrame(rows, columns, orient="row", infer_schema_length=None).sort(
        "start_time", "asset"
    )

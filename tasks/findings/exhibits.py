"""The tables that an asset's page is drawn from."""

import numpy as np
import polars as pl

from tasks.arrays import FloatArray
from tasks.findings.energy.output import Output
from tasks.findings.energy.peers import of_others
from tasks.power.tables import group_means

_CURVE_HOURS = 42 * 24
_BIN_WIDTHS = {"wind": 0.5, "pv": 50.0}
_FEWEST_HOURS_IN_BIN = 2


def _frame(output: Output, key: str, keys: np.ndarray, **columns: FloatArray) -> pl.DataFrame:
    names = pl.Series([asset.id for asset in output.assets])
    return pl.DataFrame(
        {
            "asset": names.gather(np.repeat(np.arange(len(names)), len(keys))),
            key: np.tile(keys, len(names)),
            **{name: values.ravel().round(3) for name, values in columns.items()},
        },
        nan_to_null=True,
    )


def daily_table(output: Output, losses: dict[str, FloatArray]) -> pl.DataFrame:
    days, rated_kw, potential = output.days, output.rated_kw[:, None], output.potential
    recorded = output.on_record
    expected = sum(kwh for name, kwh in losses.items() if name != "no_data_kwh")
    peers = days.sums(np.where(recorded[:, days.of_hour], potential.covered, 1) * potential.peers)
    return _frame(
        output,
        "day",
        days.dates,
        produced_kwh=np.where(recorded, output.produced, np.nan) * rated_kw,
        expected_kwh=np.where(recorded, expected, output.expected) * rated_kw,
        peers_kwh=np.where(days.sums(np.isfinite(potential.peers)) > 0, peers, np.nan) * rated_kw,
        stopped_hours=days.sums(output.hours.down),
    )


def curve_table(output: Output) -> pl.DataFrame:
    recent, potential = np.s_[:, -_CURVE_HOURS:], output.potential
    width, resource = _BIN_WIDTHS[potential.plant.technology], output.ledger.resource[recent]
    shown = output.plain[recent] & (resource >= 0) & (output.ledger.downscaled[recent] == 0)
    bins = np.round(resource[shown] / width).astype(np.int64)
    shape = len(output.assets), int(bins.max(initial=0)) + 1
    cell = np.ravel_multi_index((np.nonzero(shown)[0], bins), shape)
    enough = np.bincount(cell, minlength=shape[0] * shape[1]) >= _FEWEST_HOURS_IN_BIN
    measured, model = (
        np.where(enough, group_means(cell, values[recent][shown], len(enough)), np.nan).reshape(
            shape
        )
        for values in (potential.level, potential.modelled)
    )
    rated_kw = output.rated_kw[:, None]
    return _frame(
        output,
        "resource",
        width * np.arange(shape[1]),
        measured_kw=measured * rated_kw,
        model_kw=model * rated_kw,
        peers_kw=of_others(measured) * rated_kw,
    ).drop_nulls("measured_kw")

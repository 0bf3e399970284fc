"""How soon a 10% loss in one Kelmarsh turbine is flagged, and the alarms on the untouched data.

Every night of 2020 is replayed on the stage's own ledger, with its curves fitted before the month
or the loss. One case goes through the whole stage.
"""

import sys
import tempfile
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from benchmarks import power_data
from tasks.context import StageContext
from tasks.power import stage
from tasks.power.condition import residuals as condition
from tasks.power.inputs.scada import Scada
from tasks.power.inputs.weather import hourly_weather
from tasks.power.source import read_weather
from tasks.power.tables import DAY_S, seconds, take
from tasks.power.technology import Equipment
from tests.tasks.power import sites

START = date(2020, 1, 1)
ONSETS = [date(2020, month, 1) for month in (3, 5, 7, 9, 11)]
TARGET_DAYS, PATIENCE_DAYS = 14, 40


def _seconds(day: date) -> int:
    return seconds(datetime(day.year, day.month, day.day))


def nights(context: StageContext, first: date, count: int) -> Iterator[tuple[date, set[str]]]:
    """The assets flagged on each of the nights after `first`."""
    context = sites.later(context, first + timedelta(count), None)
    plant = Equipment.of(context.config, "wind")
    weather = hourly_weather(read_weather(context).observed, plant, 0)
    scada = Scada(context.records, plant, context.assets, weather, 0, datetime.min)
    reference = scada.summarise(_seconds(START), _seconds(first), None).reference
    table = scada.summarise(_seconds(START), None, reference).ledger
    least = context.config.power.underperformance_pct / 100
    for night in (first + timedelta(days) for days in range(1, count + 1)):
        ledger = condition.Ledger.of(
            scada.assets, take(table, table["day"] < _seconds(night) // DAY_S)
        )
        found = condition.underperforming(ledger, reference, plant, least, None)
        yield night, {loss.asset for loss in found}


def with_loss(scada: pl.DataFrame, asset: str, onset: date) -> pl.DataFrame:
    hit = (pl.col("asset") == asset) & (pl.col("time") >= onset)
    return scada.with_columns(pl.col("power_kw") * pl.when(hit).then(0.9).otherwise(1))


def false_alarms(context: StageContext) -> None:
    episodes, flagged_nights, before = [], 0, set[str]()
    for month in range(2, 13):
        first = date(2020, month, 1)
        count = ((first + timedelta(31)).replace(day=1) - first).days
        for night, flagged in nights(context, first, count):
            episodes += [f"{asset} on {night}" for asset in sorted(flagged - before)]
            flagged_nights, before = flagged_nights + len(flagged), flagged
    print(
        f"Untouched data, February to December: {len(episodes)} alarms {episodes}, "
        f"standing for {flagged_nights} of {335 * len(context.assets)} turbine-nights"
    )


def main() -> int:
    data = power_data.real_data()
    scada, era5 = power_data.kelmarsh_scada(data), power_data.kelmarsh_era5(data)
    era5 = era5.filter(pl.col("time") >= START)
    assets, delays = scada["asset"].unique().sort().to_list(), []
    with tempfile.TemporaryDirectory() as name:

        def site(frame: pl.DataFrame, as_of: date = START) -> StageContext:
            return sites.site(Path(name), as_of, {}, scada=frame, weather=era5)

        false_alarms(site(scada))
        for asset in assets:
            for onset in ONSETS:
                replay = nights(site(with_loss(scada, asset, onset)), onset, PATIENCE_DAYS)
                found = ((night - onset).days for night, flagged in replay if asset in flagged)
                delays.append(next(found, PATIENCE_DAYS + 1))
            print(f"{asset}: flagged after {delays[-len(ONSETS) :]} days")
        onset = date(2020, 10, 1)
        lossy = site(with_loss(scada, assets[1], onset), onset + timedelta(TARGET_DAYS))
        losses = stage.run(lossy).condition.underperforming
    print(f"The whole stage, {TARGET_DAYS} days after a loss from {onset}:", *losses)
    return power_data.verdict(
        {
            f"every loss flagged within {TARGET_DAYS} days": max(delays) <= TARGET_DAYS,
            "the stage flags that turbine alone": [loss.asset for loss in losses] == [assets[1]],
        }
    )


if __name__ == "__main__":
    sys.exit(main())

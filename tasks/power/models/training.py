"""One technology's models and summaries tonight: carried over, challenged, or made afresh."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from schemas.plan.data import Asset, DataResult
from tasks.carry_over import CarryOver
from tasks.context import StageContext
from tasks.digests import digest, settings_digest
from tasks.plant.calendar import DAY_S
from tasks.power import ledger as ledgers
from tasks.power.condition.growth import Growth, find_step_up
from tasks.power.days import LocalDays
from tasks.power.inputs.scada import Scada
from tasks.power.inputs.throttling import Throttling
from tasks.power.ledger import Ledger
from tasks.power.models import contest, memory, selection
from tasks.power.models.contest import Standings
from tasks.power.models.interface import Model, Trainer
from tasks.power.models.memory import ModelMemory, State
from tasks.power.models.selection import Errors
from tasks.power.tables import Table, concat, moment, no_rows, table_digest, take, to_bytes
from tasks.power.technology import Equipment

_LATE_SCADA_DAYS = 2
"""Files for the newest days may still come, and must not undo the training."""
_LATE_WEATHER_DAYS = 10
_MOST_GROWTHS_A_NIGHT = 3


@dataclass(frozen=True)
class TrainedModels:
    standings: Standings
    assets: list[Asset] = field(default_factory=list)
    """Those with SCADA, in the order that the tables number them."""
    on_site: bool = False
    hours: Table = field(default_factory=no_rows)
    ledger: Ledger | None = None
    growths: list[Growth] = field(default_factory=list)
    recent: dict[str, Errors] = field(default_factory=dict)
    """Each model's errors since the last training."""
    throttling: Throttling = field(default_factory=Throttling)

    @property
    def champion(self) -> Model:
        return self.standings.models[self.standings.champion]


def _signature(context: StageContext, scada: Scada) -> str:
    config = context.config
    training = {"history_days", "max_training_rows", "promotion_margin_pct"}
    read: dict[str, Any] = {"seed": True, "files": True, "power": training}
    return digest(
        memory.FORMAT,
        scada.plant.key,
        scada.on_site,
        [(a.id, a.rated_kw, a.commissioned_assumed or a.commissioned) for a in scada.assets],
        config.model_dump(mode="json", include=read, exclude_defaults=True),
        *["throttled"] * bool(len(scada.throttling.hours_s)),
    )


def _same_settings(state: State, context: StageContext, scada: Scada) -> bool:
    if not state.first_release or (previous := context.previous) is None:
        return state.signature == _signature(context, scada)
    before = (a for a in previous.data.assets if a.technology == scada.plant.technology)
    ratings = [{(a.id, a.rated_kw) for a in own if a.has_scada} for own in (before, scada.assets)]
    unedited = previous.provenance.config_hash == settings_digest(context.config)
    return unedited and ratings[0] == ratings[1] and not len(scada.throttling.hours_s)


def _history_digest(
    scada: Scada, start_s: int, settled_s: int, weather_end_s: int, with_log: bool = True
) -> str:
    time = scada.weather["time"]
    weather = take(scada.weather, (time >= start_s) & (time < weather_end_s))
    known = {name: values for name, values in weather.items() if np.isfinite(values).any()}
    return scada.digest(start_s, settled_s, with_log) + table_digest(known)


def _window_start_s(scada: Scada, history_days: int) -> int:
    return int(scada.days[scada.days > scada.days[-1] - history_days][0]) * DAY_S


def _still_holds(kept: ModelMemory, context: StageContext, scada: Scada) -> bool:
    state = kept.state
    return (
        _same_settings(state, context, scada)
        and state.start_s <= _window_start_s(scada, context.config.power.history_days)
        and state.history_digest
        == _history_digest(
            scada, state.start_s, state.settled_s, state.weather_end_s, not state.first_release
        )
    )


def _settled_s(scada: Scada) -> int:
    return int(scada.days[-1] - (_LATE_SCADA_DAYS if len(scada.days) > 30 else 0)) * DAY_S


def _is_due(state: State, scada: Scada, after_days: int) -> bool:
    """A young site retrains whenever its record has grown by half."""
    start_s = scada.days * DAY_S
    known = np.sum((start_s >= state.start_s) & (start_s < state.settled_s))
    new = np.sum((start_s >= state.settled_s) & (start_s < _settled_s(scada)))
    return int(new) >= min(after_days, max(2, int(known) // 2))


def _train(
    context: StageContext, scada: Scada, kept: ModelMemory | None, growths: list[Growth]
) -> ModelMemory:
    settings = context.config.power
    context.progress(f"Training the {scada.plant.label} power models")
    start_s, settled_s = _window_start_s(scada, settings.history_days), _settled_s(scada)
    summary = scada.summarise(start_s, settled_s, None, growths)
    trainer = Trainer(scada.plant, len(scada.assets), context.config.seed)
    if kept and "ann" in kept.models:
        new_from_s = kept.state.settled_s
        standings = contest.challenge(kept.standings, summary.rows, new_from_s, trainer, settings)
    else:
        standings = contest.first_contest(summary.rows, trainer, settings)
    # Reanalysis trails by days. Its catching up is not a change of history.
    weather_end_s = int(scada.weather["time"].max(initial=0))
    if not 0 < settled_s - weather_end_s < _LATE_WEATHER_DAYS * DAY_S:
        weather_end_s = settled_s
    state = State(
        signature=_signature(context, scada),
        start_s=start_s,
        settled_s=settled_s,
        weather_end_s=weather_end_s,
        history_digest=_history_digest(scada, start_s, settled_s, weather_end_s),
        cards=standings.cards,
        champion=standings.champion,
        note=standings.note,
        first_release=False,
        growths=growths,
    )
    return ModelMemory(state, standings.models, summary.ledger, summary.hours, summary.reference)


def _horizon(context: StageContext, assets: list[Asset], kept: ModelMemory | None) -> datetime:
    """The start of a day before which nothing matters, so that cost does not grow with history."""
    names = {asset.id for asset in assets}
    coverage = context.result(DataResult).data.coverage
    ends = [part.last for part in coverage if part.table == "scada" and part.asset in names]
    if not ends:
        return datetime.min
    first_day = max(ends).date() - timedelta(context.config.power.history_days + 1)
    horizon = datetime.combine(first_day, datetime.min.time())
    return min(horizon, moment(kept.state.start_s)) if kept else horizon


def _upgraded(kept: ModelMemory, context: StageContext, scada: Scada) -> ModelMemory:
    """The first release's models stay as they are, and its tables are made again."""
    state = kept.state
    span = state.start_s, state.settled_s
    summary = scada.summarise(*span, None, [])
    signed = {
        "signature": _signature(context, scada),
        "history_digest": _history_digest(scada, *span, state.weather_end_s),
        "first_release": False,
    }
    tables = summary.ledger, summary.hours, summary.reference
    return ModelMemory(state.model_copy(update=signed), kept.models, *tables)


def _new_growths(ledger: Ledger, timezone: str, solar: bool) -> list[Growth]:
    days, power = LocalDays.of(ledger.time, timezone), ledger.power / ledger.size
    index = ledger.daily_performance(days, ledger.free)
    steps = (find_step_up(*daily, solar) for daily in zip(index, days.peaks(power), strict=True))
    return [
        Growth(asset=asset, time_s=int(ledger.time[days.starts[step[0]]]), factor=step[1])
        for asset, step in enumerate(steps)
        if step
    ]


def refresh(
    context: StageContext, carry_over: CarryOver, plant: Equipment, weather: Table
) -> TrainedModels:
    prefix = f"power.{plant.technology}"
    assets = [asset for asset in context.assets if asset.technology == plant.technology]
    kept = memory.recall(carry_over, prefix, f"{plant.label} power models")
    since = _horizon(context, assets, kept)
    scada = Scada(
        context.records, plant, assets, weather, context.config.seed, context.config.timezone, since
    )
    if not assets or not scada.assets:
        return TrainedModels(contest.without_training())
    if kept and not _still_holds(kept, context, scada):
        kept = None
    if kept is None or _is_due(kept.state, scada, context.config.power.retrain_after_days):
        kept = _train(context, scada, kept, kept.state.growths if kept else [])
    elif kept.state.first_release:
        kept = _upgraded(kept, context, scada)
    for rounds_left in range(_MOST_GROWTHS_A_NIGHT, -1, -1):
        state = kept.state
        recent = scada.summarise(state.settled_s, None, kept.reference, state.growths)
        start_s, fitted = scada.month_start_s(state.start_s), kept.reference["fitted"]
        cover = ledgers.cover(start_s, scada.assets, scada.on_site, fitted)
        ledger = Ledger.of(scada.assets, kept.ledger, recent.ledger | cover)
        growths = _new_growths(ledger, context.config.timezone, plant.solar) if ledger else []
        if not (growths and rounds_left):
            break
        kept = _train(context, scada, None, [*state.growths, *growths])
    kept.keep(carry_over, prefix)
    recent_name = ledgers.artifact_names(plant.technology)[1]
    carry_over.keep(recent_name, to_bytes(recent.ledger | cover))
    tested = kept.models if "ann" in kept.models else {}
    return TrainedModels(
        kept.standings,
        scada.assets,
        scada.on_site,
        concat([kept.hours, recent.hours]),
        ledger,
        kept.state.growths,
        {name: selection.score(model, recent.rows, plant) for name, model in tested.items()},
        scada.throttling,
    )

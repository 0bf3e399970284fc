"""When a failure would have been written down."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import combinations
from typing import Any, NamedTuple

import polars as pl

from schemas.plan.events import WindowBasis
from schemas.site import SiteConfig
from schemas.site.events import LogWindow
from tasks.context import SiteRun
from tasks.ingest.assets.names import asset_key, configured_names, stem_of, without_dates
from tasks.ingest.events.logs import file_matches
from tasks.ingest.events.vocabulary import fold
from tasks.plant.calendar import start_of_day_utc

DAY = timedelta(days=1)
# A silence this many times a log's mean gap means that nobody kept it, not that nothing failed.
LONGEST_SILENCE_GAPS = 20
_LEAST_DAYS_FOR_A_GAP = 5
_LONGEST_BRIDGE = 90 * DAY


class Window(NamedTuple):
    asset: str
    start: datetime
    end: datetime
    basis: WindowBasis


@dataclass(frozen=True)
class Evidence:
    """What is known, before the plan's date, about when the site ran and was watched."""

    files: pl.DataFrame
    spans: pl.DataFrame
    rows: pl.DataFrame
    commissioned: Mapping[str, datetime | None]
    """Of every asset; None where no date was given."""
    scada: tuple[datetime, datetime] | None


def observation_windows(evidence: Evidence, run: SiteRun) -> list[Window]:
    """Disjoint for each asset, from its commissioning at the earliest."""
    spans = evidence.spans.partition_by("file", as_dict=True)
    work_period = _work_log_period(evidence, run.until)
    windows: list[Window] = []
    for file in evidence.files.iter_rows(named=True):
        own = spans.get((file["file"],), evidence.spans.clear())
        settings = _settings_of(file["file"], run.config)
        taken: set[str] = set()
        for setting in settings or [LogWindow()]:
            start, end, basis = _period(file, own, work_period, setting, run)
            wanted = {named_asset(name, run.config) for name in setting.assets}
            covered = set(_covered(file, own, wanted, evidence.commissioned)) - taken
            taken |= covered
            if start and end:
                windows += [Window(asset, start, end, basis) for asset in covered]
    stated = evidence.spans.drop_nulls().filter(pl.col("commissioned") <= pl.col("first_time"))
    installed = dict(stated.select("asset", "commissioned").iter_rows())
    installed |= _first_installed(evidence.rows)
    clipped = []
    for window in _bridged(windows):
        born = evidence.commissioned[window.asset] or installed.get(window.asset, datetime.min)
        clipped.append(
            window._replace(start=max(window.start, born), end=min(window.end, run.until))
        )
    return _union(window for window in clipped if window.start < window.end)


def _settings_of(file: str, config: SiteConfig) -> list[LogWindow]:
    """Those that name assets come before those for all."""
    matching = [each for each in config.events.windows if file_matches(file, each.files)]
    return sorted(matching, key=lambda setting: not setting.assets)


def stated_ends(files: pl.DataFrame, rows: pl.DataFrame, run: SiteRun) -> dict[str, datetime]:
    """Up to when each log was kept, where it says so itself or is the newest of an ongoing one."""
    ends = dict(files.select("file", "declared_end").drop_nulls().iter_rows())
    start = pl.col("start_time")
    for file in rows.filter(start == start.max().over("asset", "source"))["file"].unique():
        if any(setting.end == "ongoing" for setting in _settings_of(file, run.config)):
            ends[file] = run.until
    return ends


def _period(
    file: Mapping[str, Any],
    spans: pl.DataFrame,
    work_period: tuple[datetime, datetime] | None,
    setting: LogWindow,
    run: SiteRun,
) -> tuple[datetime | None, datetime | None, WindowBasis]:
    start, end = file["declared_start"], file["declared_end"]
    basis: WindowBasis = "file" if start else "assumed"
    if not start and file["source"] == "log":
        start, end = work_period or (None, None)
    elif not start and spans.height:
        start, end = _midnight(min(spans["first_time"])), _midnight(max(spans["last_time"])) + DAY
    if setting.start:
        start = start_of_day_utc(setting.start, run.config.timezone)
    if isinstance(setting.end, date):
        end = start_of_day_utc(min(setting.end, run.as_of) + DAY, run.config.timezone)
    elif setting.end:
        end = run.until
    return start, end, "setting" if setting.end else basis


def _work_log_period(evidence: Evidence, until: datetime) -> tuple[datetime, datetime] | None:
    """Work logs that state no period are taken as parts of one log.

    Its last entry is not its end: stopping there would overstate every failure rate.
    """
    unstated = evidence.files.filter(pl.col("declared_start").is_null(), source="log")["file"]
    rows = evidence.rows.filter(pl.col("file").is_in(unstated.to_list()))
    if rows.is_empty():
        return None
    is_installed = pl.col("kind") == "installed"
    installed = rows.filter(is_installed)["start_time"].to_list()
    days = sorted(rows.filter(~is_installed)["start_time"].dt.truncate("1d").unique())
    in_use = [day for day in evidence.commissioned.values() if day]
    in_use += evidence.scada[:1] if evidence.scada else []
    if not days:
        return min(installed), until
    first, last = days[0], days[-1] + DAY
    gap = (last - min([first, *installed])) / max(len(days) - 1, 1)
    # A few entries say little about how often the log is written in.
    silence = gap * LONGEST_SILENCE_GAPS if len(days) >= _LEAST_DAYS_FOR_A_GAP else timedelta.max
    start = min([first, *installed, *(day for day in in_use if first - day <= silence)])
    if evidence.scada and evidence.scada[1] >= last:
        running_until = evidence.scada[1]
    else:
        running_until = until if installed else _midnight(last + gap)
    return start, running_until if running_until - last <= silence else _midnight(last + gap)


def _covered(
    file: Mapping[str, Any], spans: pl.DataFrame, wanted: set[str], assets: Iterable[str]
) -> list[str]:
    """A work log speaks for the whole site, unless it is named after its only asset."""
    if wanted:
        return [asset for asset in assets if asset_key(asset) in wanted]
    named = spans["asset"].drop_nulls().to_list()
    is_own = len(named) == 1 and (
        file["source"] == "status" or _is_named_after(file["file"], named[0])
    )
    return [asset for asset in assets if asset in named or not is_own]


def _is_named_after(file: str, asset: str) -> bool:
    words = fold(without_dates(stem_of(file))).split()
    phrases = (words[start:end] for start, end in combinations(range(len(words) + 1), 2))
    return any(asset_key(" ".join(phrase)) == asset_key(asset) for phrase in phrases)


def named_asset(name: str, config: SiteConfig) -> str:
    """The key of the asset that a setting names by its id or an alias."""
    return asset_key(configured_names(config).get(asset_key(name), name))


def _first_installed(rows: pl.DataFrame) -> dict[str, datetime]:
    """For assets whose history opens with their installation."""
    first = rows.sort("start_time", pl.col("kind") != "installed").unique("asset", keep="first")
    return dict(first.filter(kind="installed").select("asset", "start_time").iter_rows())


def _bridged(windows: list[Window]) -> list[Window]:
    """Exports that state no period leave quiet days between them, which were observed too."""
    ends: dict[str, datetime] = {}
    bridged = []
    for window in sorted(windows):
        if window.basis == "assumed":
            previous = ends.get(window.asset, window.start)
            ends[window.asset] = max(previous, window.end)
            if window.start - previous < _LONGEST_BRIDGE:
                window = window._replace(start=min(previous, window.start))
        bridged.append(window)
    return bridged


def _union(windows: Iterable[Window]) -> list[Window]:
    by_asset: dict[str, list[Window]] = defaultdict(list)
    for window in sorted(windows):
        joined = by_asset[window.asset]
        if not joined or window.start > joined[-1].end:
            joined.append(window)
        elif window.end > joined[-1].end:
            basis = "assumed" if joined[-1].basis == "assumed" else window.basis
            joined[-1] = joined[-1]._replace(end=window.end, basis=basis)
    return [window for joined in by_asset.values() for window in joined]


def _midnight(moment: datetime) -> datetime:
    return datetime.combine(moment.date(), time())

"""Read a table of measurements into rows of the warehouse's tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from schemas.errors import DataError
from schemas.signals import MAIN_SIGNAL, SIGNALS
from schemas.site import SiteConfig
from tasks.arrays import BoolArray
from tasks.ingest.assets.names import rating_kw
from tasks.ingest.forms.clock import Spacing, find_spacing, is_at_last_second
from tasks.ingest.forms.table import LINE, RawTable
from tasks.ingest.inbox.ledger import Reading, Span
from tasks.ingest.loading import held, parsing, times
from tasks.ingest.meaning import amounts, scaling
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.meaning.vocabulary import meaning_of
from tasks.ingest.screening import physics, quality
from tasks.ingest.screening.rejects import rejects

_JUDGED_ROWS = 50_000
_UNEVEN_SHARE = 0.2
_LEAST_RIVALS, _RIVAL_SHARE = 12, 0.1
"""Fewer rows that contradict an earlier one are taken for corrections."""


@dataclass
class Stream:
    """One asset's rows for one table: `row`, `time`, `interval_s` and signals, in order of time."""

    span: Span
    rows: pl.DataFrame
    extra: pl.DataFrame | None = None
    """`row`, `time`, `signal` and `value`."""


@dataclass
class Series:
    """Streams are made one at a time, to bound memory; `rejected` is whole once they are."""

    rows: int
    streams: Iterator[Stream]
    rejected: list[pl.DataFrame] = field(default_factory=list)


def read_series(table: RawTable, layout: Layout, config: SiteConfig) -> Series:
    parsed = parsing.parse_series(table, layout)
    frames = [frame for parts in parsed.by_asset.values() for frame in parts]
    undecided = [parsing.stamps_of(frame) for frame in frames if "*dotted" in frame]
    parsing.settle_date_order(layout, undecided, table.name)
    if frames:
        longest = max(parsed.by_asset.values(), key=lambda parts: sum(map(len, parts)))
        times.settle_by_times(table, layout, longest, config)
    reader = _Reader(table.name, layout, config, parsed, table.sparse)
    return Series(parsed.rows, reader.streams(), parsed.rejected)


@dataclass
class _Reader:
    name: str
    layout: Layout
    config: SiteConfig
    parsed: parsing.Parsed
    sparse: bool

    def streams(self) -> Iterator[Stream]:
        by_asset = self.parsed.by_asset
        # The longest record goes first, since it settles the units for all.
        for asset in sorted(by_asset, key=lambda a: (-sum(map(len, by_asset[a])), a or "")):
            rows, spacing = self._timed(by_asset.pop(asset))
            if rows.is_empty():
                continue
            for index, (label, headers) in enumerate(self.layout.groups.items()):
                sums = {s: amounts.summed(self.layout, label, s, self.sparse) for s in headers}
                own = rows.select("row", "time", "interval_s", **sums)
                own, own_spacing = self._with_news(own) if self.sparse else (own, spacing)
                if own.height:
                    self._settle_on_change(own, own_spacing)
                    yield from self._group(
                        label or asset, own, headers, own_spacing, site_wide=not index
                    )

    def _timed(self, parts: list[pl.DataFrame]) -> tuple[pl.DataFrame, Spacing]:
        stamps = pl.concat(parsing.stamps_of(part) for part in parts)
        rows = pl.concat(part.select(pl.exclude(r"^\*[^l].*$")) for part in parts)
        rows = rows.rename(lambda header: "row" if header == LINE else f"={header}")
        utc, reasons = parsing.in_utc(stamps, self.layout)
        if len(reasons):
            lost = utc.is_null()
            reasons = self._strays_named(reasons, stamps, lost, rows)
            clock = stamps["day_first"].filter(lost).dt.to_string("%Y-%m-%d %H:%M:%S")
            self.parsed.rejected.append(rejects(rows["row"].filter(lost), reasons, value=clock))
        rows = rows.with_columns(utc.alias("time")).drop_nulls("time")
        if self.parsed.bad_values:
            lines = rows.select(pl.col("row").cast(pl.Int64), "time").unique("row", keep="first")
            self.parsed.rejected.append(pl.concat(self.parsed.bad_values).join(lines, on="row"))
        if not rows["time"].is_sorted():
            rows = rows.sort("time", maintain_order=True)
        rows = rows if self.sparse else self._without_remarks(rows)
        moments = rows["time"].n_unique()
        rivals = rows.drop("row").n_unique() - moments if moments < rows.height else 0
        if rivals >= max(_LEAST_RIVALS, _RIVAL_SHARE * moments):
            self.layout.warn(
                "shared_times",
                f"{self.name}: {rivals:,} rows share their time with others but not their values, "
                "and count as duplicates. If a column of hours, assets or meters was missed, set "
                "`time`, `asset_column` or `tag_column`.",
            )
        return self._spaced(rows)

    def _without_remarks(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A logger's message between two readings must not cut the first one's interval short."""
        is_empty = rows.select(pl.all_horizontal(pl.exclude("row", "time").is_null())).to_series()
        readings = rows.filter(~is_empty) if is_empty.any() else rows.clear()
        if readings.height < 2 or held.uneven_share(held.seconds_of(readings)) >= _UNEVEN_SHARE:
            return rows
        seconds, read_at = held.seconds_of(rows), held.seconds_of(readings)
        step_s = find_spacing(readings["time"]).usual_s or 1.0
        own_s = find_spacing(rows["time"]).usual_s or step_s
        # A meter may fill every fourth row of a finer beat.
        if step_s % own_s == 0 and held.uneven_share(seconds) < _UNEVEN_SHARE:
            step_s = own_s
        steps = (seconds - read_at[(np.searchsorted(read_at, seconds) - 1).clip(0)]) / step_s
        is_remark = is_empty & pl.Series(np.abs(steps - steps.round()) > 0.05)
        remarks = rows.filter(is_remark)
        self.parsed.rejected.append(rejects(remarks["row"], "no value, and between two steps"))
        return rows.filter(~is_remark)

    def _strays_named(
        self, reasons: pl.Series, stamps: pl.DataFrame, lost: pl.Series, rows: pl.DataFrame
    ) -> pl.Series:
        clock = stamps[self.layout.rule.date_order or "day_first"]
        has_value = rows.select(pl.any_horizontal(pl.exclude("row").is_not_null())).to_series()
        step_s = find_spacing(clock.drop_nulls().sort()).usual_s or 3600
        skipped = clock.filter(lost & has_value).drop_nulls()
        if times.keeps_daylight_saving(clock, skipped, self.layout.zone, step_s):
            return reasons.replace(parsing.SKIPPED_HOUR, parsing.STRAY_TIME)
        return reasons

    def _stops(self, rows: pl.DataFrame) -> dict[str, BoolArray]:
        """By signal, the rows that hold something other than a value, such as `unavailable`."""
        if not self.parsed.bad_values:
            return {}
        lines = pl.concat(self.parsed.bad_values).group_by("signal").agg("row")
        return {signal: np.isin(rows["row"].to_numpy(), own) for signal, own in lines.rows()}

    def _with_news(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, Spacing]:
        """Without the rows that only other assets' tags brought."""
        has_value = pl.any_horizontal(pl.exclude("row", "time", "interval_s").is_not_null())
        stops = [pl.lit(pl.Series(mask)) for mask in self._stops(rows).values()]
        return self._spaced(rows.filter(pl.any_horizontal(has_value, *stops)))

    def _settle_on_change(self, rows: pl.DataFrame, spacing: Spacing) -> None:
        layout, seconds = self.layout, held.seconds_of(rows.head(_JUDGED_ROWS))
        is_open = layout.rule.on_change is None and not layout.rule.interval_s
        if (
            not is_open
            or (spacing.usual_s or np.inf) > 3600
            or held.uneven_share(seconds) < _UNEVEN_SHARE
        ):
            return
        rows = rows.head(_JUDGED_ROWS)
        lead = next((name for name in MAIN_SIGNAL.values() if name in rows), rows.columns[-1])
        off_the_beat = self.sparse and len(rows) >= 20 and (np.diff(seconds) % 60 != 0).mean() > 0.5
        cut_short = np.diff(seconds) > 1.5 * spacing.interval_s[: len(seconds) - 1]
        is_total = meaning_of(layout.rule.columns[lead].column) if lead in SIGNALS else None
        per_interval = is_total and is_total.is_energy and not rows[lead].drop_nulls().is_sorted()
        if off_the_beat or (not per_interval and held.has_deadband(seconds, rows[lead].to_numpy())):
            layout.settle(on_change=True)
            layout.doubts.append(
                "It seems to get a row only when a value has moved, so each value is held until "
                "the next; `on_change` settles it."
            )
        elif cut_short.sum() >= max(10, 0.05 * len(seconds)):
            layout.doubts.append(
                "Its rows come at uneven steps, and the longer gaps are left out. If the logger "
                "writes only when a value has moved, set `on_change = true`."
            )

    def _evened(
        self, rows: pl.DataFrame, spacing: Spacing, rated_kw: float, counters: list[str]
    ) -> tuple[pl.DataFrame, Spacing]:
        if not self.layout.rule.on_change:
            return rows, spacing
        step_s = held.even_step_s(spacing.usual_s)
        rows = held.resample(rows, step_s, rated_kw, self._stops(rows), counters)
        return rows, Spacing(rows["interval_s"].to_numpy(), float(step_s), True)

    def _spaced(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, Spacing]:
        rule = self.layout.rule
        if rule.interval_s:
            spacing = Spacing(np.full(rows.height, rule.interval_s), rule.interval_s, True)
        else:
            spacing = find_spacing(rows["time"], at_end=rule.stamps == "end")
        return rows.with_columns(interval_s=spacing.interval_s), spacing

    def _group(
        self,
        asset: str | None,
        rows: pl.DataFrame,
        headers: dict[str, str],
        spacing: Spacing,
        *,
        site_wide: bool,
    ) -> Iterator[Stream]:
        layout = self.layout
        rated_kw = rating_kw(self.config, asset) if asset else self.config.rated_kw
        scaling.settle_units(layout, headers, rows, rated_kw, spacing.usual_s)
        columns = {signal: layout.rule.columns[signal] for signal in headers}
        extras = {signal: signal for signal in headers if signal not in SIGNALS}
        extras |= {signal: f"={signal}" for signal in headers if layout.was_extra(signal)}
        rows = rows.with_columns(
            *(amounts.converted(s, c, rows, layout.rule, self.name) for s, c in columns.items()),
            **{own: pl.col(s) * columns[s].scale for s, own in extras.items() if own != s},
        )
        rows = self._from_interval_start(rows)
        if not spacing.sure and not scaling.has_energy(columns):
            rows = rows.with_columns(interval_s=pl.lit(None, pl.Float64))
        for table in ("scada", "demand", "weather"):
            signals = [signal for signal in headers if layout.table_of(signal) == table]
            is_scada = table == "scada"
            if not (signals or (is_scada and extras)) or not (is_scada or site_wide):
                continue
            own = rows.select("row", "time", "interval_s", *signals)
            edges: list[Reading] = []
            for signal in (signal for signal in signals if columns[signal].cumulative):
                own, edges = self._from_counter(own, signal)
            counters = [signal for signal in signals if columns[signal].cumulative]
            own, steps = self._evened(own, spacing, rated_kw, counters)
            if table == "demand" and layout.rule.series == "typical" and self._is_planned(own):
                own = times.in_a_past_year(own, self.config.timezone)
            if table == "weather":
                height = pl.lit(layout.rule.wind_height_m, pl.Float64)
                own = own.with_columns(
                    wind_height_m=height, series=pl.lit(layout.rule.series or "observed")
                )
            for code, text in physics.misgivings(own, rated_kw, self.config):
                layout.warn(code, f"{self.name}: {text}")
            own, found = quality.screen(own, rated_kw, self.config)
            self.parsed.rejected.extend(found)
            span = span_of(own, table, asset if is_scada else None, steps.usual_s, steps.sure)
            span = span.model_copy(update={"counter": edges})
            extra = None
            if is_scada and extras:
                wide = rows.select("row", "time", "interval_s", **extras)
                extra = _long(self._evened(wide, spacing, rated_kw, [])[0], list(extras))
            yield Stream(span, own, extra)

    def _is_planned(self, demand: pl.DataFrame) -> bool:
        """Beside weather, `series` may be meant for that alone, so past demand keeps its dates."""
        has_weather = any(self.layout.table_of(s) == "weather" for s in self.layout.rule.columns)
        return not has_weather or times.is_ahead(demand["time"][-1])

    def _from_interval_start(self, rows: pl.DataFrame) -> pl.DataFrame:
        share = {"middle": 0.5, "end": 1.0}.get(self.layout.rule.stamps or "")
        rows = rows.with_columns(pl.col("interval_s").fill_nan(None))
        if share is None:
            return rows
        if rows["interval_s"].has_nulls():
            raise DataError(
                f"{self.name}: one row does not show when its interval began. "
                "Set `interval_s` in its [[files]] rule."
            )
        if share == 1 and is_at_last_second(
            rows["time"], rows["interval_s"].to_numpy().max(initial=0)
        ):
            rows = rows.with_columns(pl.col("time").dt.offset_by("1s"))
        shift = pl.duration(
            microseconds=(pl.col("interval_s") * share * 1e6).round().cast(pl.Int64)
        )
        return rows.with_columns(pl.col("time") - shift).sort("time", maintain_order=True)

    def _from_counter(self, rows: pl.DataFrame, signal: str) -> tuple[pl.DataFrame, list[Reading]]:
        """Power in place of a counter, and the first and last readings, which join files up."""
        share = {"middle": 0.5, "end": 1.0}.get(self.layout.rule.stamps or "", 0.0)
        read_at = rows["time"].dt.epoch("us").to_numpy() / 1e6
        if share:
            read_at = read_at + share * rows["interval_s"].to_numpy()
        counter = rows[signal].to_numpy()
        power_kw, interval_s = scaling.counter_steps(read_at, counter)
        start = read_at
        if share == 1:
            # Each reading closes an interval, so the energy belongs to the row after.
            power_kw, interval_s, start = (
                np.append(np.nan, x[:-1]) for x in (power_kw, interval_s, start)
            )
        known = np.flatnonzero(np.isfinite(counter))
        edges = (
            [Reading(seconds=read_at[i], kwh=counter[i]) for i in known[[0, -1]]]
            if len(known)
            else []
        )
        start_us = pl.Series(np.where(np.isnan(power_kw), np.nan, start * 1e6), nan_to_null=True)
        return rows.with_columns(
            pl.Series(signal, power_kw, nan_to_null=True),
            interval_s=pl.Series(interval_s, nan_to_null=True).fill_null(rows["interval_s"]),
            time=start_us.round().cast(pl.Int64).cast(pl.Datetime("us")).fill_null(rows["time"]),
        ), edges


def _long(rows: pl.DataFrame, extras: list[str]) -> pl.DataFrame:
    return pl.concat(
        rows.select("row", "time", signal=pl.lit(name), value=name).drop_nulls("value")
        for name in extras
    )


def span_of(
    rows: pl.DataFrame, table: str, asset: str | None, usual_s: float | None, sure: bool
) -> Span:
    first, last = rows.select(first=pl.col("time").min(), last=pl.col("time").max()).row(0)
    return Span.model_validate(
        {
            "table": table,
            "spelling": asset,
            "first": first,
            "last": last,
            "rows": rows.height,
            "interval_s": usual_s,
            "interval_is_sure": sure,
            "signals": [name for name in rows.columns if name in SIGNALS and rows[name].count()],
        }
    )

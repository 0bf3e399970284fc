"""The rows and counts that expectations are judged on."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import polars as pl

from schemas.signals import SIGNALS
from schemas.views import VIEWS
from warehouse.connection import Connection


def _period(view: str) -> str:
    time = "start_time" if view == "events" else "time"
    observed = " AND coalesce(series, 'observed') = 'observed'" if view == "weather" else ""
    return f"{time} >= $since AND {time} < $until{observed}"


def columns_of(connection: Connection, view: str) -> list[str]:
    extras = "SELECT DISTINCT signal FROM scada_extra ORDER BY 1"
    rows = connection.execute(extras).fetchall() if view == "scada" else []
    return [*VIEWS[view], *(name for (name,) in rows)]


def rows_by_asset(
    connection: Connection, view: str, columns: Sequence[str], since: datetime, until: datetime
) -> Iterator[tuple[str | None, pl.DataFrame]]:
    """In order of time. SCADA comes one asset at a time, with any extra signals that are named."""
    period = {"since": since, "until": until}
    time = "start_time" if view == "events" else "time"
    own = ", ".join(f'"{c}"' for c in dict.fromkeys([time, *columns]) if c in VIEWS[view])
    query = f"SELECT {own} FROM {view} WHERE {_period(view)}"
    if view != "scada":
        yield None, connection.sql(f"{query} ORDER BY ALL", params=period).pl()
        return
    extra = f"SELECT time, value FROM scada_extra WHERE {_period(view)} AND signal = $signal"
    assets = "SELECT DISTINCT asset FROM scada WHERE time < ? ORDER BY 1"
    for (asset,) in connection.execute(assets, [until]).fetchall():
        values = period | {"asset": asset}
        rows = connection.sql(f"{query} AND asset = $asset", params=values).pl()
        for name in (name for name in columns if name not in VIEWS[view]):
            found = connection.sql(f"{extra} AND asset = $asset", params=values | {"signal": name})
            rows = rows.join(found.pl().rename({"value": name}), "time", "full", coalesce=True)
        yield asset, rows.sort("time")


def value_counts(connection: Connection, view: str, until: datetime) -> dict[str, int]:
    names = [name for name in VIEWS[view] if name in SIGNALS]
    counts = ", ".join(f"count({name})" for name in names)
    row = connection.execute(f"SELECT {counts} FROM {view} WHERE time < ?", [until]).fetchall()[0]
    return dict(zip(names, row, strict=True))


def values_set_aside(connection: Connection, until: datetime) -> dict[str, int]:
    """By reason."""
    query = "SELECT reason, count(*) FROM quarantine WHERE time < ? GROUP BY reason"
    return dict(connection.execute(query, [until]).fetchall())

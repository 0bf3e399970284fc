"""The columns of the warehouse's views. Times are UTC and mark the start of the interval."""

from schemas.signals import Table, signals_of


def _measured(table: Table) -> dict[str, str]:
    """Released columns keep their places, so later signals come last."""
    first = [signal.name for signal in signals_of(table) if signal.since_format == 1]
    later = [signal.name for signal in signals_of(table) if signal.since_format > 1]
    return {"time": "TIMESTAMP", **dict.fromkeys([*first, "interval_s", *later], "DOUBLE")}


_EVENT = {
    "site": "VARCHAR",
    "asset": "VARCHAR",
    "component": "VARCHAR",
    "kind": "VARCHAR",
    "start_time": "TIMESTAMP",
    "end_time": "TIMESTAMP",
    # Null where the log does not say.
    "mode": "VARCHAR",
    # `status` for a controller's log, `log` for work records, `decision` for a completed order.
    "source": "VARCHAR",
    "message": "VARCHAR",
    "cost": "DOUBLE",
}

VIEWS: dict[str, dict[str, str]] = {
    "scada": {"site": "VARCHAR", "asset": "VARCHAR", **_measured("scada")},
    "scada_extra": {
        "site": "VARCHAR",
        "asset": "VARCHAR",
        "time": "TIMESTAMP",
        "signal": "VARCHAR",
        "value": "DOUBLE",
    },
    # `series` is `observed`, `typical` (a typical year) or `forecast`.
    "weather": {
        "site": "VARCHAR",
        **_measured("weather"),
        "wind_height_m": "DOUBLE",
        "series": "VARCHAR",
    },
    "demand": {"site": "VARCHAR", **_measured("demand")},
    "events": _EVENT,
    # Events in operation, with the rows of one incident merged.
    "incidents": {**_EVENT, "lost_kwh": "DOUBLE"},
    # A controller's stops, warnings and limits, one by one.
    "alarms": {
        "site": "VARCHAR",
        "asset": "VARCHAR",
        "component": "VARCHAR",
        # `stop`, `warning` or `limit`.
        "level": "VARCHAR",
        # `fault`, `service`, `grid`, `curtailment`, `weather`, `standby` or `requested`. Null where
        # the log does not say.
        "cause": "VARCHAR",
        "code": "VARCHAR",
        "message": "VARCHAR",
        "start_time": "TIMESTAMP",
        "end_time": "TIMESTAMP",
        # For one without an end: up to when the logs show it standing. Its start if they do not.
        "seen_until": "TIMESTAMP",
        # Of a stop. Where stops overlap, it belongs to the one that began first.
        "lost_kwh": "DOUBLE",
    },
    # When a failure would have been written down.
    "log_windows": {
        "site": "VARCHAR",
        "asset": "VARCHAR",
        "start_time": "TIMESTAMP",
        "end_time": "TIMESTAMP",
    },
    "quarantine": {
        "site": "VARCHAR",
        "file": "VARCHAR",
        "row": "BIGINT",
        "reason": "VARCHAR",
        "signal": "VARCHAR",
        "value": "VARCHAR",
    },
}

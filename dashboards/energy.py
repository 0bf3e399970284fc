"""Energy and availability, summed over assets."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from schemas.plan import Plan
from schemas.plan.findings import AssetAvailability, MonthlyLosses
from schemas.series import RecentEnergy

LOSS_NAMES = {
    "own_stops_kwh": "Own stops",
    "service_kwh": "Service",
    "grid_kwh": "Grid",
    "curtailment_kwh": "Curtailment",
    "weather_kwh": "Weather",
    "weakness_kwh": "Weak output",
    "soiling_kwh": "Soiling",
    "no_data_kwh": "No data",
    "unexplained_kwh": "Unexplained",
}
_UNSURE = ("no_data_kwh", "unexplained_kwh")
_MONTHS = 12
_SMALLEST_SHARE = 1e-5
_HIGHEST_FLOOR = 0.9
_MWH_FROM_KWH = 100_000


def energy_unit(kwh: float) -> tuple[str, float]:
    """The unit that suits amounts up to this, and its size in kWh."""
    return ("MWh", 1000.0) if kwh >= _MWH_FROM_KWH else ("kWh", 1.0)


@dataclass(frozen=True)
class Step:
    name: str
    kind: str
    """`total`, `loss` or `unsure`."""
    amount: float
    share: float
    left_pct: float
    width_pct: float


@dataclass(frozen=True)
class Waterfall:
    first: date
    last: date
    unit: str
    steps: list[Step]
    is_cut: bool
    """The bars of the totals do not start at zero, so that small losses show."""


def waterfall(losses: Sequence[MonthlyLosses]) -> Waterfall | None:
    """Of the last twelve months on record."""
    months = sorted({each.month for each in losses})[-_MONTHS:]
    rows = [each for each in losses if each.month >= months[0]]
    if (potential := sum(each.potential_kwh for each in rows)) <= 0:
        return None
    level, bars = potential, []
    for key, name in LOSS_NAMES.items():
        lost = sum(getattr(each, key) for each in rows)
        if abs(lost) > _SMALLEST_SHARE * potential:
            kind = "unsure" if key in _UNSURE else "loss"
            bars.append((name, kind, -lost, min(level, level - lost), max(level, level - lost)))
        level -= lost
    top = max([potential, *(bar[4] for bar in bars)])
    lowest = min([level, *(bar[3] for bar in bars)])
    floor = min(lowest - (top - lowest) / 2, _HIGHEST_FLOOR * top) if bars else 0.0
    floor = floor if floor > top / 2 else 0.0
    bars = [("Potential", "total", potential, floor, potential), *bars]
    bars.append(("Produced", "total", level, floor, max(level, floor)))
    (unit, size), scale = energy_unit(potential), 100 / (top - floor)
    steps = [
        Step(name, kind, kwh / size, kwh / potential, (low - floor) * scale, (high - low) * scale)
        for name, kind, kwh, low, high in bars
    ]
    return Waterfall(months[0], months[-1], unit, steps, floor > 0)


def produced_pct(recent: Sequence[RecentEnergy]) -> float | None:
    expected = sum(each.expected_kwh for each in recent)
    return 100 * sum(each.produced_kwh for each in recent) / expected if expected > 0 else None


def hours_by_category(availability: AssetAvailability) -> dict[str, float]:
    return {k.removesuffix("_hours"): hours for k, hours in availability if k.endswith("_hours")}


def _known_hours(availability: AssetAvailability) -> float:
    return (
        sum(hours_by_category(availability).values()) - availability.information_unavailable_hours
    )


def known_share(availability: Sequence[AssetAvailability]) -> float:
    known = sum(map(_known_hours, availability))
    unknown = sum(each.information_unavailable_hours for each in availability)
    return known / (known + unknown) if unknown else 1.0


def availability_pct(plan: Plan) -> float | None:
    """The known time without a stop, over each asset's last year on record."""
    known = [
        (each.operational_pct, _known_hours(each))
        for each in plan.availability
        if each.operational_pct is not None
    ]
    if total := sum(hours for _, hours in known):
        return sum(pct * hours for pct, hours in known) / total
    return plan.data.events.time_availability_pct if plan.data.events else None

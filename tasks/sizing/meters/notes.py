"""What the plan says of a demand meter."""

from datetime import date

from schemas.base import Note
from schemas.wording import counted, significant
from tasks.plant.calendar import HOURS_PER_YEAR

NOTABLE_SHARE = 0.01

WHOLE_LOAD = Note(
    code="demand_is_whole_load",
    setting="sizing.load_meter",
    text="The demand is taken to be the whole load. If it is a grid meter's reading, with the "
    'site\'s own production behind it, set sizing.load_meter = "grid".',
)
SAME_DAYS = Note(
    code="stated_load",
    setting="sizing.yearly_load_kwh",
    text="Every day has the same share of sizing.yearly_load_kwh. Real days and seasons differ, "
    "which needs more plant; a demand file would show by how much.",
)


def scaled(recorded_kwh: float, stated_kwh: float) -> Note:
    return Note(
        code="scaled_load",
        setting="sizing.yearly_load_kwh",
        text=f"The recorded demand, {recorded_kwh:,.0f} kWh a year, is scaled to "
        f"{stated_kwh:,.0f} (sizing.yearly_load_kwh).",
    )


def _yearly(read_kw: float, load_kw: float) -> str:
    read, load = (significant(kw * HOURS_PER_YEAR) for kw in (read_kw, load_kw))
    return f"about {load:,.0f} kWh a year, where the meter shows {read:,.0f}"


def _change(factor: float) -> str:
    if factor >= 10:
        return "rose more than tenfold"
    return f"{'rose' if factor > 1 else 'fell'} by {abs(factor - 1):.0%}"


def grid_meter(read_kw: float, load_kw: float, hidden_share: float, coarse: bool) -> Note:
    doubt = ""
    if hidden_share >= NOTABLE_SHARE:
        doubt = f" In the {hidden_share:.0%} of hours without import, it goes by like days."
    elif coarse:
        doubt = " That is too much by any export which the readings do not take off."
    return Note(
        code="demand_from_grid_meter",
        setting="sizing.load_meter",
        text="The demand is read as a grid meter's, with the site's own production behind it. "
        f"Sizing adds that back: {_yearly(read_kw, load_kw)}.{doubt} If it is the whole load, set "
        'sizing.load_meter = "load".',
    )


def perhaps_grid_meter(has_production: bool) -> Note:
    lacking = "" if has_production else "add the plant's SCADA or list it under [assets], and "
    return Note(
        code="demand_may_be_grid_meter",
        setting="sizing.load_meter",
        text="The demand may be a grid meter's, with production behind it, but sizing takes it as "
        f'the whole load. If it is one, {lacking}set sizing.load_meter = "grid"; if not, "load".',
    )


def blackouts(share: float, read_kw: float, load_kw: float, unseen_hours: int) -> Note:
    hours = counted(unseen_hours, "hour")
    unseen = f" For {hours} of the day with hardly ever any power, it is the base load."
    return Note(
        code="blackouts_in_demand",
        setting="sizing.zero_load",
        text=f"The meter reads zero in {100 * share:.2g}% of hours, which are taken as blackouts. "
        f"Their demand is that of like days: {_yearly(read_kw, load_kw)}."
        f'{unseen * bool(unseen_hours)} If nothing was wanted then, set sizing.zero_load = "real".',
    )


def idle_hours(share: float, doubtful: bool) -> Note:
    when = "at irregular times" if doubtful else "at regular times or for whole weeks"
    return Note(
        code="zero_demand_may_be_blackouts" if doubtful else "zero_demand_is_real",
        setting="sizing.zero_load",
        text=f"The meter reads zero in {share:.0%} of hours, {when}, and sizing takes it that "
        'nothing was wanted. If the supply was off, set sizing.zero_load = "blackouts"; if not, '
        '"real".',
    )


def step(day: date, factor: float) -> Note:
    return Note(
        code="load_stepped",
        setting="sizing.load_changed_on",
        text=f"The load {_change(factor)} on {day}, and sizing brings the earlier record to the "
        "new level. If that will not last, set sizing.load_changed_on = false.",
    )


def perhaps_step(day: date, factor: float) -> Note:
    return Note(
        code="load_may_have_stepped",
        setting="sizing.load_changed_on",
        text=f"The load {_change(factor)} on {day}. The record is too short to tell that from a "
        f"season, so sizing uses both levels. If it will last, set sizing.load_changed_on = {day}; "
        "if not, false.",
    )


def step_outside_record(day: date) -> Note:
    return Note(
        code="load_change_unseen",
        setting="sizing.load_changed_on",
        text=f"sizing.load_changed_on is unused: it needs a week of demand each side of {day}. "
        "To size for another level, set sizing.yearly_load_kwh.",
    )


def drift(factor: float) -> Note:
    return Note(
        code="load_drifted",
        setting="sizing.yearly_load_kwh",
        text=f"The load {_change(factor)} within a year, and sizing rests on the record as it is. "
        "Set sizing.yearly_load_kwh to the demand to size for, and sizing.load_growth_per_year.",
    )

"""How fast the panels' output changes, year on year."""

from collections.abc import Sequence

import numpy as np

from schemas.base import DAYS_PER_YEAR, Estimate, Note
from schemas.plan.data import Asset
from schemas.plan.findings import Finding
from schemas.plan.power import PowerResult
from schemas.wording import significant
from tasks.arrays import FloatArray
from tasks.findings.survey import Survey
from tasks.findings.vitals.days import Days
from tasks.findings.vitals.reporting import daily_chart
from tasks.findings.vitals.robust import median
from tasks.findings.vitals.sensor_days import sun_days
from tasks.findings.vitals.year_on_year import rate_pct_per_year, relative, yearly_changes_pct

_NORMAL_PCT_PER_YEAR = -0.5
_MOST_GAIN_PCT_PER_YEAR = 0.2
"""Panels do not improve, so a gain beyond doubt is a fault of the measurement."""
_LIGHTS = {
    "by_plane": "the irradiance measured on the panels",
    "by_ghi": "the measured horizontal irradiance",
    "by_weather": "the weather's irradiance",
}


def _finding(
    survey: Survey, days: Days, assets: Sequence[Asset], shares: FloatArray, rate: Estimate, by: str
) -> Finding:
    context, first = survey.context, int(np.isfinite(shares).argmax())
    asset = assets[0].id if len(assets) == 1 else None
    years = (np.arange(days.count) - first) / DAYS_PER_YEAR
    forecast = context.result(PowerResult).forecast.daily
    kwh_per_kw = sum(day.kwh_per_kw.get("pv", 0) for day in forecast)
    # The first year's median is the level of its middle.
    normal, actual = (1 + pct / 100 * (years - 0.5) for pct in (_NORMAL_PCT_PER_YEAR, rate.value))
    new_kwh = kwh_per_kw * sum(each.rated_kw for each in assets) / max(actual[-1], 0.1)
    yearly_kwh = new_kwh * (_NORMAL_PCT_PER_YEAR - rate.value) / 100 * years[-1]
    return Finding(
        kind="degradation",
        asset=asset,
        component="panels",
        since=days.date(first),
        title="panels degrade fast",
        text=f"The output of {asset or 'the panels'} falls by {-rate.value:.1f}% a year "
        f"({-rate.high:.1f} to {-rate.low:.1f}), where {-_NORMAL_PCT_PER_YEAR:g}% is taken as "
        "normal. Have a sample of clean modules measured, and compare with their warranty.",
        evidence=f"its output against {_LIGHTS[by]}, year on year",
        lost_kwh=significant(yearly_kwh * years[-1] / 2),
        cost_per_year=significant(yearly_kwh * context.prices.per_kwh),
        severity=-rate.value,
        chart=daily_chart(
            "Output for the same light",
            "%",
            days,
            first,
            {"Measured": 100 * shares, "Normal ageing": 100 * normal},
        ),
    )


def _measure(survey: Survey, days: Days, arrays: list[Asset], ratios: FloatArray, by: str) -> int:
    """Sets the site's rate and adds findings. Gives the number of assets that had a rate."""
    context = survey.context
    rated = {
        row: changes
        for row, values in enumerate(ratios)
        if (changes := yearly_changes_pct(values)) is not None
    }
    if not rated:
        return 0
    rate = rate_pct_per_year(median(np.stack(list(rated.values()), -1)), context.config.seed)
    if rate.low > _MOST_GAIN_PCT_PER_YEAR:
        text = (
            f"Output seems to rise by {rate.value:.1f}% a year against {_LIGHTS[by]}. Panels do "
            "not improve: the irradiance has drifted, or the plant was enlarged or mended. So no "
            "rate of degradation is given."
        )
        survey.warnings.append(Note(code="degradation_untrusted", text=text))
        return 0
    survey.condition = survey.condition.model_copy(update={"output_change_pct_per_year": rate})
    text = f"Degradation is measured against {_LIGHTS[by]}, whose own drift is not in its interval."
    survey.assumptions.append(Note(code="degradation_reference", text=text))
    limit = -context.config.findings.degradation_pct_per_year
    sound = [row for row in rated if not survey.found(arrays[row].id, "weak")]
    if rate.high < limit:
        if sound and not survey.found(None, "weak"):
            shares = median(np.stack([relative(ratios[row]) for row in sound], -1))
            ageing = [arrays[row] for row in sound]
            survey.findings.append(_finding(survey, days, ageing, shares, rate, by))
        return len(rated)
    for row in (row for row in sound if median(rated[row]) < limit):
        if (own := rate_pct_per_year(rated[row], context.config.seed)).high < limit:
            shares = relative(ratios[row])
            survey.findings.append(_finding(survey, days, [arrays[row]], shares, own, by))
    return len(rated)


def detect(survey: Survey) -> None:
    arrays = [asset for asset in survey.context.assets if asset.technology == "pv"]
    if not arrays:
        return
    judged, lacking = 0, "two years of output with irradiance"
    if survey.context.result(PowerResult).throttled:
        lacking = "panels that run freely, and are not throttled to the load"
    elif carried := sun_days(survey):
        days, (_, table) = carried
        grids = days.grids(table, "asset", [asset.id for asset in arrays])
        for row, asset in enumerate(arrays):
            for ratios in grids.values():
                ratios[row, : max(days.index(asset.commissioned), 0)] = np.nan
        long_enough = [
            by for by in _LIGHTS if any(yearly_changes_pct(row) is not None for row in grids[by])
        ]
        trusted = long_enough
        # An asset without a sensor borrows the others', so a faulty one casts doubt on all.
        if any(each.subject == "pyranometer" for each in survey.findings):
            sensed = np.isfinite(grids["by_plane"]).any() or np.isfinite(grids["by_ghi"]).any()
            trusted = [by for by in long_enough if by == "by_weather" and sensed]
        if trusted:
            judged = _measure(survey, days, arrays, grids[trusted[0]], trusted[0])
        elif long_enough:
            text = (
                "No rate of degradation is given, since the pyranometer is faulty. Irradiance from "
                "a weather service would give one."
            )
            survey.warnings.append(
                Note(code="degradation_untrusted", text=text, setting="weather.history")
            )
        if long_enough and not judged:
            lacking = "irradiance that can be trusted over the years"
    survey.checked("degradation", "panels that degrade fast", judged, lacking, "pv")

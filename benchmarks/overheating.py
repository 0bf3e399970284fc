"""EDP's four turbines replayed night by night, and ramps of heat added to their temperatures.

The site is as `site add` drafts it from the SCADA and the logbooks, with every setting at its
default. The findings stage runs with its overheating detector alone, as no other reads a
temperature. Each night sees the records before it, and carries on from the night before.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks import edp_score, power_data
from benchmarks.edp_score import FIRST, NIGHTS, TURBINE_YEARS, TURBINES, Challenge, Nights
from schemas.plan import Plan, Provenance
from schemas.plan.findings import Finding
from schemas.plan.power import Condition, Forecast, PowerResult
from schemas.workspace import Workspace
from tasks.arrays import FloatArray
from tasks.context import SiteRun, StageContext
from tasks.findings import stage
from tasks.findings.detectors import overheating
from tasks.findings.survey import Survey
from tasks.findings.vitals.heat_days import HeatDays, heat_days
from tasks.findings.vitals.hot_spells import Spell, judge_day
from tasks.validate import stage as ingest
from warehouse.artifacts import ArtifactStore
from warehouse.records import SiteRecords
from wattkeep.sites import add_site

_NAMES = {
    "gearbox": "GEARBOX",
    "generator": "GENERATOR",
    "transformer": "TRANSFORMER",
    "hydraulics": "HYDRAULIC_GROUP",
}
_RAMP_K, _RAMP_DAYS = 10, 60
# The temperatures that are judged together, and those of them that get the ramp.
_RAMPS = {
    "gearbox": ("gearbox", "gearbox"),
    "generator windings": ("generator_temperature_phase", "phase"),
    "one generator bearing": ("generator_temperature_bearing", "bearing_c"),
    "the other bearing": ("generator_temperature_bearing", "bearing_2"),
    "transformer": ("transformer", "transformer"),
    "hydraulic oil": ("hydraulics", "hydraulics"),
}


def loaded(root: Path, name: str, files: list[Path], **settings: object) -> StageContext:
    """A site as drafted and loaded, with all of its records in view."""
    workspace = Workspace(root)
    site = workspace.site(name)
    if not site.config_file.exists():
        add_site(workspace, name, files, **settings)
    run = SiteRun(site, site.load_config(), date(2030, 1, 1))
    results = [ingest.run(run), PowerResult(power_models=[], forecast=Forecast())]
    records = SiteRecords.open(site.warehouse, run.until)
    store = ArtifactStore(root / "replay" / name)
    return StageContext(**vars(run), records=records, store=store, results=results)


def replay(context: StageContext) -> dict[date, list[Finding]]:
    found, previous = {}, None
    for night in NIGHTS:
        tonight = replace(context, as_of=night, previous=previous)
        records = SiteRecords(context.records.connection, tonight.until)
        with mock.patch.object(stage, "DETECTORS", [overheating.detect]):
            result = stage.run(replace(tonight, records=records))
        found[night], kept = result.findings, Provenance.model_construct(artifacts=result.artifacts)
        previous = Plan.model_construct(as_of=night, findings=result.findings, provenance=kept)
        for path in context.store.folder.iterdir():
            if path.name not in result.artifacts.values():
                path.unlink()
    return found


def _alarms(found: dict[date, list[Finding]], *, once: bool) -> Nights:
    """EDP counts the generator's bearings apart. A finding's chart is of its hottest sensor."""
    raised: Nights = defaultdict(list)
    seen = set()
    for night, findings in found.items():
        for each in findings:
            if each.asset and each.chart and each.component in _NAMES:
                name = _NAMES[each.component]
                name += "_BEARING" * (name == "GENERATOR" and "bearing" in each.chart.title)
                if not (once and each.id in seen):
                    raised[each.asset, name].append(night)
                seen.add(each.id)
    return raised


def ramp_leads(heat: HeatDays, group: str, ramped: str, least_k: float) -> tuple[FloatArray, int]:
    """By ramp, the days by which its finding and its order come before its end, 0 for a miss; and
    the ramps left out for a real finding."""
    chosen = [index for index, signal in enumerate(heat.signals) if signal.startswith(group)]
    signals = [heat.signals[index] for index in chosen]
    heat = replace(heat, measured_c=heat.measured_c[:, chosen], signals=signals)
    first, spells = heat.days.index(FIRST), dict[int, list[Spell]]()
    for day in range(first, heat.days.count):
        spells[day] = judge_day(heat, spells.get(day - 1, []), {}, day, least_k)[1]
    leads, left_out = [], 0
    for row, asset in enumerate(heat.assets):
        for start in range(first + 15 * row, heat.days.count - _RAMP_DAYS, _RAMP_DAYS):
            window = range(start, start + _RAMP_DAYS)
            if any(s.asset == asset and not s.until for day in window for s in spells[day]):
                left_out += 1
                continue
            measured_c = heat.measured_c.copy()
            rise_k = np.clip(np.arange(heat.days.count) - start, 0, None) * _RAMP_K / _RAMP_DAYS
            measured_c[row, [ramped in signal for signal in signals]] += rise_k
            warmed, kept = replace(heat, measured_c=measured_c), spells[window[14]]
            found = ordered = 0
            # A day is judged on the next night, and an alarm must come two days ahead.
            for day in window[15:-2]:
                kept = judge_day(warmed, kept, {}, day, least_k)[1]
                own = [spell for spell in kept if spell.asset == asset and not spell.until]
                if own and not found:
                    found = window.stop - (day + 1)
                if any(spell.clear for spell in own):
                    ordered = window.stop - (day + 1)
                    break
            leads.append((found, ordered))
    return np.array(leads, dtype=float), left_out


def _ramps(context: StageContext) -> dict[str, bool]:
    heat, met = heat_days(Survey(context, context.carry_over(), Condition())), {}
    assert heat
    for name, (group, ramped) in _RAMPS.items():
        least_k = context.config.findings.overheating_rise_k
        leads, left_out = ramp_leads(heat, group, ramped, least_k)
        share, days = np.mean(leads > 0, 0), np.median(leads, 0)
        print(
            f"{name}: of {len(leads)}, {share[0]:.0%} found, {days[0]:g} days ahead; "
            f"{share[1]:.0%} ordered, {days[1]:g} days ahead; {left_out} left out"
        )
        met[f"{name}: 90% of ramps, 21 days ahead"] = bool(share[0] >= 0.9 and days[0] >= 21)
    return met


def _real_entries(context: StageContext, folder: Path) -> dict[str, bool]:
    challenge, found = Challenge(folder), replay(context)
    orders = {night: [each for each in found[night] if each.remedy] for night in found}
    opened = {each.id: each for findings in reversed(found.values()) for each in findings}
    for each in sorted(opened.values(), key=lambda each: (each.asset, each.since)):
        nights = [night for night in found if any(f.id == each.id for f in found[night])]
        ordered = [night for night in nights if any(f.id == each.id for f in orders[night])]
        outcome = f"ordered on {ordered[0]}" if ordered else "watched"
        print(f"  {each.asset} {each.title}: {nights[0]} to {nights[-1]}, {outcome}")
    raised = _alarms(orders, once=False)
    score, luck = challenge.score(raised), challenge.by_chance(raised)
    everything = {(turbine, name): NIGHTS for turbine in TURBINES for name in edp_score.COLUMNS}
    others = sum(each.component not in _NAMES for each in opened.values())
    print(f"{sum(map(len, challenge.entries.values()))} entries; {others} findings on other parts")
    print(f"Wattkeep, alarming on every night that a finding asks for work: {score}")
    print(
        *(f"  {t} {name} {day}, {lead} days ahead" for t, name, day, lead in score.warned), sep="\n"
    )
    print(
        f"Wattkeep, alarming once for each of those: {challenge.score(_alarms(orders, once=True))}"
    )
    print(f"Wattkeep, on watched findings too: {challenge.score(_alarms(found, once=False))}")
    print(f"baseline: {challenge.score(edp_score.baseline(folder))}")
    print(f"inspecting everything as often as allowed: {challenge.score(everything)}")
    print(
        f"random turbines: {np.mean([len(each.warned) for each in luck]):.1f} warned, "
        f"{np.mean([each.false for each in luck]) / TURBINE_YEARS:.2f} false, "
        f"{np.mean([each.gain for each in luck]):,.0f} EUR; they warn as often in "
        f"{np.mean([len(each.warned) >= len(score.warned) for each in luck]):.1%} of draws"
    )
    print(f"  and gain as much in {np.mean([each.gain >= score.gain for each in luck]):.1%}")
    return {
        "5 of 20 entries": len(score.warned) >= 5,
        "at most 1 false alarm a turbine-year": score.false <= TURBINE_YEARS,
        "a gain of 50,000 EUR": score.gain >= 50_000,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["ramps", "entries"])
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the workspace")
    given, folder = parser.parse_args(), power_data.real_data()
    files = sorted([*folder.glob("edp_scada/T*"), *folder.glob("edp_failures/*.xlsx")])
    with tempfile.TemporaryDirectory() as name:
        root = given.keep or Path(name)
        context = loaded(root, "edp", files, kind="wind", rated_kw=2000, timezone="UTC")
        with closing(context.records):
            met = {} if given.only == "entries" else _ramps(context)
            met |= {} if given.only == "ramps" else _real_entries(context, folder)
    return power_data.verdict(met)


if __name__ == "__main__":
    sys.exit(main())

"""The sizing stage: what to build, for a site that serves a load."""

import hashlib

import numpy as np

from schemas.base import Note
from schemas.plan.sizing import Sizing, SizingResult
from tasks.context import StageContext
from tasks.digests import code_hash, digest
from tasks.sizing import notes
from tasks.sizing.demand import site_demand
from tasks.sizing.meters.supply import metered
from tasks.sizing.report import sizing_report
from tasks.sizing.search.optimum import optimise
from tasks.sizing.site import SiteProblem, site_problem


def run(context: StageContext) -> SizingResult:
    config = context.config
    if (demand := site_demand(context)) is None:
        clause = "Nothing is sized, as a daily shape needs a demand file or a total"
        note = Note.settled_by("sizing.yearly_load_kwh", "shape_without_load", clause)
        return SizingResult(sizing=None, warnings=[note] * bool(config.sizing.daily_load_shape))
    if not demand.load_kw.any():
        note = Note(code="no_demand", text="Demand is 0 throughout, so nothing is sized.")
        return SizingResult(sizing=None, warnings=[note])
    if (site := site_problem(context, demand)) is None:
        text = "Nothing is sized, as no weather or SCADA shows any yield; add a weather file."
        return SizingResult(sizing=None, warnings=[Note(code="no_yield", text=text)])
    name, carried = f"sizing.report.{fingerprint(site, config.currency)}", context.carry_over()
    sizing = carried.recall(name, Sizing.model_validate_json, "sizing")
    if sizing is None:
        sizing = sizing_report(site, optimise(site.problem), config.currency)
    carried.keep(name, sizing)
    return SizingResult(
        sizing=sizing,
        warnings=[
            *demand.warnings,
            *notes.warnings(site, sizing, config.kind, config.currency),
            *notes.metered_warnings(site.problem, metered(context.records.supply())),
            *carried.warnings,
        ],
        assumptions=[*demand.assumptions, *notes.assumptions(site, sizing, config.currency)],
        artifacts=carried.artifacts,
    )


def fingerprint(site: SiteProblem, currency: str) -> str:
    """Of all that the report depends on. With the same one, last night's report is tonight's."""
    problem, settings = site.problem, site.problem.settings
    problems = (problem, site.without_outages, *site.by_model.values())
    arrays = [
        problem.years.load_kw,
        site.demand.times,
        *(series for each in problems for series in each.years.yields.values()),
        *(year.up for year in problem.grid),
    ]
    return digest(
        code_hash(),
        [hashlib.sha256(np.asarray(array).tobytes()).hexdigest() for array in arrays],
        [settings, settings.required_service_rate, problem.offers, problem.discount_rate],
        [currency, site.timezone, list(site.by_model), sorted(site.champions)],
    )[:16]

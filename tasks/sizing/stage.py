"""The sizing stage: what to build, for a site that serves a load."""

import hashlib

from schemas.plan.sizing import Sizing, SizingResult
from tasks.context import StageContext
from tasks.digests import code_hash, digest
from tasks.sizing import wording
from tasks.sizing.report import sizing_report
from tasks.sizing.search import optimise
from tasks.sizing.site import SiteProblem, site_demand, site_problem


def run(context: StageContext) -> SizingResult:
    config = context.config
    if (demand := site_demand(context)) is None:
        return SizingResult(sizing=None)
    if not demand.load_kw.any():
        return SizingResult(sizing=None, warnings=["Demand is 0 throughout, so nothing is sized."])
    if (site := site_problem(context, demand)) is None:
        warning = "Nothing is sized, as no weather or SCADA shows any yield; add a weather file."
        return SizingResult(sizing=None, warnings=[warning])
    name = f"sizing.report.{_fingerprint(site, config.currency)}"
    warnings, stored = wording.warnings(site, config.kind), None
    if (known := context.previous_digest(name)) and (stored := context.store.get(known)) is None:
        warnings.append("The stored sizing was missing or damaged, and has been computed again.")
    if stored is None:
        sizing = sizing_report(site, optimise(site.problem), config.currency)
        stored = sizing.model_dump_json().encode()
    sizing = Sizing.model_validate_json(stored)
    return SizingResult(
        sizing=sizing,
        warnings=warnings if sizing.feasible else [sizing.summary, *warnings],
        assumptions=wording.assumptions(site, config.currency),
        artifacts={name: context.store.put(stored)},
    )


def _fingerprint(site: SiteProblem, currency: str) -> str:
    """Of all that the report depends on. With the same one, last night's report is tonight's."""
    problem = site.problem
    yields = [p.years.yields for p in (problem, site.without_outages, *site.by_model.values())]
    arrays = [problem.years.load_kw, problem.unit, problem.installed, *yields]
    return digest(
        code_hash(),
        [hashlib.sha256(array.tobytes()).hexdigest() for array in arrays],
        [problem.settings, problem.discount_rate, currency],
        [list(site.by_model), sorted(site.champions)],
    )[:16]

"""Render the dashboard's pages, and `report.html` from the same sections."""

from functools import partial
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dashboards import energy, formats, layouts
from dashboards.access import Visitor
from dashboards.charts import POLICY_NAMES
from dashboards.exports import EXPORTS
from dashboards.plots import Plot, plot_of
from dashboards.views import Run, Standing
from schemas import wording
from schemas.decisions import PAST_TENSE
from schemas.plan import Plan
from schemas.series import RECENT_DAYS, SeriesIndex


def svg(plot: Plot) -> Markup:
    from dashboards.drawing import draw  # Matplotlib is slow to load, and only reports need it.

    return draw(plot).svg


_TEMPLATES = Environment(
    loader=ChoiceLoader([PackageLoader("dashboards"), PackageLoader("dashboards", "static")]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
for _format in (
    *(formats.number, formats.figure, formats.percent, formats.interval, formats.amount),
    *(formats.day, formats.clock, formats.local_time, formats.kwh, formats.rough),
    *(formats.sentence_case, formats.capital, formats.part, formats.job, formats.with_code),
    *(formats.asset_name, formats.finding_name, formats.basis, formats.saving),
    *(wording.words, wording.counted, wording.span, wording.some, wording.significant),
    *(layouts.risk_level, layouts.calendar_weeks, energy.hours_by_category, plot_of, svg),
):
    _TEMPLATES.filters[_format.__name__] = _format
_TEMPLATES.filters["as_figure"] = formats.Figure
_TEMPLATES.tests["figure"] = lambda value: isinstance(value, formats.Figure | int | float)
_TEMPLATES.globals |= {
    "EXPORTS": EXPORTS,
    "PAST_TENSE": PAST_TENSE,
    "POLICY_NAMES": POLICY_NAMES,
    "RECENT_DAYS": RECENT_DAYS,
}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render({"visitor": None, **values})


def render_site(template: str, now: Standing, visitor: Visitor | None, **values: Any) -> str:
    """Without a visitor, the page is a file: it has no scripts, links or forms."""
    return render(
        template,
        visitor=visitor,
        now=now,
        run=now.run,
        plan=now.plan,
        may_decide=now.may_decide(visitor),
        money=partial(formats.number, unit=now.plan.currency),
        about=partial(formats.rough, unit=now.plan.currency),
        **values,
    )


def render_report(plan: Plan, index: SeriesIndex | None = None) -> str:
    return render_site("report.html", Standing(Run(plan, index)), None)

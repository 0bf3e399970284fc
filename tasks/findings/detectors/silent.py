"""Assets whose records end, or freeze, while the others' go on. They may well be running."""

from schemas.base import Note
from schemas.plan.data import DataResult
from schemas.plan.findings import Finding
from schemas.wording import asset_name
from tasks.findings.energy import spells
from tasks.findings.energy.pictures import daily_chart
from tasks.findings.survey import RETIRED_AFTER_DAYS, Survey
from tasks.plant.calendar import local_day

_LEAST_DAYS = 3
_FROZEN = "has written the same figures"


def detect(survey: Survey) -> None:
    context = survey.context
    ends = {
        part.asset: local_day(part.last, context.config.timezone)
        for part in context.result(DataResult).data.coverage
        if part.table == "scada"
    }
    places, newest = {}, []
    for output in survey.outputs:
        newest.append(output.date_of(-1))
        for row, asset in enumerate(output.assets):
            last = spells.last_marked(output.potential.covered[row] > 0)
            ends[asset.id], places[asset.id] = output.date_of(max(last, 0)), (output, row, last)
    assets = [asset.id for asset in context.assets if asset.has_scada and asset.id in ends]
    for name in assets if newest else []:
        days = (max(newest) - ends[name]).days
        if days < _LEAST_DAYS or name in survey.idle:
            continue
        survey.idle.add(name)
        how, chart = "has sent no data", None
        if name in places:
            output, row, last = places[name]
            how = _FROZEN if output.ledger.covered[row, last + 1 :].any() else how
            chart = daily_chart(output, [row], output.days.number(ends[name]))
        doubt = "Whether it produces is not known: check its logger and the link to it."
        logged = context.records.alarms().filter(asset=name)["start_time"].dt.date()
        if (max(newest) - max([ends[name], *logged.tail(1)])).days > RETIRED_AFTER_DAYS:
            survey.ask_if_retired(name, f"{how} since {ends[name]}")
        else:
            text = f"{asset_name(name, first=True)} {how} since {ends[name]}. {doubt}"
            survey.warnings.append(Note(code="silent_asset", text=text))
        survey.findings.append(
            Finding(
                kind="silent",
                asset=name,
                since=ends[name],
                title="sends no data",
                text=f"{asset_name(name, first=True)} {how} since {ends[name]}. {doubt}",
                evidence=f"the site's other records, which go on to {max(newest)}",
                chart=chart,
            )
        )
    survey.checked("silent", "loggers that are silent or frozen", len(assets), "a record of power")

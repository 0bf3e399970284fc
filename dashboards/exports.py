"""A plan as CSV, Excel and iCalendar. Text from files and people stays text in each."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import icalendar
import xlsxwriter
from pydantic import BaseModel

from dashboards.formats import job
from schemas.decisions import PAST_TENSE, Decision
from schemas.plan import Plan
from schemas.plan.findings import MonthlyLosses
from schemas.plan.sizing import CashFlowYear, Sizing
from warehouse.published import run_serial

_ORDER_COLUMNS = (
    *("id", "asset", "component", "action", "date", "crew_hours", "cost", "expected_saving"),
    *("basis", "reason", "status", "mode", "end_date", "waiting_month_cost", "evidence", "note"),
)
_FINDING_COLUMNS = (
    *("id", "kind", "asset", "component", "since", "title", "lost_kwh", "cost_per_year"),
    *("order_id", "rejected", "text", "evidence"),
)
_UTC = (
    "BEGIN:VTIMEZONE\nTZID:UTC\nBEGIN:STANDARD\nDTSTART:19700101T000000\n"
    "TZOFFSETFROM:+0000\nTZOFFSETTO:+0000\nEND:STANDARD\nEND:VTIMEZONE\n"
)
Rows = list[list[Any]]


def _rows(records: Sequence[BaseModel], columns: Sequence[str]) -> Rows:
    return [list(columns), *([getattr(record, name) for name in columns] for record in records)]


def _order_rows(plan: Plan) -> Rows:
    header, *rows = _rows(plan.work_orders, _ORDER_COLUMNS)
    origin = [plan.site, plan.currency, "simulated" if plan.simulated else "measured"]
    return [[*header, "site", "currency", "data"], *([*row, *origin] for row in rows)]


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def orders_csv(plan: Plan, decided: Sequence[Decision] = ()) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_inert(value) for value in row] for row in _order_rows(plan))
    return text.getvalue().encode()


def _sheets(plan: Plan) -> dict[str, Rows]:
    about: Rows = [
        ["Site", plan.name + (" (simulated data)" if plan.simulated else "")],
        ["Plan of", plan.as_of],
        ["Run", plan.run_id],
        ["Currency", plan.currency],
        ["Summary", plan.summary],
        ["Policy", plan.policy.summary],
        *([["Sizing", plan.sizing.summary]] if plan.sizing else []),
        *(["Changed", change.text] for change in plan.changes),
        *(["Warning", text] for text in plan.warnings),
        *(["Assumed", text] for text in plan.assumptions),
    ]
    budget = ("month", "jobs", "crew_hours", "planned_cost", "expected_failure_cost")
    spares = ("component", "planned", "expected_failures", "in_stock", "to_order", "order_by")
    laws = ("component", "mode", "model", "basis", "failures", "shape", "scale_days", "note")
    return {
        "Summary": about,
        "Work orders": _order_rows(plan),
        "Not scheduled": _rows(plan.unscheduled, ("asset", "component", "action", "due", "reason")),
        "Budget": _rows(plan.budget, budget),
        "Spares": _rows(plan.spares, spares),
        "Hazard models": _rows(plan.hazard_models, laws),
    }


def _investment(sizing: Sizing) -> Rows:
    return [
        ["figure", "value"],
        ["Up front", sizing.upfront_cost],
        ["Cost a year", sizing.cost_per_year],
        ["Cost a year of building nothing", sizing.baseline_cost_per_year],
        ["Net present value", sizing.net_present_value],
        ["Internal rate of return, %", sizing.internal_rate_of_return_pct],
        ["Payback, years", sizing.payback_years],
    ]


def _later_sheets(plan: Plan, decided: Sequence[Decision]) -> dict[str, Rows]:
    """They follow the sheets of the first release, which keep their places."""
    sheets = {
        "Findings": _rows(plan.findings, _FINDING_COLUMNS),
        "Losses": _rows(plan.losses, list(MonthlyLosses.model_fields)),
    }
    if plan.sizing and plan.sizing.cash_flow:
        sheets["Investment"] = _investment(plan.sizing)
        sheets["Cash flow"] = _rows(plan.sizing.cash_flow, list(CashFlowYear.model_fields))
    if decided:
        sheets["Decided since"] = [["order", "asset", "job", "decision", "day", "by", "note"]] + [
            [d.order.id, d.order.asset, job(d.order), PAST_TENSE[d.verdict], d.day, d.by, d.note]
            for d in decided
        ]
    return sheets


def workbook(plan: Plan, decided: Sequence[Decision] = ()) -> bytes:
    file = io.BytesIO()
    options = {
        "in_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_date_format": "yyyy-mm-dd",
    }
    with xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})
        for name, rows in (_sheets(plan) | _later_sheets(plan, decided)).items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                for column, value in enumerate(row):
                    # `write` would still take {=…} for an array formula.
                    write = sheet.write_string if isinstance(value, str) else sheet.write
                    write(line, column, value, None if line else bold)
            sheet.freeze_panes(1, 0)
            sheet.autofit(600)
    return file.getvalue()


def calendar(plan: Plan, decided: Sequence[Decision] = ()) -> bytes:
    """An order keeps its UID, so a subscribed calendar moves it instead of doubling it."""
    name = plan.name + (" (simulated)" if plan.simulated else "")
    result = icalendar.Calendar()
    result.add("prodid", "-//Wattkeep//Work orders//EN")
    result.add("version", "2.0")
    result.add("x-wr-calname", " ".join(name.split()))
    for order in plan.work_orders:
        last_day: date = order.end_date or order.date
        event = icalendar.Event()
        event.add("uid", f"{order.id}.{plan.site}@wattkeep")
        event.add("sequence", run_serial(plan.run_id) + plan.provenance.last_decision)
        event.add("dtstamp", decided[-1].at if decided else plan.published_at)
        event.add("dtstart", order.date)
        event.add("dtend", last_day + timedelta(days=1))
        event.add("summary", f"{job(order)}: {order.asset}, {name}")
        event.add("description", f"{order.reason}\n{order.evidence}\n{order.note}".strip())
        event.add("status", "CONFIRMED" if order.status == "approved" else "TENTATIVE")
        result.add_component(event)
    if not plan.work_orders:  # RFC 5545 asks for at least one component.
        result.add_component(icalendar.Timezone.from_ical(_UTC))
    return bytes(result.to_ical())


@dataclass(frozen=True)
class Export:
    label: str
    media_type: str
    write: Callable[[Plan, Sequence[Decision]], bytes]
    """Takes the decisions since the plan was published, which its orders already show."""


EXPORTS = {
    "plan.xlsx": Export(
        "Excel", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", workbook
    ),
    "work_orders.csv": Export("CSV", "text/csv", orders_csv),
    "work_orders.ics": Export("Calendar", "text/calendar", calendar),
}

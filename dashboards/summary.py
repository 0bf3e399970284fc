"""A plan in a few lines, for the console and for Prefect."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from rich import box
from rich.table import Table
from rich.text import Text

from dashboards.energy import waterfall
from dashboards.formats import amount, capital, day, job, kwh, number, part, percent, rough, saving
from schemas.plan import Plan
from schemas.wording import words

_ROWS_SHOWN = 15


@dataclass(frozen=True)
class Section:
    """A table or, without a header, a list. A header that starts with # stands over numbers."""

    title: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()

    def shown(self) -> tuple[Sequence[Sequence[str]], str]:
        more = len(self.rows) - _ROWS_SHOWN if self.header else 0
        return (self.rows[:_ROWS_SHOWN], f"And {more} more.") if more > 0 else (self.rows, "")


def _list(title: str, items: Sequence[str]) -> Section:
    return Section(title, [[item] for item in items])


def _sections(plan: Plan) -> list[Section]:
    findings = [
        [
            *(f.asset or "site", capital(f.title), str(f.since)),
            *(kwh(f.lost_kwh or None), rough(f.cost_per_year or None)),
        ]
        for f in plan.findings
        if not f.rejected
    ]
    orders = [
        [o.id, str(o.date), o.asset, job(o), rough(o.cost), saving(o), o.status]
        for o in plan.work_orders
    ]
    losses = waterfall(plan.losses)
    steps = [[s.name, amount(s.amount), percent(s.share)] for s in losses.steps] if losses else []
    models = [
        [f"{words(m.technology)} {words(m.name)}", number(m.nmae_pct, 2), "yes" * m.champion]
        for m in plan.power_models
    ]
    laws = [
        [
            part(m.component, m.mode),
            m.basis,
            number(m.failures),
            f"{m.shape:.2f}",
            number(m.scale_days),
        ]
        for m in sorted(plan.hazard_models, key=lambda law: -law.failures)
    ]
    sections = [
        Section(
            "Findings", findings, ["Asset", "What", "Since", "#Lost", f"#{plan.currency} a year"]
        ),
        Section(
            f"Work orders, in {plan.currency}",
            orders,
            ["Order", "Date", "Asset", "Job", "#Cost", "#Saving", "Status"],
        ),
        _list("What changed", [change.text for change in plan.changes] or ["Nothing."]),
        _list("Warnings", plan.warnings),
        Section(
            "Energy of the last year on record", steps, ["", f"#{losses and losses.unit}", "#Share"]
        ),
        _list("Policy", [plan.policy.summary]),
        _list("Sizing", [plan.sizing.summary] if plan.sizing else []),
        Section("Power models", models, ["Model", "#Error, % of rating", "Champion"]),
        Section("Hazard models", laws, ["Part", "Basis", "#Failures", "#Shape", "#Scale, days"]),
        _list("Assumed", plan.assumptions),
    ]
    return [section for section in sections if section.rows]


def _title(plan: Plan) -> str:
    return f"{plan.name}{' (simulated data)' if plan.simulated else ''}: plan of {day(plan.as_of)}"


def _inert(text: str) -> Text:
    """Text from files must not steer the terminal."""
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text))


def console_summary(plan: Plan) -> Iterator[Text | Table]:
    yield from map(_inert, (_title(plan), plan.summary))
    for section in _sections(plan):
        rows, more = section.shown()
        yield Text(f"\n{section.title}", style="bold")
        if not section.header:
            yield from (_inert(f"  {text}") for (text,) in rows)
            continue
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
        for name in section.header:
            right = name.startswith("#")
            whole = right or name in ("Order", "Date", "Since", "Status")
            justify: Literal["left", "right"] = "right" if right else "left"
            table.add_column(
                _inert(name.lstrip("#")), justify=justify, no_wrap=whole, overflow="fold"
            )
        for row in rows:
            table.add_row(*map(_inert, row))
        yield table
        if more:
            yield Text(f" {more}")


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#|!])", r"\\\1", " ".join(text.split()))


def markdown_summary(plan: Plan) -> str:
    lines = [f"# {_plain(_title(plan))}", "", _plain(plan.summary)]
    for section in _sections(plan):
        rows, more = section.shown()
        lines += ["", f"## {_plain(section.title)}"]
        if not section.header:
            lines += [f"- {_plain(text)}" for (text,) in rows]
            continue
        header = [name.lstrip("#") for name in section.header]
        table = [f"| {' | '.join(map(_plain, row))} |" for row in (header, *rows)]
        lines += [table[0], "|" + "---|" * len(header), *table[1:], "", more]
    return "\n".join(lines)

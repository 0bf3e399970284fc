"""Tie tonight's jobs to the previous plan's orders and to operators' decisions."""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import count, pairwise

from schemas.decisions import Decision
from schemas.plan.orders import WorkOrder
from schemas.site.planning import PlanningSettings
from tasks.planning.jobs import SHARED_FIELDS, WAITING_DAYS, DueJob, Series, series_of
from tasks.plant.done import DoneWork

_LONGEST_REST_DAYS = 30
_SAME_OCCURRENCE_DAYS = 30
_WORSE_FACTOR = 1.5
"""A rejected finding is raised again once it is this many times as severe."""


@dataclass
class Continuity:
    as_of: date
    settings: PlanningSettings
    previous: Sequence[WorkOrder]
    decisions: Mapping[str, Decision]
    """The standing one on each order."""
    done: DoneWork
    rejected: list[tuple[DueJob, Decision]] = field(default_factory=list)
    """Jobs that `link` put off because of a rejection."""

    @cached_property
    def approved(self) -> dict[str, Decision]:
        return {key: each for key, each in self.decisions.items() if each.verdict == "approve"}

    def link(self, jobs: Iterable[DueJob]) -> list[list[DueJob]]:
        """The occurrences of each job in order, with their ids, earlier dates and decisions."""
        wanted: dict[Series, list[DueJob]] = defaultdict(list)
        for job in sorted(jobs, key=lambda job: job.due):
            wanted[series_of(job)].append(job)
        orders = self._open_orders()
        decided: dict[Series, list[Decision]] = defaultdict(list)
        for decision in self.decisions.values():
            decided[series_of(decision.order)].append(decision)
        renewing = {
            (order.asset, order.component)
            for each in orders.values()
            for order in each
            if order.renews and order.id in self.approved
        }
        used = {order.id for order in self.previous} | set(self.decisions)
        linked = []
        for key in sorted({*wanted, *orders}):
            series = [] if key[-1] == "stand_in" and key[:2] in renewing else wanted[key]
            series = self._honour_rejections(self._rest(_with_intervals(series)), decided[key])
            series = [job for job in series if job.due <= (job.wanted_until or job.due)]
            series = self._inherit(_with_gaps(series), orders[key])
            series = self._honour_deferrals(series, decided[key])
            if series:
                linked.append(self._identify(series, used))
        return linked

    def _open_orders(self) -> dict[Series, list[WorkOrder]]:
        """An approval binds even if it was made while the previous plan was being replaced."""
        approved = {key: each.order for key, each in self.approved.items()}
        orders: dict[Series, list[WorkOrder]] = defaultdict(list)
        known = approved | {order.id: order for order in self.previous}
        for order in sorted(known.values(), key=lambda order: (order.date, order.occurrence)):
            decision = self.decisions.get(order.id)
            if decision and decision.closes:
                continue
            # The order as approved, since a log that closes it once must close it for good.
            if not self.done.fulfils(approved.get(order.id, order)):
                orders[series_of(order)].append(order)
        return orders

    def _rest(self, series: list[DueJob]) -> list[DueJob]:
        """Work that was just done is not asked for again at once."""
        if not series or series[0].origin not in ("policy", "stand_in"):
            return series
        if not (last := self.done.last(job := series[0])):
            return series
        # The policy has not yet seen work dated after the plan, and knows no inspections of ours.
        if last > self.as_of or job.origin != "policy":
            return _put_off(series, 0, last + timedelta(job.interval_days), strictly=True)
        rest = timedelta(min(job.interval_days // 2, _LONGEST_REST_DAYS))
        return _put_off(series, 0, last + rest, strictly=True)

    def _honour_rejections(
        self, series: list[DueJob], decisions: Sequence[Decision]
    ) -> list[DueJob]:
        """A rejected occurrence is skipped: those from it on come one turn later."""
        rejections = [each for each in decisions if each.verdict == "reject"]
        if series and (refusal := _standing_refusal(series[0], rejections)):
            self.rejected.append((series[0], refusal))
            return []
        rejections = [each for each in rejections if each.order.finding_id is None]
        for decision in sorted(rejections, key=lambda each: each.order.date):
            order = decision.order
            skipped = sum(
                other.order.planned_on == order.planned_on
                and other.order.occurrence < order.occurrence
                for other in rejections
            )
            position = order.occurrence - 1 - self.done.times_since(order)
            if position < 0 or (position := max(position - skipped, 0)) >= len(series):
                continue
            whole_turn = order.interval_days <= self.settings.rejection_days
            recurs = whole_turn and order.origin in ("policy", "service")
            wait = timedelta(order.interval_days if recurs else self.settings.rejection_days)
            until = max(order.date, order.planned_on or order.date) + wait
            if series[position].due < until and self.as_of < until:
                self.rejected.append((series[position], decision))
                series = _put_off(series, position, until, strictly=not recurs)
        return series

    def _inherit(self, series: list[DueJob], orders: Sequence[WorkOrder]) -> list[DueJob]:
        """Open orders are the first occurrences, in order. Approved ones outlive their job."""
        series = list(series)
        for position, order in enumerate(orders):
            decision = self.decisions.get(order.id)
            job = series[position] if position < len(series) else None
            if approval := self.approved.get(order.id):
                series[position : position + 1] = [_approved_job(job, order, approval)]
            elif job and job.action == order.action:
                series[position] = replace(
                    job, id=order.id, previous_date=order.date, decision=decision
                )
        return series

    def _honour_deferrals(
        self, series: list[DueJob], decisions: Sequence[Decision]
    ) -> list[DueJob]:
        """A deferral also binds a job that left the plan for a while, or changed its action."""
        for decision in decisions:
            order = decision.order
            if decision.verdict != "defer" or any(job.id == order.id for job in series):
                continue
            position = order.occurrence - 1 - self.done.times_since(order)
            if 0 <= position < len(series) and (decision.day or date.min) > self.as_of:
                job = series[position]
                if job.decision is None:
                    job_id = job.id or (order.id if job.action == order.action else "")
                    series[position] = replace(job, id=job_id, decision=decision)
        return series

    def _identify(self, series: list[DueJob], used: set[str]) -> list[DueJob]:
        """A new id comes from the job and its last doing, so one that returns gets its old id."""
        jobs = []
        for occurrence, job in enumerate(series, start=1):
            last_done = self.done.last(job)
            ids = (_make_id(job, last_done, number) for number in count(occurrence))
            job_id = job.id or next(each for each in ids if each not in used)
            used.add(job_id)
            jobs.append(replace(job, id=job_id, occurrence=occurrence, last_done=last_done))
        return jobs


def _standing_refusal(job: DueJob, rejections: Sequence[Decision]) -> Decision | None:
    """A rejected finding stays quiet unless it gets worse."""
    for decision in rejections:
        order = decision.order
        is_worse = (job.finding_severity or 0) > _WORSE_FACTOR * (order.finding_severity or 0)
        if order.finding_id and order.finding_id == job.finding_id and not is_worse:
            return decision
    return None


def _make_id(job: DueJob, last_done: date | None, number: int) -> str:
    identity = repr((series_of(job), job.action, str(last_done), number))
    return "WO-" + base64.b32encode(hashlib.sha256(identity.encode()).digest()[:5]).decode()


def _with_intervals(series: list[DueJob]) -> list[DueJob]:
    """Where a policy's job recurs within the year, the gaps between them are its interval."""
    if len(series) < 2 or series[0].origin != "policy":
        return series
    gaps = [(later.due - job.due).days for job, later in pairwise(series)]
    return [job.every(gap) for job, gap in zip(series, [*gaps, gaps[-1]], strict=True)]


def _with_gaps(series: list[DueJob]) -> list[DueJob]:
    later = [replace(job, gap_days=(job.due - before.due).days) for before, job in pairwise(series)]
    return series[:1] + later


def _put_off(series: list[DueJob], position: int, until: date, *, strictly: bool) -> list[DueJob]:
    """`strictly`: it may not be brought forward from that day either."""
    job = series[position]
    shift = max(until - job.due, timedelta())
    moved = [replace(each, due=each.due + shift) for each in series[position:]]
    if strictly:
        moved[0] = replace(moved[0], early_days=min(job.early_days, (moved[0].due - until).days))
    return series[:position] + moved


def _approved_job(job: DueJob | None, order: WorkOrder, decision: Decision) -> DueJob:
    """With tonight's figures if the policy still asks for it about then, else as it last stood."""
    day = decision.day or decision.order.date
    if job and job.action == order.action:
        is_near = (job.due - day).days <= max(_SAME_OCCURRENCE_DAYS, job.early_days)
        if is_near or job.origin == "service":
            return replace(job, id=order.id, previous_date=order.date, decision=decision)
    return DueJob(
        **{name: getattr(order, name) for name in SHARED_FIELDS},
        due=order.due or order.date,
        parts_cost=order.cost_parts.parts,
        avoided_cost=order.expected_saving + order.cost,
        delay_cost_per_day=order.waiting_month_cost / WAITING_DAYS,
        failure_chance=order.waiting_month_failure_chance,
        why=f"{decision.by} approved it, though tonight's plan would no longer ask for it",
        gap_days=job.gap_days if job else 0,
        previous_date=order.date,
        decision=decision,
    )

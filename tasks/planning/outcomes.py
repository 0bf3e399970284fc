"""What became of findings: their orders tonight, and how earlier ones turned out."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from schemas.decisions import Decision
from schemas.plan.findings import DetectorRecord, Finding
from schemas.plan.orders import WorkOrder


def with_orders(
    findings: Sequence[Finding], orders: Sequence[WorkOrder], rejected: Collection[str | None]
) -> list[Finding]:
    ids = {order.finding_id: order.id for order in reversed(orders)}
    return [
        each.model_copy(update={"order_id": ids.get(each.id), "rejected": each.id in rejected})
        for each in findings
    ]


def detector_records(standing: Iterable[Decision]) -> list[DetectorRecord]:
    closed: dict[str, list[Decision]] = defaultdict(list)
    for decision in standing:
        if decision.closes and decision.order.finding_kind:
            closed[decision.order.finding_kind].append(decision)
    return [
        DetectorRecord(
            kind=kind,
            completed=sum(each.verdict == "complete" for each in decisions),
            fault_found=sum(each.fault_found is True for each in decisions),
            no_fault_found=sum(each.fault_found is False for each in decisions),
            rejected=sum(each.verdict == "reject" for each in decisions),
        )
        for kind, decisions in sorted(closed.items())
    ]

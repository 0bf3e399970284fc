"""Say in words how a file is read."""

from collections.abc import Iterator

from schemas.wording import some
from tasks.ingest.drafting.dry_run import TableReading
from tasks.ingest.loading.account import layout_lines


def headline(finding: TableReading) -> str:
    part = finding.part
    if part.problem:
        return f"{part.file}: cannot be read"
    if part.kind == "ignore":
        return f"{part.file}: ignored"
    facts = [str(part.kind), f"{part.rows:,} rows"]
    if part.spans:
        facts.append("{:%Y-%m-%d %H:%M} to {:%Y-%m-%d %H:%M} UTC".format(*part.period))
    if assets := sorted({span.spelling for span in part.spans if span.spelling}):
        facts.append(some(assets))
    if finding.energy_mwh is not None:
        facts.append(f"{finding.energy_mwh:,.{1 if finding.energy_mwh >= 100 else 3}f} MWh")
    return f"{part.file}: {', '.join(facts)}"


def details(finding: TableReading) -> Iterator[str]:
    part = finding.part
    if part.form:
        yield f"form: {part.form}"
    if finding.layout:
        yield from layout_lines(part, finding.layout)
    elif part.spans:
        yield f"signals: {', '.join(part.spans[0].signals)}"
    yield from finding.notes
    for reason, count in sorted(finding.set_aside.items()):
        yield f"quarantine: {count:,} × {reason}"
    for note in [*part.doubts, *part.warnings]:
        yield f"CHECK: {note.removeprefix(f'{part.file}: ')}"
    if part.problem:
        yield f"PROBLEM: {part.problem}"

"""Turn how files were read into [[files]] rules that also fit the files still to come."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import PurePosixPath
from zoneinfo import ZoneInfo

import numpy as np

from schemas.site.files import FileRule
from schemas.wording import some
from tasks.ingest.assets.names import WHOLE_PLANT, asset_key, stem_of, without_dates
from tasks.ingest.drafting.dry_run import TableReading
from tasks.ingest.drafting.output import joined, side_by_side
from tasks.ingest.drafting.together import Member
from tasks.ingest.inbox.ledger import is_correction
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.loading.parsing import SKIPPED_HOUR
from tasks.ingest.meaning.layout import FROM_NAME, FROM_PREAMBLE, NAME_DOUBT, Layout
from tasks.ingest.meaning.pins import Question

_LEAST_TELLING_PEAK = 0.15
_WORDS = r"[^\W_]+"


@dataclass
class DraftRule:
    rule: FileRule
    files: list[str]
    unread: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)


Read = tuple[TableReading, Layout]


def draft_rules(findings: list[TableReading]) -> list[DraftRule]:
    """One rule for each layout, or for each asset where only whole file names tell them apart."""
    alike: dict[object, list[Read]] = defaultdict(list)
    for finding in findings:
        if layout := finding.layout:
            alike[finding.layout_key].append((finding, layout))
    not_followed = _zones_not_followed(findings)
    drafts = [draft for group in alike.values() for draft in _rules_of(group, not_followed)]
    # The first rule that fits counts, so the narrower patterns go first.
    return sorted(drafts, key=lambda draft: (-len(draft.rule.match), draft.rule.match))


def _rules_of(group: list[Read], not_followed: set[str]) -> list[DraftRule]:
    """The longest file speaks for the group: a short one may not show its units."""
    finding, layout = max(
        group, key=lambda read: (read[0].peak_share >= _LEAST_TELLING_PEAK, read[0].part.rows)
    )
    names = [each.part.file for each, _ in group]
    doubts = [doubt for doubt in layout.doubts if doubt != NAME_DOUBT]
    orders = {each.rule.date_order for _, each in group} - {None}
    labels = dict.fromkeys(label for _, each in group for label in each.rule.asset_groups)
    settings = {
        "match": pattern_for(names),
        "date_order": orders.pop() if len(orders) == 1 else None,
        "timezone": _standard_time(group, not_followed, doubts),
        "asset_groups": list(labels),
        "end_time": layout.rule.end_time if layout.rule.kind == "events" else None,
    }
    rule = layout.rule.model_copy(update=settings)
    draft = DraftRule(rule, names, finding.unread, doubts, layout.questions)
    is_named = rule.kind not in ("scada", "events") or rule.asset_column or rule.asset_groups
    drafts = [draft] if is_named else _with_assets(draft, group)
    return [*drafts, *_in_other_units(drafts, group, layout)]


def _in_other_units(
    drafts: list[DraftRule], group: list[Read], usual: Layout
) -> Iterator[DraftRule]:
    """A rule of its own for each file whose power is in another unit under the same header."""
    expected = usual.rule.columns.get("power_kw")
    for finding, layout in group:
        own, name = layout.rule.columns.get("power_kw"), finding.part.file
        if not (own and expected) or own.column != expected.column or own.unit == expected.unit:
            continue
        # A night or a calm fits any unit, so it is read like the rest.
        if finding.peak_share < _LEAST_TELLING_PEAK or own.cumulative != expected.cumulative:
            continue
        rule = next(draft.rule for draft in drafts if name in draft.files)
        columns = rule.columns | {"power_kw": own}
        doubt = f"Its power fits the rating in {own.unit}, and the other files' in {expected.unit}."
        yield DraftRule(
            rule.model_copy(update={"match": name, "columns": columns}), [name], doubts=[doubt]
        )


def pattern_for(names: list[str]) -> str:
    """What the names share, with `*` in place of dates, counters and the ending."""
    stems = []
    for name in names:
        path = PurePosixPath(name)
        own = path.name if path.suffix else path.parent.name or path.name
        stems.append(re.sub(r"\d+|[\[\]?]", "*", without_dates(stem_of(own), "*")))
    shared = os.path.commonprefix(stems)  # noqa: RUF071 (these are names, not paths)
    return re.sub(r"[-_. (]*\*([-_. *()]*\*)?", "*", f"{shared}*")


def _zones_not_followed(findings: list[TableReading]) -> set[str]:
    """Rows in the hour that daylight saving skips show a clock that does not follow it.

    Resampling makes such rows too, so the sun has the last word.
    """
    return {
        f.layout.zone
        for f in findings
        if f.layout
        and f.set_aside[SKIPPED_HOUR]
        and not any(output.keeps_noon_in(f.layout.zone) for output in f.outputs.values())
    }


def _standard_time(group: list[Read], not_followed: set[str], doubts: list[str]) -> str | None:
    """A controller's status log runs on the clock of its SCADA."""
    finding, layout = group[0]
    shares_clock = not layout.has_offsets and (layout.rule.kind == "scada" or finding.is_status_log)
    if layout.zone not in not_followed or not (
        shares_clock or any(each.set_aside[SKIPPED_HOUR] for each, _ in group)
    ):
        return None
    zone, year = ZoneInfo(layout.zone), max(each.part.period[1].year for each, _ in group)
    offset = min(zone.utcoffset(datetime(year, month, 1)) or timedelta() for month in (1, 7))
    minutes = abs(offset) // timedelta(minutes=1)
    fixed = f"{'-' if offset < timedelta() else '+'}{minutes // 60:02}:{minutes % 60:02}"
    doubts.append(
        f"The logger's clock does not follow the daylight saving of {layout.zone}, so it is read "
        f"as {f'standard time, {fixed}, though it may be ' if minutes else ''}UTC; "
        "`timezone` settles it."
    )
    return fixed if minutes else "UTC"


def _with_assets(draft: DraftRule, group: list[Read]) -> list[DraftRule]:
    def having(files: list[str] = draft.files, **settings: str | None) -> DraftRule:
        return replace(draft, rule=draft.rule.model_copy(update=settings), files=files)

    sources = {layout.asset_from for _, layout in group}
    if FROM_PREAMBLE in sources or (draft.rule.kind == "events" and sources != {FROM_NAME}):
        return [draft]
    assets = {asset_key(layout.asset): layout.asset for _, layout in group if layout.asset}
    unsure = any(NAME_DOUBT in layout.doubts for _, layout in group)
    at_once = _cover_the_same_time([finding for finding, _ in group])
    if sources == {FROM_NAME} and (
        not unsure or len(assets) == 1 or at_once or draft.rule.kind == "events"
    ):
        if unsure and len(assets) == 1:
            draft.doubts.append(
                "The number in the file's name is taken as a turbine's. If it only counts files, "
                "remove `asset_pattern`."
            )
        words = sorted({re.sub(r"[ _#-]?\d+$", "", name) for name in assets.values()})
        pattern = rf"(?<![a-z])((?:{'|'.join(words)})[ _#-]?\d{{1,3}})(?!\d)"
        return [
            having(asset_pattern=pattern, asset=min(assets.values()) if len(assets) == 1 else None)
        ]
    if not at_once:
        if unsure:
            draft.doubts.append(
                "These files follow each other in time, so they are taken as one asset."
            )
        return [having(asset=WHOLE_PLANT)]
    if telling := _telling_pattern([finding for finding, _ in group]):
        names = some(dict.fromkeys(_found(telling, name) for name in draft.files))
        draft.doubts.append(
            f"{names}, in the files' paths, are taken as assets; `asset_pattern` settles it."
        )
        return [having(asset_pattern=telling)]
    draft.doubts.append("These files cover the same time, so each name is taken as an asset.")
    by_name: dict[str, list[str]] = defaultdict(list)
    for name in draft.files:
        by_name[_lasting_name(name)].append(name)
    return [
        having(files, asset=name, match=_own_pattern(name, files))
        for name, files in by_name.items()
    ]


def _lasting_name(name: str) -> str:
    """The part of a path that stays the same from one delivery to the next."""
    parts = (without_dates(stem_of(part), "*").strip("*-_. ") for part in PurePosixPath(name).parts)
    lasting = [
        re.sub(r"[-_ ]*(\(\d+\)|copy)$", "", part.split("*")[0]).strip("-_. ") for part in parts
    ]
    return "_".join(part for part in lasting if part) or WHOLE_PLANT


def _own_pattern(asset: str, files: list[str]) -> str:
    if "/" in files[0] or not files[0].startswith(asset):
        return re.sub(r"[\[\]]", "?", without_dates(stem_of(files[0]), "*")) + "*"
    return re.sub(r"[\[\]]", "?", asset) + "[!0-9a-z]*"


def members_of(findings: list[TableReading]) -> list[Member]:
    """Files that name no asset are told apart by their lasting names."""
    alike: dict[object, list[tuple[str, TableReading]]] = defaultdict(list)
    for finding in findings:
        for asset in finding.outputs:
            name = _lasting_name(finding.part.file) if asset == WHOLE_PLANT else asset_key(asset)
            alike[finding.layout_key, name].append((asset, finding))
    return [
        Member(
            own[0][0], tuple(f.part.file for _, f in own), joined([f.outputs[a] for a, f in own])
        )
        for own in alike.values()
    ]


def _telling_pattern(findings: list[TableReading]) -> str | None:
    """The folder, or the one word of their names, that tells the assets apart."""
    names = [finding.part.file for finding in findings]
    worded = [re.findall(_WORDS, _lasting_name(name)) for name in names]
    patterns = [rf"([^/]+)(?:/[^/]+){{{depth}}}$" for depth in (1, 2)]
    for words in zip(*worded, strict=False):
        patterns.append(rf"(?<![^\W_])({'|'.join(sorted(set(words)))})(?![^\W_])")
    for pattern in patterns:
        assets = {_found(pattern, name) for name in names}
        if "" not in assets and 1 < len(assets) < len(set(map(_lasting_name, names))):
            within = ([f for f in findings if _found(pattern, f.part.file) == a] for a in assets)
            if not any(map(_cover_the_same_time, within)):
                return pattern
    return None


def _found(pattern: str, name: str) -> str:
    found = re.search(pattern, name, re.IGNORECASE)
    return found[1] if found else ""


def _cover_the_same_time(findings: list[TableReading]) -> bool:
    """Whether files of different names give different energy for nearly the same period."""
    measured = [f for f in findings if f.outputs and not is_correction(f.part.file)]
    for one, other in combinations(measured, 2):
        (start, other_start), (end, other_end) = zip(
            one.part.period, other.part.period, strict=True
        )
        shared = min(end, other_end) - max(start, other_start)
        if (
            shared > 0.5 * min(end - start, other_end - other_start)
            and _lasting_name(one.part.file) != _lasting_name(other.part.file)
            and _disagree(one, other)
        ):
            return True
    return False


def _disagree(one: TableReading, other: TableReading) -> bool:
    outputs = [next(iter(finding.outputs.values())) for finding in (one, other)]
    first, second = side_by_side(outputs, outputs[0])
    producing = (np.fmax(first, second) > 0) & np.isfinite(first + second)
    differs = ~np.isclose(first[producing], second[producing], rtol=1e-3)
    return bool(2 * differs.sum() > producing.sum())


def time_setting(columns: str | list[str] | None) -> str | list[str] | None:
    names = as_list(columns)
    return names[0] if len(names) == 1 else names or None

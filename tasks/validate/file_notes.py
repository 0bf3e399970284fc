"""What an operator should know about how the site's files were read."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from datetime import datetime

from schemas.base import Note
from schemas.plan.data import Asset
from schemas.wording import counted, some
from tasks.context import SiteRun
from tasks.ingest.assets.names import WHOLE_PLANT
from tasks.ingest.inbox.ledger import FileTable
from tasks.ingest.inbox.listing import Listing
from tasks.ingest.inbox.rules import rule_for
from tasks.ingest.loading.parsing import A_TOTAL, SKIPPED_HOUR
from tasks.ingest.screening.quality import UNIT_CHANGE
from tasks.ingest.weather.reading import NOMINAL_YEAR

_MOST_NOTES = 10
_MOST_OF_A_LAYOUT = 3
_REMEDIES = {
    SKIPPED_HOUR: (
        "If the logger ignores daylight saving, set a fixed `timezone` in its rule, "
        'such as "+01:00".',
        "files.timezone",
    ),
    UNIT_CHANGE: (
        "Give the column `unit_changes`, or the file a rule with its own `unit`.",
        "files.columns",
    ),
}


def faults(parts: list[FileTable], listing: Listing) -> Iterator[Note]:
    problems = ((tuple(part.headers), part.problem) for part in parts if part.problem)
    yield from _some_of_each("file_unreadable", problems)
    yield from _some_of_each("file_waiting", (((), text) for text in listing.waiting.values()))
    warnings = ((tuple(part.headers), text) for part in parts for text in part.warnings)
    yield from _some_of_each("file_suspect", warnings)


def _some_of_each(code: str, sentences: Iterable[tuple[Hashable, str]]) -> Iterator[Note]:
    """A feed's daily files share their faults, and must not crowd out another layout's."""
    by_layout: dict[Hashable, list[str]] = defaultdict(list)
    for layout, text in sentences:
        by_layout[layout].append(text)
    told = [text for texts in by_layout.values() for text in texts[:_MOST_OF_A_LAYOUT]]
    return _capped(code, told, sum(map(len, by_layout.values())))


def _capped(code: str, texts: list[str], total: int) -> Iterator[Note]:
    yield from (Note(code=code, text=text, setting="files") for text in texts[:_MOST_NOTES])
    if more := total - len(texts[:_MOST_NOTES]):
        text = f"`wattkeep site check` has {counted(more, 'more such note')} on the files."
        yield Note(code=code, text=text)


def guesses(parts: list[FileTable]) -> Iterator[Note]:
    files: dict[str, list[str]] = defaultdict(list)
    for part in parts:
        for doubt in part.doubts:
            files[doubt].append(part.file)
    texts = [
        f"{first}: {doubt}" + f" The same holds for {counted(len(rest), 'more file')}." * bool(rest)
        for doubt, (first, *rest) in files.items()
    ]
    return _capped("file_guess", texts, len(texts))


def quarantined(
    counts: list[tuple[str, str, int]], parts: list[FileTable], run: SiteRun
) -> list[Note]:
    by_file = {part.file: part for part in parts}
    worst: dict[str, Note] = {}
    for file, reason, values in counts:
        part = by_file[file]
        # Whoever overrides a file's offsets has already said which clock it follows.
        if reason == SKIPPED_HOUR and rule_for(run.config, file, part.headers).ignore_offsets:
            continue
        if reason in _REMEDIES or (reason != A_TOTAL and values >= max(10, 0.05 * part.rows)):
            remedy, setting = _REMEDIES.get(reason, ("The `quarantine` view lists them.", None))
            text = f"{file}: {values:,} values are in quarantine ({reason}). {remedy}"
            worst.setdefault(reason, Note(code="quarantined", text=text, setting=setting))
    return list(worst.values())[:_MOST_NOTES]


def overruled(rows: dict[str, int]) -> Iterator[Note]:
    if rows:
        yield Note(
            code="rows_overruled",
            text=f"{sum(rows.values()):,} rows of {some(list(rows))} differ from other rows "
            "of the same asset and time, and lose to the later row, or the newer file. "
            "To choose, put `corrected` in a file's name or set `priority` in its [[files]] rule; "
            "set `asset` or `asset_column` if they describe different assets.",
            setting="files.priority",
        )


def whole_plant(assets: list[Asset], parts: list[FileTable], run: SiteRun) -> Iterator[Note]:
    metered = [asset.id for asset in assets if asset.has_scada]
    if WHOLE_PLANT in metered and len(metered) > 1 and WHOLE_PLANT not in run.config.assets:
        files = [p.file for p in parts if any(span.asset == WHOLE_PLANT for span in p.spans)]
        yield Note(
            code="unnamed_asset",
            text=f"No asset is named in {some(files)}, so `{WHOLE_PLANT}` counts as one more "
            'asset. Set `asset` in its [[files]] rule, or `kind = "ignore"` if it is the others\' '
            "total.",
            setting="files.asset",
        )


def planned_load(parts: list[FileTable], ahead_from: datetime | None) -> Iterator[Note]:
    demand = [part for part in parts if any(span.table == "demand" for span in part.spans)]
    if ahead_from is not None:
        yield Note(
            code="planned_load",
            text=f"Nothing is measured before the plan's date, so the demand that starts on "
            f"{ahead_from:%Y-%m-%d} is taken as planned, for every year. "
            '`series = "typical"` in its [[files]] rule keeps it so.',
            setting="files.series",
        )
    elif typical := [part for part in demand if part.typical]:
        listed = any(abs(part.period[0].year - NOMINAL_YEAR) <= 1 for part in typical)
        start = " A list without times starts on Monday 1 January at 00:00, standard time." * listed
        mixed = (
            ' It counts as an old year beside the measured demand; `kind = "ignore"` drops either.'
        )
        yield Note(
            code="planned_load",
            text=f"The demand in {some([part.file for part in typical])} is taken as that of any "
            f"year, and is stored under past dates.{start}{mixed * (len(typical) < len(demand))}",
            setting="files.series",
        )


def absent(paths: list[str]) -> Iterator[Note]:
    if paths:
        names = some([path.removeprefix("inbox/") for path in sorted(paths)])
        yield Note(
            code="files_absent",
            text=f"Rows of files that were removed or overwritten stay as they were read "
            f"({names}); `wattkeep rebuild` drops them.",
        )

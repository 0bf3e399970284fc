"""What is published beside a plan for its pages. It is no public format, and may be absent."""

from datetime import date, datetime
from typing import Literal

from schemas.base import Record

SeriesTable = Literal["daily", "curves", "temperatures", "timeline", "coverage"]
"""The first three are the latest rows of the findings' artifacts of those names.

`timeline`: by `asset` and `lane` (`stop`, `warning`, `limit` or `work`), the local `start` and
`end`, `text` and `lost_kwh`. `total` counts the lane's rows before the shortest were left out.
`coverage`: by `table`, `asset` and UTC `day`, the `share_pct` of the day that has a value.
"""

RECENT_DAYS = 30


class RecentEnergy(Record):
    """One asset on the site's last days on record, without the days that it has no data for."""

    asset: str
    produced_kwh: float
    expected_kwh: float


class FileReading(Record):
    file: str
    form: str
    first: datetime | None
    last: datetime | None
    lines: list[str]
    """How its times, assets and columns were read."""
    doubts: list[str]


class SeriesIndex(Record):
    recent_until: date | None = None
    recent: list[RecentEnergy] = []
    files: list[FileReading] = []
    """Of the files that the plan lists."""
    has_open_meteo: bool = False

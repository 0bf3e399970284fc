"""What each source has given so far. It is written after the files, so a kill only repeats work."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from schemas.site.sources import SourceSettings
from schemas.workspace import SitePaths
from tasks.digests import digest
from warehouse.atomic import write_atomically

TimeForm = Literal["naive", "zoned", "text"]


class Memory(BaseModel):
    asked: str
    """A digest of what the source is asked for. If that changes, all is fetched again."""
    stamps: dict[str, str] = {}
    """Each file's size and time or tag, by its name."""
    newest: datetime | None = None
    """A query's watermark."""
    time_form: TimeForm = "naive"


def recall(site: SitePaths, source: SourceSettings) -> Memory:
    asked = digest(source.query, source.time_column, source.key, source.since)
    try:
        memory = Memory.model_validate_json((site.sources / f"{source.folder}.json").read_bytes())
    except (FileNotFoundError, ValueError):
        return Memory(asked=asked)
    return memory if memory.asked == asked else Memory(asked=asked)


def remember(site: SitePaths, source: SourceSettings, memory: Memory) -> None:
    write_atomically(site.sources / f"{source.folder}.json", memory.model_dump_json(indent=1))

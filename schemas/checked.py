"""Kinds of setting that both `site.toml` and `wattkeep.toml` use."""

import re
from typing import Annotated, Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from schemas.base import Settings


def _known_zone(name: str, examples: str = "Europe/London or UTC") -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; use a name such as {examples}") from None
    return name


def _zone_or_offset(name: str) -> str:
    is_offset = re.fullmatch(r"[+-](0\d|1[0-4]):[0-5]\d", name)
    return name if is_offset else _known_zone(name, "Europe/London, UTC or +01:00")


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("write a full address that starts with http:// or https://")
    return url


def _without_query(url: str) -> str:
    if urlsplit(url).query:
        raise ValueError("give an address that has no `?`")
    return url.rstrip("/")


TimeZoneName = Annotated[str, AfterValidator(_known_zone)]
ZoneOrOffset = Annotated[str, AfterValidator(_zone_or_offset)]
Url = Annotated[str, AfterValidator(_web_address)]
BaseUrl = Annotated[Url, AfterValidator(_without_query)]


class Secret(Settings):
    """Where a password or key is kept. Settings files are copied, so it never stands in one."""

    variable: str | None = Field(None, pattern="^[A-Za-z_][A-Za-z0-9_]*$")
    """The environment variable that holds it."""
    block: str | None = Field(None, pattern="^[a-z0-9-]+$")
    """The name of the Prefect `Secret` block that holds it."""

    @model_validator(mode="before")
    @classmethod
    def _named_only(cls, given: Any) -> Any:
        if not isinstance(given, dict) or len(given) != 1:
            raise ValueError(
                'say where it is kept, as { variable = "NAME" } or { block = "name" }; '
                "this file is copied into plans and backups"
            )
        return given

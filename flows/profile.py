"""The user's active Prefect profile, read without Prefect, whose import fixes its settings."""

import os
from dataclasses import dataclass
from pathlib import Path

from schemas.errors import ConfigError
from schemas.toml import read_toml


@dataclass(frozen=True)
class Profile:
    name: str
    file: Path
    api_url: str | None


def active_profile() -> Profile | None:
    home = os.environ.get("PREFECT_HOME") or "~/.prefect"
    # Unlike Path's, this bears with a user who has no home.
    file = os.path.expanduser(os.environ.get("PREFECT_PROFILES_PATH") or f"{home}/profiles.toml")  # noqa: PTH111
    if not os.access(file, os.R_OK):
        return None
    content = read_toml(Path(file))
    chosen, profiles = os.environ.get("PREFECT_PROFILE"), content.get("profiles", {})
    if chosen and chosen not in profiles:
        raise ConfigError(f"{file}: has no profile {chosen!r}. Mend or unset PREFECT_PROFILE.")
    name = chosen or content.get("active")
    if name not in profiles:
        return None
    return Profile(str(name), Path(file), profiles[name].get("PREFECT_API_URL"))

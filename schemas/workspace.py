"""Where things lie in a workspace."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from schemas.errors import ConfigError
from schemas.site import SiteConfig
from schemas.toml import load_settings

_SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


def safe_name(name: str, what: str = "site id") -> str:
    """Names become file names, so none may lead out of the workspace."""
    if not _SAFE_NAME.fullmatch(name):
        raise ConfigError(
            f"{name!r} is not a valid {what}. Use up to 64 letters, digits, `-` and `_`, "
            "starting with a letter or digit."
        )
    return name


@dataclass(frozen=True)
class SitePaths:
    root: Path
    id: str

    def __post_init__(self) -> None:
        safe_name(self.id)

    @property
    def folder(self) -> Path:
        return self.root / "sites" / self.id

    @property
    def config_file(self) -> Path:
        return self.folder / "site.toml"

    @property
    def inbox(self) -> Path:
        return self.folder / "inbox"

    @property
    def fetched(self) -> Path:
        """Replies of weather services, kept as inputs beside the inbox."""
        return self.folder / "fetched"

    @property
    def sources(self) -> Path:
        """What each source has given so far."""
        return self.folder / "sources"

    @property
    def replaced(self) -> Path:
        """Earlier versions of the files that sources have changed, for `plan reproduce`."""
        return self.folder / "replaced"

    @property
    def arrivals(self) -> Path:
        """The order in which files arrived. Kept beside them, since a rebuild needs it."""
        return self.folder / "arrivals.json"

    @property
    def warehouse(self) -> Path:
        return self.root / "data" / f"{self.id}.duckdb"

    @property
    def decisions(self) -> Path:
        return self.root / "decisions" / f"{self.id}.sqlite"

    @property
    def artifacts(self) -> Path:
        return self.root / "models" / self.id

    @property
    def published(self) -> Path:
        return self.root / "published" / self.id

    @property
    def state(self) -> Path:
        """The lock, the last run's outcome and cached stage results. Safe to delete."""
        return self.root / ".wattkeep" / "sites" / self.id

    def require(self) -> None:
        if not self.config_file.exists():
            known = ", ".join(Workspace(self.root).site_ids()) or "none"
            raise ConfigError(
                f"{self.config_file}: no such site (known: {known}). "
                f"Create it with `wattkeep site add {self.id}`."
            )

    def load_config(self) -> SiteConfig:
        self.require()
        return load_settings(self.config_file, SiteConfig)


@dataclass(frozen=True)
class Workspace:
    root: Path

    @property
    def config_file(self) -> Path:
        return self.root / "wattkeep.toml"

    @property
    def users_file(self) -> Path:
        return self.root / "users.json"

    @property
    def state(self) -> Path:
        return self.root / ".wattkeep"

    def site(self, site_id: str) -> SitePaths:
        return SitePaths(self.root, site_id)

    def site_ids(self) -> list[str]:
        # Plain strings, since the fleet page asks on every request and paths are slow to build.
        folder = f"{self.root}/sites"
        names = os.listdir(folder) if os.access(folder, os.F_OK) else []  # noqa: PTH208
        return sorted(
            name
            for name in names
            if _SAFE_NAME.fullmatch(name) and os.access(f"{folder}/{name}/site.toml", os.F_OK)
        )

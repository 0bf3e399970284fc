"""Fetch or try a source of any kind, and turn its library's errors into ours, without secrets."""

import errno
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from schemas.errors import DataError, TransientError, WattkeepError
from schemas.site.sources import SourceSettings
from schemas.workspace import SitePaths
from tasks.secrets import Secrets

_EXTRAS = {"paramiko": "sftp", "s3fs": "s3", "psycopg": "postgres"}


def fetch_source(
    site: SitePaths, source: SourceSettings, secrets: Secrets, progress: Callable[[str], None]
) -> list[str]:
    """Returns warnings. The caller holds the site's lock."""
    clauses = _reported(source, secrets, lambda kind: kind.fetch(site, source, secrets, progress))
    return [f"Source {source.folder}: {clause}." for clause in clauses]


def try_source(site: SitePaths, source: SourceSettings, secrets: Secrets) -> str:
    """What it has to offer, in a sentence. Nothing is stored."""
    offer = _reported(source, secrets, lambda kind: kind.attempt(site, source, secrets))
    return f"Source {source.folder}: {offer}."


def _reported(source: SourceSettings, secrets: Secrets, call: Callable[[ModuleType], Any]) -> Any:
    try:
        # Imported late, so that a site pays only for the libraries of its own sources.
        return call(import_module(".queries" if source.kind == "query" else ".files", __package__))
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOSPC:
            raise
        kind, text = _explained(source, secrets, error)
    # Out here it has no link to the library's error, which may hold a password.
    raise kind(f"Source {source.folder} failed. {text}")


def _explained(
    source: SourceSettings, secrets: Secrets, error: Exception
) -> tuple[type[WattkeepError], str]:
    if isinstance(error, WattkeepError):
        return type(error), str(error)
    if isinstance(error, ImportError):
        module = str(error.name).partition(".")[0]
        wanted = f'".[{_EXTRAS[module]}]" in the clone' if module in _EXTRAS else module
        return DataError, f"Its driver is missing. Run pip install {wanted}."
    reason = secrets.reason(error)
    if isinstance(error, PermissionError) or type(error).__name__ == "NoCredentialsError":
        return (
            DataError,
            f"Access was refused ({reason}). Check `user`, `password` and their rights.",
        )
    if isinstance(error, FileNotFoundError | NotADirectoryError):  # A share may be unmounted.
        return TransientError, f"Its folder is not there ({reason}). Check `url`."
    if source.kind == "query":
        from warehouse.outside import may_pass

        if not may_pass(error):
            return DataError, f"The database refused ({reason}). Check its `[[sources]]` table."
    return TransientError, f"It is down, or the connection broke ({reason})."

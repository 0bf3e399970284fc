"""Where each night's files and rows are fetched from."""

import re
from collections import Counter
from datetime import date
from itertools import takewhile
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from schemas.base import Settings
from schemas.checked import BaseUrl, Secret

SourceKind = Literal["file", "sftp", "s3", "query"]

_KEYS_OF: dict[SourceKind, set[str]] = {
    "file": set(),
    "sftp": {"user", "password", "key_file", "host_key", "timeout_s"},
    "s3": {"user", "password", "endpoint_url", "timeout_s"},
    "query": {
        "user",
        "password",
        "timeout_s",
        "query",
        "time_column",
        "key",
        "since",
        "overlap_days",
    },
}
_HOLDS_SECRET = re.compile(
    r"://[^/:@]*:.*@|[?&;](\w*(pass\w*|pwd|secret\w*|token|key)|odbc_connect)=(?!/)", re.IGNORECASE
)
_HOST_KEY = r"SHA256:[A-Za-z0-9+/]{43}=?|(ssh|ecdsa)-\S+ [A-Za-z0-9+/]+=*( .*)?"


class SourceSettings(Settings):
    """Files or rows that each run fetches into a folder of the inbox."""

    url: str
    """`file://`, `sftp://` or `s3://` with a folder or a pattern, such as
    `sftp://scada.example/exports/*.csv`; or a database's SQLAlchemy address, with `query`."""
    name: str | None = Field(None, pattern="^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")
    """Its folder in the inbox. Unset: from the last folder or the database in `url`."""
    user: str | None = None
    """The name to sign in with, or S3's access key id. Unset: from `url`, or AWS's settings."""
    password: Secret | None = None
    """The password, the passphrase of `key_file`, or S3's secret key."""
    key_file: str | None = None
    """SFTP: a private key. With no password either, the agent and `~/.ssh` are tried."""
    host_key: str | None = None
    """SFTP: the server's public key or `SHA256:` fingerprint. Unset: from `~/.ssh/known_hosts`."""
    endpoint_url: BaseUrl | None = None
    """S3: the address of a store other than Amazon's."""
    timeout_s: float = Field(60, gt=0, le=3600)
    """How long a server may stay silent."""
    query: str | None = Field(None, min_length=1)
    """A SELECT. It is limited to new rows, by `:since` where it has that and else from outside."""
    time_column: str = "time"
    """The query's column that tells new rows from old. For records that get edited, the time of
    the last change."""
    key: list[str] = []
    """Columns that identify a record, such as a work order's number. A record that comes again
    replaces the one before. Set it for logs; all rows then share one file."""
    since: date | None = None
    """The first day to fetch. Unset: all that there is."""
    overlap_days: int = Field(3, ge=0, le=3660)
    """Days before the newest row that are fetched again, for late rows and corrections."""

    @property
    def kind(self) -> SourceKind:
        scheme = self.url.partition("://")[0]
        return next((kind for kind in _KEYS_OF if kind == scheme), "query")

    @property
    def folder(self) -> str:
        parts = self.url.partition("://")[2].split("/")
        if self.kind != "query":
            folders = list(takewhile(lambda part: not re.search(r"[*?\[]", part), parts))
            parts = folders[:-1] if folders == parts and "." in parts[-1] else folders
        last = next(filter(None, reversed(parts)), "").partition("?")[0].rpartition("@")[2]
        return self.name or "-".join(re.findall("[A-Za-z0-9_]+", last))[:64] or self.kind

    @field_validator("url")
    @classmethod
    def _address_without_secret(cls, url: str) -> str:
        """No message repeats it, in case it holds one."""
        if not re.match(r"[a-z][a-z0-9_+]*://.", url) or re.match("(https?|ftps?|ssh):", url):
            raise ValueError(
                "start it with file://, sftp://, s3:// or a database, as postgresql://"
            )
        if _HOLDS_SECRET.search(url):
            raise ValueError(
                "it holds a password, and this file is copied into plans and backups; take it out "
                'and add password = { variable = "NAME" }'
            )
        if url.startswith("sftp:") and not re.match(
            r"sftp://([^/]+@)?(\[[^/]+\]|[^/:@]+)(:\d{1,5})?/", url
        ):
            raise ValueError("write it as sftp://user@host:port/folder/*.csv")
        if url.startswith("sftp:"):
            _ = urlsplit(url).port  # Raises if it is out of range.
        return url

    @field_validator("host_key")
    @classmethod
    def _public_key(cls, key: str | None) -> str | None:
        if key and not re.fullmatch(_HOST_KEY, key.strip()):
            raise ValueError('write it as "ssh-ed25519 AAAA…" or "SHA256:…"')
        return key and key.strip()

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        given = {
            name
            for name in self.model_fields_set
            if getattr(self, name) != type(self).model_fields[name].default
        }
        if foreign := sorted(given - {"url", "name"} - _KEYS_OF[self.kind]):
            raise ValueError(f"`{foreign[0]}` has no effect on this kind of `url`; remove it")
        if self.kind == "query" and not self.query:
            raise ValueError("a database needs a `query`")
        if self.kind == "s3" and bool(self.user) != bool(self.password):
            raise ValueError("give both `user` (the access key id) and `password`, or neither")
        return self


def _own_folders(sources: list[SourceSettings]) -> list[SourceSettings]:
    for folder, count in Counter(source.folder.lower() for source in sources).items():
        if count > 1:
            raise ValueError(
                f"{count} sources would share the folder {folder!r}; give each a `name`"
            )
    return sources


Sources = Annotated[list[SourceSettings], AfterValidator(_own_folders)]

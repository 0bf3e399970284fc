"""fsspec's SFTP, but only to a server whose key is known. By itself it trusts any."""

import base64
import hashlib
import logging
import os
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

from schemas.errors import ConfigError
from schemas.site.sources import SourceSettings

# It logs a traceback for every broken connection, and we report those ourselves.
logging.getLogger("paramiko").setLevel(logging.CRITICAL)


def _fingerprint(key: paramiko.PKey) -> str:
    return "SHA256:" + base64.b64encode(hashlib.sha256(key.asbytes()).digest()).decode().rstrip("=")


def _untrusted(key: paramiko.PKey, what: str) -> ConfigError:
    return ConfigError(
        f"Its host key is {what}, so no password was sent. If the server's owner confirms it, set "
        f'`host_key = "{_fingerprint(key)}"`.'
    )


class _OnlyThisKey(paramiko.MissingHostKeyPolicy):
    def __init__(self, fingerprint: str | None) -> None:
        self.fingerprint = fingerprint and fingerprint.rstrip("=")

    def missing_host_key(self, client: Any, hostname: str, key: paramiko.PKey) -> None:
        if _fingerprint(key) != self.fingerprint:
            raise _untrusted(key, "not the one in `host_key`" if self.fingerprint else "unknown")


class CheckedSftp(SFTPFileSystem):
    cachable = False

    def __init__(self, source: SourceSettings, key_file: str | None, password: str | None) -> None:
        address = urlsplit("/".join(source.url.split("/")[:3]))
        self.host_key, self.timeout_s = source.host_key, source.timeout_s
        waits = ("timeout", "banner_timeout", "auth_timeout", "channel_timeout")
        super().__init__(
            address.hostname,
            port=address.port or 22,
            username=source.user or unquote(address.username or "") or None,
            key_filename=key_file,
            **{"passphrase" if key_file else "password": password},
            **dict.fromkeys(("allow_agent", "look_for_keys"), not (key_file or password)),
            **dict.fromkeys(waits, source.timeout_s),
        )

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        """Ours are plain paths, in which `?` and `#` start no query."""
        return path

    def _connect(self) -> None:
        self.client, port = paramiko.SSHClient(), self.ssh_kwargs["port"]
        self.client.set_missing_host_key_policy(_OnlyThisKey(self.host_key))
        if not self.host_key:
            with suppress(OSError):
                self.client.load_system_host_keys(os.path.expanduser("~/.ssh/known_hosts"))  # noqa: PTH111
        elif " " in self.host_key:  # As a known key, it also settles which kind the server shows.
            kind, content = self.host_key.split()[:2]
            key = paramiko.PKey.from_type_string(kind, base64.b64decode(content))
            name = self.host if port == 22 else f"[{self.host}]:{port}"
            self.client.get_host_keys().add(name, kind, key)
        try:
            self.client.connect(self.host, **self.ssh_kwargs)
            self.ftp = self.client.open_sftp()
        except BaseException as error:
            self.client.close()
            if isinstance(error, paramiko.BadHostKeyException):
                raise _untrusted(error.key, "not the one on record") from None
            if isinstance(error, paramiko.AuthenticationException):
                raise PermissionError("it did not accept the user, password or key") from None
            raise
        self.ftp.get_channel().settimeout(self.timeout_s)

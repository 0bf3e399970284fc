"""`wattkeep.toml`: when and where the sites of a workspace run."""

import re
from datetime import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, model_validator

from schemas.base import Settings
from schemas.checked import Secret, TimeZoneName, Url
from schemas.errors import ConfigError
from schemas.toml import parse_settings, read_toml
from schemas.workspace import Workspace

FORMAT_VERSION = 1
LOOPBACK_HOSTS = ("127.0.0.1", "localhost", "::1")


def _valid_cron(expression: str) -> str:
    try:
        if len(expression.split()) != 5:
            raise CronSimError("it needs five fields")
        next(CronSim(expression, datetime(2000, 1, 1)))
    except (CronSimError, StopIteration) as error:
        raise ValueError(
            f"{expression!r} is not a schedule ({error}); 02:00 every night is '0 2 * * *'"
        ) from None
    return expression


class ScheduleSettings(Settings):
    """When `wattkeep serve` runs the sites."""

    cron: Annotated[str, AfterValidator(_valid_cron)] = "0 2 * * *"
    """Minute, hour, day of month, month and day of week, read as Debian's cron reads them."""
    timezone: TimeZoneName = "UTC"
    """The zone that `cron` is read in."""

    def next_after(self, moment: datetime) -> datetime:
        return next(CronSim(self.cron, moment.astimezone(ZoneInfo(self.timezone))))


class ServerSettings(Settings):
    """The dashboard and the Prefect server."""

    host: str = "127.0.0.1"
    """The dashboard's address. Any but loopback requires sign-in."""
    port: int = Field(8050, ge=1, le=65535)
    """The dashboard's port."""
    public_hosts: list[str] = []
    """Further names by which people reach the dashboard, as through a proxy. Requires sign-in."""
    prefect_api_url: Url | None = None
    """An existing Prefect server. Unset: `PREFECT_API_URL`, else that of the active Prefect
    profile, else one is started on loopback."""


class RunnerSettings(Settings):
    """Where sites run."""

    workers: int | None = Field(None, ge=1)
    """Sites that run at once on this machine. Unset: as many as cores and memory allow."""
    dask_address: str | None = None
    """A Dask scheduler, such as `tcp://127.0.0.1:8786`, to run sites on instead."""
    stage_timeout_minutes: float = Field(60, gt=0)
    """A stage that takes longer fails its site. It has no effect on Windows."""

    @model_validator(mode="after")
    def _one_runner(self) -> Self:
        if self.workers and self.dask_address:
            raise ValueError("`workers` has no effect on Dask; remove it or `dask_address`")
        return self


class RetentionSettings(Settings):
    """What is deleted. Inbox files, records and decisions never are."""

    keep_plans: int | None = Field(None, ge=1)
    """Newest plans to keep per site, with the plans and models they need. Unset: all."""
    keep_history_days: int = Field(90, ge=1, le=36_500)
    """Days for which Wattkeep's own Prefect server keeps a flow run, its logs and artifacts."""


class WebhookSettings(Settings):
    """Who is told of a changed plan, a new finding or a failed run."""

    url: Url | None = None
    """Receives a JSON POST. Unset: nothing is sent."""
    secret_url: Secret | None = None
    """In place of `url`, for an address that is itself the key, as those of chats are."""
    format: Literal["json", "slack", "teams"] | None = None
    """What the receiver can show. Unset: by the address's host, else `json`."""

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url and self.secret_url) or (self.format and not (self.url or self.secret_url)):
            raise ValueError("give either `url` or `secret_url`")
        return self


def _mail_address(address: str) -> str:
    if not re.fullmatch(r"([^<>\r\n]*<)?[^@\s<>,]+@[^@\s<>,]+>?", address):
        raise ValueError(f"{address!r} is not one e-mail address")
    return address


MailAddress = Annotated[str, AfterValidator(_mail_address)]


class EmailSettings(Settings):
    """Who gets e-mail about new findings and failed nights."""

    host: str = Field(min_length=1)
    """The SMTP server."""
    port: int | None = Field(None, ge=1, le=65535)
    """Unset: 587 for `starttls`, 465 for `tls`, 25 for `none`."""
    security: Literal["starttls", "tls", "none"] = "starttls"
    """How the connection is encrypted. The server's certificate is checked."""
    user: str | None = None
    """The name to sign in with."""
    password: Secret | None = None
    """That user's password."""
    sender: MailAddress
    """The address that messages come from."""
    to: list[MailAddress] = Field(min_length=1)
    """The addresses that they go to."""

    @model_validator(mode="after")
    def _safe_sign_in(self) -> Self:
        if bool(self.user) != bool(self.password):
            raise ValueError("give both `user` and `password`, or neither")
        if self.password and self.security == "none" and self.host not in LOOPBACK_HOSTS:
            raise ValueError('a password needs `security = "starttls"` or `"tls"`')
        return self


class WorkspaceConfig(Settings):
    """A workspace. Every key is optional."""

    format_version: int = FORMAT_VERSION
    """The layout of the workspace's files. Leave it as it is."""
    schedule: ScheduleSettings = ScheduleSettings()
    server: ServerSettings = ServerSettings()
    runner: RunnerSettings = RunnerSettings()
    retention: RetentionSettings = RetentionSettings()
    webhook: WebhookSettings = WebhookSettings()
    email: EmailSettings | None = None


def load_workspace_config(workspace: Workspace) -> WorkspaceConfig:
    path = workspace.config_file
    values = read_toml(path) if path.exists() else {}
    # Checked first, since a newer workspace also has keys that this version does not know.
    version = values.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ConfigError(
            f"{path}: has format {version}, from a newer Wattkeep; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade Wattkeep."
        )
    return parse_settings(values, WorkspaceConfig, str(path))

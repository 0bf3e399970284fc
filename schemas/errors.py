"""Errors that a user can mend. Their text names the file, the place and the remedy."""


class WattkeepError(Exception):
    """Shown as a message, never as a traceback."""

    exit_code = 1


class ConfigError(WattkeepError):
    """A wrong call or a wrong setting."""

    exit_code = 2


class DataError(WattkeepError):
    """A file that cannot be read, or data that cannot support a plan."""


class TransientError(WattkeepError):
    """A fault that may pass, such as a service that is down. The only kind that is retried."""

    wait_s: float | None = None
    """Set where a service has said when to come back, so that trying sooner is of no use."""

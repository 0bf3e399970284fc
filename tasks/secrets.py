"""Look up passwords and keys, and keep them out of messages."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import quote, quote_plus

from schemas.checked import Secret
from schemas.errors import ConfigError

BlockReader = Callable[[str], str]
"""The value of a Prefect `Secret` block, by its name. A flow supplies it."""


def no_blocks(name: str) -> str:
    raise ConfigError(f"The Prefect block {name!r} can be read only in a run of the flow.")


@dataclass
class Secrets:
    read_block: BlockReader = no_blocks
    _revealed: set[str] = field(default_factory=set, repr=False)

    def reveal(self, secret: Secret) -> str:
        if secret.block:
            value = self.read_block(secret.block)
        elif not (value := os.environ.get(secret.variable or "", "")):
            raise ConfigError(f"The environment variable {secret.variable} is not set. Set it.")
        self._revealed |= {value, quote(value, safe=""), quote_plus(value)}
        return value

    def reason(self, error: BaseException) -> str:
        """A library's error in one line, without what has been revealed."""
        text = str(getattr(error, "orig", None) or error)
        for value in sorted(filter(None, self._revealed), key=len, reverse=True):
            text = text.replace(value, "…")
        return " ".join(text.strip().partition("\n")[0].split())[:300].rstrip(".") or (
            type(error).__name__
        )

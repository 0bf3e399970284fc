"""Digests that tell whether inputs, settings or the code have changed."""

import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from schemas.site import SiteConfig

_COMPUTING_PACKAGES = ("tasks", "warehouse", "schemas")


def digest(*values: Any) -> str:
    text = json.dumps(to_jsonable_python(values), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def settings_digest(config: SiteConfig, leave_out: frozenset[str] = frozenset()) -> str:
    """Setting a key to its default counts as a change, since the plan no longer assumes it."""
    return digest(config.model_dump(mode="json", exclude_unset=True, exclude=set(leave_out)))


@functools.cache
def code_hash() -> str:
    """Two installs can share a version number and still compute different plans."""
    root = Path(__file__).parents[1]
    sources = [path for name in _COMPUTING_PACKAGES for path in (root / name).rglob("*.py")]
    return digest(sorted(path.read_text(encoding="utf-8") for path in sources))[:16]

"""Base classes and small types that every schema shares."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

Technology = Literal["wind", "pv"]
Basis = Literal["fitted", "blended", "assumed"]
Access = Literal["ground", "climb", "lift"]

DAYS_PER_YEAR = 365.25


class Settings(BaseModel):
    """A table of a TOML file. Field docstrings become the config reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )


class Record(BaseModel):
    """A part of a plan. Field docstrings become the published JSON schema."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)


class Estimate(Record):
    """A value with its 90% interval."""

    value: float
    low: float
    high: float


class Note(Record):
    """A warning or an assumption. Programs go by its code, never by its text."""

    code: str
    """Its kind, such as `stale_data`. It stays the same from release to release."""
    text: str
    """Full sentences, which name the setting."""
    setting: str | None = None
    """The key of `site.toml` that settles it, such as `wind.hub_height_m`."""

    @classmethod
    def settled_by(cls, setting: str, code: str, clause: str) -> Self:
        """A sentence that ends by naming the setting."""
        return cls(code=code, setting=setting, text=f"{clause}; set {setting}.")


class StageResult(Record):
    """What every stage hands on, beside its own results."""

    warnings: list[Note] = []
    """What an operator should look into."""
    assumptions: list[Note] = []
    """What was taken on trust."""
    artifacts: dict[str, str] = {}
    """Digests of stored models and tables, by a name that starts with the stage's."""

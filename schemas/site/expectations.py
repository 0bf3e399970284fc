"""What a site expects of its own records."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from schemas.base import Settings
from schemas.signals import SIGNALS

_ROW_BY_ROW = (
    "expect_column_values_to_be_between",
    "expect_column_values_to_be_in_set",
    "expect_column_values_to_not_be_in_set",
    "expect_column_pair_values_a_to_be_greater_than_b",
    "expect_column_pair_values_to_be_equal",
    "expect_multicolumn_sum_to_equal",
)
"""Their verdict on a row is the same whatever is loaded with it."""
_NOT_OFFERED = {
    "row_condition",
    "condition_parser",
    "result_format",
    "catch_exceptions",
    "meta",
    "severity",
}


class ExpectationSettings(Settings):
    """A check by Great Expectations. Further keys, as `column` and `min_value`, are its own."""

    model_config = ConfigDict(extra="allow")

    expect: str
    """Its name there, such as `expect_column_values_to_be_between`."""
    table: Literal["scada", "weather", "demand", "events"] = "scada"
    """The view that it looks at. `scada` has the extra signals, and is judged asset by asset."""
    outcome: Literal["warn", "quarantine"] = "warn"
    """`quarantine` sets the values that break it aside as they are loaded."""
    name: str | None = Field(None, min_length=1, max_length=120)
    """What the plan calls it. Unset: its name and arguments."""
    assets: list[str] = []
    """The assets that it holds for. Unset: all."""
    where: dict[str, tuple[float, float]] = {}
    """Only rows with these signals in these ranges, such as `{ wind_speed_m_s = [6, 20] }`."""
    days: int | None = Field(None, ge=1, le=36_500)
    """Only the days before the plan's date, so that a warning lapses. Unset: the whole record."""

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def columns(self) -> list[str]:
        named = [self.arguments.get(key) for key in ("column", "column_A", "column_B")]
        listed = self.arguments.get("column_list")
        return list(
            dict.fromkeys(str(c) for c in named + (listed if isinstance(listed, list) else []) if c)
        )

    @property
    def title(self) -> str:
        limits = [f"{k} {v}" for k, v in self.arguments.items() if not k.startswith("column")]
        limits += [
            f"where {name} is {low:g} to {high:g}" for name, (low, high) in self.where.items()
        ]
        limits += [f"on {', '.join(self.assets)}"] if self.assets else []
        what = " ".join(word for word in self.expect.split("_")[1:] if word != "column")
        subject = ", ".join(self.columns) or self.table
        return self.name or f"{subject}: {what}" + (f" ({', '.join(limits)})" if limits else "")

    @field_validator("expect")
    @classmethod
    def _in_full(cls, name: str) -> str:
        return f"expect_{name.lower().removeprefix('expect_')}"

    @model_validator(mode="after")
    def _can_be_honoured(self) -> Self:
        if refused := sorted(_NOT_OFFERED.intersection(self.arguments)):
            raise ValueError(f"`{refused[0]}` is not offered; use `where` and `outcome`")
        if self.assets and self.table in ("weather", "demand"):
            raise ValueError(f"`{self.table}` has no assets; remove `assets`")
        if any(low > high for low, high in self.where.values()):
            raise ValueError("write each range of `where` as [lowest, highest]")
        if self.outcome == "warn":
            return self
        if self.expect not in _ROW_BY_ROW or self.table == "events":
            raise ValueError(f"`quarantine` takes signals, under one of {', '.join(_ROW_BY_ROW)}")
        if self.days or "mostly" in self.arguments:
            raise ValueError("`quarantine` judges every value, so it takes no `days` or `mostly`")
        read = {*self.columns, *self.where}
        if read & {"time", "asset", "interval_s"} or (len(read) > 1 and read - SIGNALS.keys()):
            raise ValueError("`quarantine` takes known signals, or one extra signal by itself")
        return self

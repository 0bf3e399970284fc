"""How the site's records stood up to each expectation."""

from typing import Literal

from schemas.base import Record


class ExpectationResult(Record):
    name: str
    """What is expected, in a few words."""
    expectation: str
    """Its name in Great Expectations, such as `expect_column_values_to_be_between`."""
    table: str
    built_in: bool = False
    """A signal's own limits. The others come from `[[expectations]]`."""
    outcome: Literal["warn", "quarantine"]
    """What happens where it is not met."""
    status: Literal["passed", "failed", "no_data", "error"]
    checked: int = 0
    """Rows that it looked at, before the plan's date."""
    unexpected: int | None = None
    """Those that broke it. Null where it judges them all together, as with a mean."""
    assets: list[str] = []
    """Where it failed, if that is known."""
    detail: str = ""
    """What was seen instead, or the error."""

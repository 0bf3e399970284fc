"""Default prices are in euros. This is the one place where they become the site's currency."""

from typing import Annotated, Any

from schemas.base import Settings

_IN_EUROS = object()
Price = Annotated[float, _IN_EUROS]
"""A setting whose default is an amount of euros."""

NEAR_THE_EURO = ("EUR", "USD", "GBP", "CHF")


class Priced(Settings):
    """A table with a default price that depends on its other settings."""

    def chosen_euros(self) -> dict[str, float]:
        raise NotImplementedError


def _default_euros(table: Settings) -> dict[str, float]:
    fields = type(table).model_fields
    euros = {key: field.default for key, field in fields.items() if _IN_EUROS in field.metadata}
    euros |= table.chosen_euros() if isinstance(table, Priced) else {}
    return {key: amount for key, amount in euros.items() if key not in table.model_fields_set}


def converted(value: Any, per_euro: float) -> Any:
    """A copy of any setting, with every default price in it converted. They stay unset."""
    if isinstance(value, list):
        return [converted(each, per_euro) for each in value]
    if isinstance(value, dict):
        return {key: converted(each, per_euro) for key, each in value.items()}
    if not isinstance(value, Settings):
        return value
    copy = value.model_copy()
    vars(copy).update(converted(vars(value), per_euro))
    vars(copy).update({key: per_euro * euros for key, euros in _default_euros(value).items()})
    return copy

"""The keys of `site.toml`, and settings written as dotted keys."""

from typing import get_args, get_origin

from schemas.site import SiteConfig
from schemas.toml import models_in


def _table(field):
    """The model of a field's table, and whether there are several, as a `dict` or a `list`."""
    kinds = {get_origin(each) for each in (field.annotation, *get_args(field.annotation))}
    return next(models_in(field.annotation), None), next(iter(kinds & {dict, list}), None)


def every_key(model=SiteConfig):
    for name, field in model.model_fields.items():
        inner, several = _table(field)
        if inner is None:
            yield name
        else:
            prefix = f"{name}.NAME" if several is dict else name
            yield from (f"{prefix}.{key}" for key in every_key(inner))


def leaves(settings, model=SiteConfig):
    """Each key as `every_key` spells it, with the settings that set it alone."""
    for name, value in settings.items():
        inner, several = _table(model.model_fields[name])
        if inner is None:
            yield name, {name: value}
        elif several is dict:
            for own, table in value.items():
                for key, alone in leaves(table, inner):
                    yield f"{name}.NAME.{key}", {name: {own: alone}}
        else:
            yield from ((f"{name}.{key}", {name: alone}) for key, alone in leaves(value, inner))


def merged(settings, *layers):
    for layer in layers:
        both = [key for key in layer if isinstance(settings.get(key), dict)]
        settings = settings | layer | {key: merged(settings[key], layer[key]) for key in both}
    return settings


def with_lists(settings, model=SiteConfig):
    """One table stands for a list of one, so that a dotted key can reach into it."""
    result = dict(settings)
    for name in settings.keys() & model.model_fields.keys():
        (inner, several), value = _table(model.model_fields[name]), settings[name]
        if inner and several is dict:
            result[name] = {own: with_lists(table, inner) for own, table in value.items()}
        elif inner and isinstance(value, dict):
            result[name] = [with_lists(value, inner)] if several else with_lists(value, inner)
    return result

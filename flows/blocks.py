"""Secrets that are kept in Prefect."""

from schemas.errors import ConfigError, TransientError


def read_block(name: str) -> str:
    import httpx
    from prefect.blocks.system import Secret

    try:
        return str(Secret.load(name).get())
    except httpx.HTTPError as error:
        reason = type(error).__name__
        raise TransientError(f"Prefect did not hand over the block {name!r} ({reason}).") from None
    except ValueError:
        raise ConfigError(f"Prefect has no `Secret` block named {name!r}. Create it.") from None

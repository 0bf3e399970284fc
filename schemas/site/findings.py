"""What counts as a finding."""

from schemas.base import Settings


class FindingsSettings(Settings):
    """What counts as a finding."""

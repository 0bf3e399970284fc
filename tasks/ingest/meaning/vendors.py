"""What vendors' exports mean where their headers do not say. The knowledge is in `vendors.toml`."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from schemas.base import Settings
from schemas.site.files import FileRule
from tasks.ingest.meaning.vocabulary import split_unit

OF_THE_FORM = {"layout", "tag_column", "value_column", "on_change", "stamps"}
"""Settings of a vendor's rule that apply before the table is brought into the ordinary layout."""


@dataclass(frozen=True)
class VendorColumn:
    signal: str | None
    """None for a column that is not to be read."""
    unit: str | None = None
    is_added: bool = False


class Vendor(Settings):
    name: str
    headers: list[str] = []
    preamble: str | None = None
    caveat: str | None = None
    rule: FileRule = FileRule()
    columns: dict[str, str] = {}

    def wrote(self, headers: Sequence[str], preamble: Sequence[str]) -> bool:
        marks = [(pattern, headers) for pattern in self.headers]
        marks += [(self.preamble, preamble)] if self.preamble else []
        return bool(marks) and all(
            any(re.search(pattern, text, re.IGNORECASE) for text in texts)
            for pattern, texts in marks
        )

    def column(self, header: str) -> VendorColumn | None:
        for pattern, meaning in self.columns.items():
            for name in (header, split_unit(header)[0].strip()):
                if found := re.fullmatch(pattern, name, re.IGNORECASE):
                    signal, unit, *_ = [*found.expand(meaning).rstrip("+").split(), None, None]
                    return VendorColumn(signal, unit, meaning.endswith("+"))
        return None


VENDORS = [
    Vendor.model_validate(entry)
    for entry in tomllib.loads(
        files(__package__).joinpath("vendors.toml").read_text(encoding="utf-8")
    )["vendor"]
]


def vendor_of(headers: Sequence[str], preamble: Sequence[str]) -> Vendor | None:
    return next((vendor for vendor in VENDORS if vendor.wrote(headers, preamble)), None)

"""How much one file may hold. Past a limit it is refused before the work is done."""

from schemas.errors import DataError

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 4 * 2**30
WORKBOOK_UNPACKED_BYTES = 2**30
WORKBOOK_CELLS = 50_000_000
SHEET_ROWS = 2**20
ARCHIVE_MEMBERS = 10_000
ARCHIVE_DEPTH = 4
DOCUMENT_BYTES = 2**28
"""Of JSON, XML or HTML, which is held in memory whole."""
COLUMNS = 10_000
LINE_BYTES = 2**20
VALUES = 200_000_000


def unpacked_bytes(packed_bytes: int) -> int:
    """Exports shrink some 5 to 50 times. A small file that swells far more is refused early."""
    return min(UNPACKED_BYTES, max(2**27, 200 * packed_bytes))


def refuse_above(amount: int, limit: int, file: str, what: str) -> None:
    if amount > limit:
        raise DataError(
            f"{file}: is over the limit of {limit:,} {what}. Export it as several smaller files."
        )


def long_line(file: str, line: int) -> DataError:
    return DataError(
        f"{file}, line {line}: is longer than the limit of {LINE_BYTES:,} bytes. "
        "Export it as a table with one row a line."
    )

"""NEM12, in which Australia's meters are read: a 200 record for a register, a 300 for each day."""

import csv

from schemas.errors import DataError
from tasks.ingest.forms.slots import DAY_MINUTES

_REGISTERS = {"E": "Consumption", "B": "Export"}
MARKET_TIME = "+10:00"


def nem12_grid(text: str, name: str) -> list[list[str]]:
    """A header in place of the first record, and each day on its own line."""
    grid: list[list[str]] = []
    register: list[str] = []
    steps = set()
    for line, cells in enumerate(csv.reader(text.splitlines()), start=1):
        if cells[:1] == ["200"]:
            if len(cells) < 9 or cells[8] not in ("5", "15", "30"):
                raise DataError(f"{name}, line {line}: gives no interval. Export it again.")
            register = [cells[1], f"{_REGISTERS.get(cells[4][:1], 'Other')} {cells[4]}", cells[7]]
            steps.add(int(cells[8]))
        is_day = cells[:1] == ["300"] and register
        grid.append([*register, *cells[1 : 2 + DAY_MINUTES // min(steps)]] if is_day else [])
    if len(steps) != 1:
        raise DataError(
            f"{name}: has {len(steps)} lengths of interval. Export each as a file of its own."
        )
    step = steps.pop()
    slots = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, DAY_MINUTES, step)]
    return [["NMI", "Register", "Unit", "Date", *slots], *grid[1:]]

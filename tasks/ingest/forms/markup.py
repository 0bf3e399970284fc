"""Spreadsheets saved as markup: Excel 2003 XML, and the HTML that portals name `.xls`."""

import re
from html.parser import HTMLParser
from xml.etree import ElementTree

from schemas.errors import DataError
from tasks.ingest.forms import limits

Grid = list[list[str]]
_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"


def markup_grids(text: str, name: str) -> dict[str, Grid]:
    """The cells of each sheet or table."""
    if _SS.strip("{}") in text[:10_000] and re.search(r"<(\w+:)?Workbook\b", text[:10_000]):
        return _sheets(text, name)
    if re.search(r"<t[dh]\b", text, re.IGNORECASE):
        page = _Page(name)
        page.feed(text)
        return {f"Table {number}": grid for number, grid in enumerate(page.grids, start=1)}
    raise DataError(
        f"{name}: is XML or HTML, but neither an Excel 2003 workbook nor a page with a table. "
        "Export it as CSV, Excel or JSON."
    )


def _sheets(text: str, name: str) -> dict[str, Grid]:
    if "<!ENTITY" in text:
        raise DataError(f"{name}: defines XML entities, which are not read. Save it as .xlsx.")
    try:
        book = ElementTree.fromstring(text)
        return {
            sheet.get(f"{_SS}Name", f"Sheet{number}"): _sheet_grid(sheet, name)
            for number, sheet in enumerate(book.iter(f"{_SS}Worksheet"), start=1)
        }
    except (ElementTree.ParseError, ValueError) as error:
        raise DataError(
            f"{name}: is damaged or cut short ({error}). Export it again, or save it as .xlsx."
        ) from None


def _sheet_grid(sheet: ElementTree.Element, name: str) -> Grid:
    """Empty rows and cells are left out of the file; the next one then has an index."""
    grid: Grid = []
    for row in sheet.iter(f"{_SS}Row"):
        line = int(row.get(f"{_SS}Index", 0))
        limits.refuse_above(line, limits.SHEET_ROWS, name, "rows in a sheet")
        grid += [[]] * (line - 1 - len(grid))
        cells: list[str] = []
        for cell in row.iter(f"{_SS}Cell"):
            index, merged = (int(cell.get(_SS + key, 0)) for key in ("Index", "MergeAcross"))
            limits.refuse_above(max(index, len(cells)) + merged, limits.COLUMNS, name, "columns")
            cells += [""] * (index - 1 - len(cells))
            cells += [_cell_text(cell.find(f"{_SS}Data")), *[""] * merged]
        grid.append(cells)
    return grid


def _cell_text(data: ElementTree.Element | None) -> str:
    if data is None:
        return ""
    text = "".join(data.itertext()).strip()
    is_time = data.get(f"{_SS}Type") == "DateTime"
    return text.replace("T", " ").removesuffix(".000") if is_time else text


class _Page(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.grids: list[Grid] = []
        self._open: list[Grid] = []
        self._cell: int | None = None
        self._spans: dict[int, int] = {}
        """For a column, the last row that a cell from above reaches."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._open.append([])
            self.grids.append(self._open[-1])
            self._cell, self._spans = None, {}
        elif tag == "tr" and self._open:
            self._open[-1].append([])
            self._cell = None
        elif tag in ("td", "th") and self._open and self._open[-1]:
            sizes = {key: int(size) for key, size in attrs if size and size.isdecimal()}
            grid, row = self._open[-1], self._open[-1][-1]
            while self._spans.get(len(row), 0) >= len(grid):
                row.append("")
            self._cell, width = len(row), sizes.get("colspan") or 1
            limits.refuse_above(len(row) + width, limits.COLUMNS, self.name, "columns")
            for column in range(len(row), len(row) + width):
                self._spans[column] = len(grid) + sizes.get("rowspan", 1) - 1
            row += [""] * width
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._open[-1][-1][self._cell] += data

"""Tables in xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.harness.instances.readers.dates.calendar_dates import looks_like_a_date
from matchbench.harness.instances.readers.kidney.dense_matrices import Matrix, matrix_of
from matchbench.harness.instances.readers.kidney.matrix_shapes import is_matrix
from matchbench.harness.instances.readers.reading import as_input_error, listed
from matchbench.harness.instances.readers.source import HEAD, Source
from matchbench.harness.instances.readers.tables.columns import UNCOMPUTED
from matchbench.harness.instances.readers.tables.grids import Rows, Table, cell_text, from_cells, is_blank
from matchbench.harness.instances.readers.tables.headers import DATED_VERTICES, EDGES, Layout


def _has_formulas(source: Source) -> bool:
    """Whether any sheet has a formula. It also refuses XML entities, which no spreadsheet program writes."""
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    found = False
    for name in archive.namelist():
        with archive.open(name) as stream:
            text = b""
            while name.endswith((".xml", ".rels")) and (chunk := stream.read(1 << 24)):
                text = text[-16:] + chunk.replace(b"\0", b"")
                require(b"<!ENTITY" not in text, f"{source.path}: {name} declares XML entities, which are not read")
                found = found or any(tag in text for tag in (b"<f>", b"<f ", b":f>", b":f "))
    return found


def _with_percent_sign(cell: Any) -> str:
    """The cell's text, as a percentage if it is formatted as one.

    A cell that shows 85% holds 0.85. A quoted % in the number format is only displayed, and does not scale the number.
    """
    is_percentage = cell.data_type == "n" and "%" in (cell.number_format or "")
    if cell.value is None or not is_percentage:
        return cell_text(cell.value)
    shift = 2 if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format) else 0
    return f"{Decimal(str(cell.value)).scaleb(shift):f}%"


def _rows(page: Any, formulas: Any = None, limit: int | None = None, cpras: Collection[int] = ()) -> Rows:
    """The rows of a sheet, as text.

    `formulas` is the same sheet, opened with formulas in place of values. The columns of index in `cpras` keep their
    per-cent signs, which decide their scale.
    """

    def cells(sheet: Any) -> Iterator[Any]:
        sheet.reset_dimensions()
        return sheet.iter_rows(max_row=limit)

    width = 0
    twins = cells(formulas) if formulas else None
    for number, row in enumerate(cells(page), 1):
        texts = [_with_percent_sign(cell) if i in cpras else cell_text(cell.value) for i, cell in enumerate(row)]
        width = max(width, len(row))
        for index, twin in enumerate(next(twins) if twins else ()):
            if twin.data_type == "f" and row[index].value is None and row[index].data_type == "n":
                texts[index] = UNCOMPUTED
        yield number, texts + [""] * (width - len(row))


def _named_sheet(book: Any, wanted: str, key: str, source: Source) -> Any:
    """The sheet of this name, or else of this number from 1."""
    numbered = {str(number): page for number, page in enumerate(book.worksheets, 1)}
    named = {page.title: page for page in book.worksheets}
    require(wanted in numbered | named, f"instance.{key}: {source.path} has no sheet {wanted!r}, only {listed(named)}")
    return (numbered | named)[wanted]


def _sheet(book: Any, layout: Layout, source: Source) -> Any:
    key = None if layout.is_extra else "sheet"
    if layout.is_of_vertices:
        key = "vertices_sheet"
    if key and (wanted := source.keys.get(key)) is not None:
        return _named_sheet(book, str(wanted), key, source)
    heads = {page.title: [row for _, row in _rows(page, limit=HEAD) if not is_blank(row)] for page in book.worksheets}
    suitable = [
        title
        for title, rows in heads.items()
        if any(layout.is_header(row) and not (layout.is_extra and EDGES.is_header(row)) for row in rows)
    ] or [title for title, rows in heads.items() if rows]
    require(suitable, f"{source.path} is empty")
    advice = f"set instance.{key}" if key else "save the right one as a file of its own"
    require(len(suitable) == 1, f"{source.path}: the sheets {listed(suitable)} could all hold the table; {advice}")
    source.unused("sheets", (title for title, rows in heads.items() if rows and title != suitable[0]))
    return book[suitable[0]]


def _suspect_other_sheets(book: Any, page: Any, source: Source) -> None:
    """Record the other sheets that seem to hold a market's dates, unless a table of vertices is given."""
    if not source.reading.dates or source.keys.get("vertices") is not None:
        return
    for other in book.worksheets:
        cells = [cell for _, row in _rows(other, limit=HEAD) for cell in row] if other.title != page.title else []
        dates = sum(map(looks_like_a_date, cells))
        if dates > 2 or any(DATED_VERTICES.meaning(cell) in ("arrival", "departure") for cell in cells):
            source.possible_dates.append(f"the sheet {other.title!r} (instance.vertices_sheet)")


def read_workbook(source: Source, layout: Layout) -> Table | Matrix:
    import openpyxl
    from openpyxl.utils import get_column_letter

    def opened(values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=values)

    with as_input_error(f"{source.path} is not a readable xlsx workbook"), warnings.catch_warnings(action="ignore"):
        formulas = _has_formulas(source) and opened(False)
        book = opened(True)
        page = _sheet(book, layout, source)
        _suspect_other_sheets(book, page, source)
        place = f"{source.path}, sheet {page.title!r}, row"
        head = [row for row in _rows(page, limit=HEAD) if not is_blank(row[1])]
        cpras = {index for _, row in head for index, cell in enumerate(row) if layout.meaning(cell) == "cpra"}
        rows = _rows(page, formulas and formulas[page.title], cpras=cpras)
        if is_matrix(head, layout, source):
            return matrix_of(rows, place, source)
        table, wanted = from_cells(rows, layout, place, source)
    table.columns.letters = {name: get_column_letter(index + 1) for name, index in wanted.items()}
    return table

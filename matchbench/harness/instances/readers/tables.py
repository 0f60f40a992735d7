"""Tables of edges and of vertices: CSV, TSV, xlsx and Parquet, as people really save them."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.harness.instances.assemble import Edges, Vertices, assemble
from matchbench.harness.instances.limits import MAX_FILE_BYTES, check_size
from matchbench.harness.instances.readers.columns import Columns
from matchbench.harness.instances.readers.source import Source

Rows = Iterator[tuple[int, list[str]]]
_HEADER_WITHIN = 100


class Layout(NamedTuple):
    """The columns that a table needs, and the names that each column may go by."""

    required: tuple[str, ...]
    names: dict[str, str]


def _layout(required: tuple[str, ...], **names: str) -> Layout:
    return Layout(required, {alias: name for name, aliases in names.items() for alias in aliases.split()})


EDGES = _layout(
    ("source", "target"),
    source="source from u src node1 vertex1 pair1",
    target="target to v dst dest destination node2 vertex2 pair2",
    p="p prob probability pedge chance",
    weight="weight w score",
)
VERTICES = _layout(
    ("vertex",),
    vertex="vertex node id label pair",
    p="p prob probability pvertex chance",
    arrival="arrival arrives",
    deadline="deadline",
)


def _meaning(cell: str, layout: Layout) -> str | None:
    return layout.names.get(re.sub(r"[\W_]", "", cell.lower()))


def _is_header(cells: Sequence[str], layout: Layout) -> bool:
    return {_meaning(cell, layout) for cell in cells} >= set(layout.required)


def _positions(cells: Sequence[str], layout: Layout, place: str, source: Source) -> dict[str, int]:
    found: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if name := _meaning(cell, layout):
            require(name not in found, f"{place}: {cells[found.get(name, 0)]!r} and {cell!r} both mean {name}")
            found[name] = index
    if unused := [repr(cell) for index, cell in enumerate(cells) if cell.strip() and index not in found.values()]:
        source.notes.append(f"these columns were not used: {', '.join(unused)}")
    return found


def _no_header(source: Source, layout: Layout) -> InputError:
    return InputError(f"{source.at(1)}: found no header row with the columns {' and '.join(layout.required)}")


def _body(rows: Rows, header: list[str], place: str) -> Rows:
    """The rows that are not empty. Each must be as wide as the header."""
    width = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    for number, row in rows:
        if len(row) == width and row[0].strip() and row != header:
            yield number, row
        elif any(cell.strip() for cell in row):
            require(row != header, f"{place} {number}: the header appears again")
            require(len(row) >= width, f"{place} {number}: {len(row)} of {width} values; is the file truncated?")
            require(not "".join(row[width:]).strip(), f"{place} {number}: more values than the header has names")
            yield number, row


def _plain_body(
    source: Source, delimiter: str, start: int, header: list[str], wanted: dict[str, int]
) -> Columns | None:
    """Arrow's much faster reading, for a body with no quotes and nothing irregular; else None."""
    body = source.stream().read().split("\n", start)[start:]
    if not body or '"' in body[0]:
        return None
    names = [str(index) for index in range(len(header))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body.pop().rstrip("\n").encode()),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if (
        not header[-1].strip()
        or pc.any(pc.is_in(pc.utf8_trim_whitespace(table[0]), pa.array(["", header[0].strip()]))).as_py()
    ):
        return None
    check_size(source.path, edges=len(table))
    lines = np.arange(start + 1, start + 1 + len(table))
    return Columns({name: table[index] for name, index in wanted.items()}, lines, f"{source.path}, line")


def _from_rows(rows: Rows, layout: Layout, place: str, source: Source, delimiter: str | None = None) -> Columns:
    skipped = 0
    for number, row in itertools.islice(rows, _HEADER_WITHIN):
        if _is_header(row, layout):
            if skipped:
                source.notes.append(f"the table starts at its header, {place} {number}")
            wanted = _positions(row, layout, f"{place} {number}", source)
            plain = _plain_body(source, delimiter, number, row, wanted) if delimiter and delimiter != " " else None
            return plain or Columns.collect(_body(rows, row, place), wanted, place)
        skipped += any(cell.strip() for cell in row)
    raise _no_header(source, layout)


def find_delimiter(source: Source, layout: Layout = EDGES) -> str | None:
    """The delimiter under which one of the first lines is a header."""
    for _, line in itertools.islice(source.lines(), _HEADER_WITHIN):
        for delimiter in ",;\t| ":
            prose = delimiter == " " and not all(_meaning(word, layout) for word in line.split())
            if not prose and _is_header(line.split(delimiter), layout):
                return delimiter
    return None


def _delimited_rows(source: Source, delimiter: str) -> Rows:
    # Space after a closing quote is harmless, so the reader is lenient and open quotes are found here.
    reader = csv.reader(itertools.chain(source.stream(), ["\n"]), delimiter=delimiter, skipinitialspace=True)
    start, row = 1, list[str]()
    try:
        for row in reader:
            if reader.line_num > start and row and row[-1].endswith("\n"):
                raise InputError(f"{source.at(start)}: a quote is never closed; is the file truncated?")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source.at(start)}: {error}") from None


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)


def _sheet_rows(cells: Iterable[Sequence[Any]]) -> Rows:
    width = 0
    for number, row in enumerate(cells, 1):
        width = max(width, len(row))
        yield number, [*map(_cell_text, row), *[""] * (width - len(row))]


def _read_workbook(source: Source, layout: Layout, sheet: str | None) -> Columns:
    import zipfile

    import openpyxl

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(source.data)).infolist())
        require(unpacked <= MAX_FILE_BYTES, f"{source.path} unpacks to more than {MAX_FILE_BYTES >> 30} GiB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError) as error:
        raise InputError(f"{source.path} is not a readable xlsx workbook: {error}") from None
    require(
        sheet is None or sheet in book.sheetnames,
        f"{source.path} has no sheet {sheet!r}, only {book.sheetnames}",
    )
    suitable = []
    for page in book.worksheets if sheet is None else [book[sheet]]:
        page.reset_dimensions()
        head = _sheet_rows(page.iter_rows(max_row=_HEADER_WITHIN, values_only=True))
        if any(_is_header(row, layout) and (layout is EDGES or not _is_header(row, EDGES)) for _, row in head):
            suitable.append(page)
    if not suitable:
        raise _no_header(source, layout)
    titles = [page.title for page in suitable]
    require(len(suitable) == 1, f"{source.path}: the sheets {titles} all hold such a table; set instance.sheet")
    rows = _sheet_rows(suitable[0].iter_rows(values_only=True))
    return _from_rows(rows, layout, f"{source.path}, sheet {titles[0]!r}, row", source)


def _read_parquet(source: Source, layout: Layout) -> Columns:
    try:
        file = pq.ParquetFile(pa.BufferReader(source.data))
        check_size(source.path, edges=file.metadata.num_rows)
        names = file.schema_arrow.names
        require(_is_header(names, layout), f"{source.path} needs the columns {' and '.join(layout.required)}")
        wanted = _positions(names, layout, source.path, source)
        table = file.read([names[index] for index in wanted.values()])
        text = {name: table[names[index]].cast(pa.string()) for name, index in wanted.items()}
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source.path} is not a readable Parquet table: {error}") from None
    return Columns(text, np.arange(1, len(table) + 1), f"{source.path}, row")


def _read_columns(source: Source, layout: Layout, sheet: str | None) -> tuple[Columns, str]:
    """The table, and the decimal mark that is usual for its kind."""
    if source.suffix == ".parquet":
        return _read_parquet(source, layout), "."
    if source.suffix in (".xlsx", ".xlsm"):
        return _read_workbook(source, layout, sheet), "."
    delimiter = find_delimiter(source, layout)
    if delimiter is None:
        raise _no_header(source, layout)
    columns = _from_rows(_delimited_rows(source, delimiter), layout, f"{source.path}, line", source, delimiter)
    return columns, "," if delimiter == ";" else "."


def read_vertices(source: Source, decimal: str | None) -> Vertices:
    columns, usual = _read_columns(source, VERTICES, None)
    require(len(columns), f"{source.path} lists no vertices")
    values = columns.numbers(("p", "arrival", "deadline"), decimal, usual)
    return Vertices(
        columns.labels("vertex"), columns.where, values.get("p"), values.get("arrival"), values.get("deadline")
    )


def read_table(source: Source, vertices: Vertices | None, decimal: str | None, sheet: str | None) -> Instance:
    columns, usual = _read_columns(source, EDGES, sheet)
    require(len(columns), f"{source.path} has a header but no edges")
    values = columns.numbers(("p", "weight"), decimal, usual)
    ends = columns.labels("source"), columns.labels("target")
    return assemble(Edges(*ends, columns.where, values.get("p"), values.get("weight")), vertices)

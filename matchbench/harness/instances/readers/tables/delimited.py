"""Read tables in delimited text, with or without a header."""

import itertools
import re
import shlex

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.limits import check_size
from matchbench.harness.instances.readers.reading import listed
from matchbench.harness.instances.readers.source import HEAD, Source
from matchbench.harness.instances.readers.tables.columns import Columns, arrow_file, matches
from matchbench.harness.instances.readers.tables.delimiters import (
    COMMENT,
    bare_delimiter,
    check_one_delimiter,
    chosen_delimiter,
    header_delimiter,
    rows_of,
    split,
)
from matchbench.harness.instances.readers.tables.grids import Row, Rows, Table, body, find_header, is_blank, width_of
from matchbench.harness.instances.readers.tables.headers import Layout, header_or_edge, is_number, positions


def _arrow_delimiter(body_text: str, delimiter: str) -> str | None:
    """The single character at which Arrow's CSV reader would split this text exactly as `split` does, or None."""
    if len(delimiter) > 1 or not delimiter.isascii() or '"' in body_text:
        return None
    if delimiter != " ":
        return delimiter
    # Any white space separates cells, and # starts a comment. So there must be only spaces, or only tabs.
    marks = [mark for mark in " \t#" if mark in body_text]
    return marks[0] if marks in ([" "], ["\t"]) and body_text.isascii() else None


def _plain_body(source: Source, delimiter: str, start: int, first: list[str], wanted: dict[str, int]) -> Columns | None:
    """The fast path: read the rows with Arrow. Returns None if they have quotes or anything irregular.

    The rows follow line `start`. `first` is the header or, if there is none, an empty name for each column.
    """
    # The text stays in a list, so that `pop` can free it before Arrow makes its copy.
    text = source.stream().read().split("\n", start)[start:]
    header_ends_blank = any(first) and not first[-1].strip()
    if not text or header_ends_blank:
        return None
    mark = _arrow_delimiter(text[0], delimiter)
    if mark is None:
        return None
    names = [str(index) for index in range(len(first))]
    try:
        table = arrow_csv.read_csv(
            arrow_file(text.pop().rstrip("\n").encode()),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=mark, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    opening = pc.utf8_trim_whitespace(table[0])
    has_blank_or_second_header = pc.any(pc.is_in(opening, pa.array(["", first[0].strip()]))).as_py()
    if has_blank_or_second_header or matches(opening, "^[#%]").any():
        return None
    check_size(source.path, edges=len(table))
    lines = np.arange(start + 1, start + 1 + len(table))
    return Columns({name: table[index] for name, index in wanted.items()}, lines, f"{source.path}, line")


def _without_comments(rows: Rows, source: Source, delimiter: str, width: int | None) -> Rows:
    """Drop comment rows. Under a header of `width` columns, a full row such as `#7,#9` or `#red,blue` is kept."""
    is_noted = False
    for number, row in rows:
        if row and row[0].startswith(COMMENT) and source.keys.get("comments") is not False:
            labelled = row[0][1:2].strip() or (len(row) > 1 and row[1].startswith(row[0][0]))
            if source.keys.get("comments") or len(row) != width or not labelled:
                source.skip(number, delimiter.join(row))
                continue
            if not is_noted:
                source.notes.append(
                    f"line {number} was read as a row; instance.comments=true skips lines that start so"
                )
                is_noted = True
        yield number, row


def _under_header(source: Source, layout: Layout, delimiter: str, head: list[Row], index: int) -> Columns:
    """The columns of a table whose header is `head[index]`."""
    place = f"{source.path}, line"
    start, header = head[index]
    following = [row for _, row in head[index + 1 :]]
    # R quotes the header, and gives each row a name that the header has no column for.
    is_quoted = dict(source.head).get(start, "").startswith('"')
    rows_are_longer = all(len(row) == width_of(header) + 1 and row[-1] for row in following)
    names = ["", *header] if is_quoted and following and rows_are_longer else header
    width = width_of(names)
    wanted = positions(names[:width], layout, f"{place} {start}", source)
    if plain := _plain_body(source, delimiter, start, names, wanted):
        return plain
    below = (row for row in rows_of(source, delimiter) if row[0] > start)
    rows = _without_comments(below, source, delimiter, width)
    return Columns.collect(body(rows, header, width, place, source.cut_hint), wanted, place)


def _commented_header(source: Source, layout: Layout, first: Row, delimiter: str) -> list[str] | None:
    """The column names in a leading comment, as NumPy and SNAP write them, if they identify a column of values."""
    for number, text in reversed([line for line in source.head if line[0] < first[0]]):
        names = split(text.lstrip("#% \t"), delimiter)
        if len(names) == width_of(first[1]) and source.keys.get("header") is None:
            meanings = {layout.meaning(name) for name in names[2:]}
            if meanings & {"p", "source", "target"} or any(layout.meaning(name) in layout.named for name in names):
                source.keep(number)
                return names
    return None


def _check_headerless(head: list[Row], source: Source) -> None:
    """Refuse a table without a header if its rows are not two labels followed by numbers."""
    rows = [row for _, row in head]
    place = source.at(head[0][0])
    width = width_of(rows[0])
    if width < 2:
        marks = re.search(r'(?<=\w)[^\w"\s.-]+(?=\w)|(?<=\w)-[->]+(?=\w)', rows[0][0])
        hint = f"; if {marks[0]} parts them, set instance.delimiter={shlex.quote(marks[0])}" if marks else ""
        raise InputError(f"{place}: an edge needs two labels, but this line has one{hint}")
    if source.reading.columns or source.keys.get("format"):
        return
    for column in range(2, width):
        require(
            any(column < len(row) and is_number(row[column]) for row in rows),
            f"{place}: value {column + 1} is not a number. If labels have spaces in them, put commas or tabs between "
            f"them; or give the places of the edge's ends among {listed(rows[0])}, from 1, as instance.source_column "
            "and instance.target_column",
        )


def _check_first_edge(columns: Columns, first: Row, source: Source) -> None:
    """Note a first row whose words never recur: it may be a header. In CSV or TSV, one with no digits is an error."""
    labels = pa.array([cell.strip() for cell in first[1][:2]])
    if source.keys.get("header") is not None or len(columns) < 2 or any(map(is_number, first[1])):
        return
    if not any(pc.any(pc.is_in(columns.text[end][1:], labels)).as_py() for end in ("source", "target")):
        if source.suffix in (".csv", ".tsv") and not re.search(r"\d", "".join(first[1])):
            raise header_or_edge(source.at(first[0]), first[1])
        source.notes.append(f"line {first[0]} was read as an edge; if it names the columns, set instance.header=true")


def _usual_decimal_mark(delimiter: str) -> str:
    """Spreadsheets separate cells with semicolons in locales whose decimal mark is the comma."""
    return "," if delimiter == ";" else "."


def read_delimited(source: Source, layout: Layout) -> Table:
    """Read a table with a header, or else a list of edges without one."""
    place = f"{source.path}, line"
    if delimiter := header_delimiter(source, layout):
        rows = rows_of(source, delimiter)
    else:
        lines = list(itertools.islice(source.content(), HEAD))
        require(lines, f"{source.path} lists no edges")
        delimiter = bare_delimiter(lines, source)
        check_one_delimiter(lines, delimiter, source)
        rows = _without_comments(rows_of(source, delimiter), source, delimiter, None)
    filled = (row for row in rows if not is_blank(row[1]))
    head = list(itertools.islice(filled, HEAD))
    mark = _usual_decimal_mark(delimiter)
    require(head, f"{source.path} lists nothing")
    names = None if layout.is_extra else _commented_header(source, layout, head[0], delimiter)
    if not names and (index := find_header(head, layout, place, source)) is not None:
        source.format = "table"
        return Table(_under_header(source, layout, delimiter, head, index), mark)
    if not names:
        _check_headerless(head, source)
    source.format = "edgelist"
    width = width_of(head[0][1])
    wanted = positions(names or width, layout, f"{place} {head[0][0]}", source)
    plain = _plain_body(source, delimiter, head[0][0] - 1, [""] * width, wanted)
    rest = body(itertools.chain(head, filled), [], width, place, source.cut_hint)
    columns = plain or Columns.collect(rest, wanted, place)
    if not names:
        _check_first_edge(columns, head[0], source)
    return Table(columns, mark, None if names else width)


def matrix_rows(source: Source) -> tuple[Rows, str]:
    """The rows of a possible matrix, and the default decimal mark for its delimiter."""
    lines = [text for _, text in itertools.islice(source.content(), HEAD)]
    # The later lines choose the delimiter, since the first may be a title.
    unquoted = re.sub(r'"[^"]*"', "", "\n".join(lines[len(lines) // 2 :]))
    delimiter = chosen_delimiter(source) or next((mark for mark in "\t;,|" if mark in unquoted), " ")
    rows = _without_comments(rows_of(source, delimiter), source, delimiter, None)
    return rows, _usual_decimal_mark(delimiter)

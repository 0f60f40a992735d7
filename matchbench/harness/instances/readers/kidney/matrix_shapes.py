"""Find a dense matrix's labels and entries in rows of cells, and distinguish a matrix from a list of edges."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from matchbench.harness.instances.readers.source import HEAD, Source
from matchbench.harness.instances.readers.tables.grids import Row, width_of
from matchbench.harness.instances.readers.tables.headers import Layout, is_number, is_total, matrix_or_edges, pattern_of

NO = frozenset({"", "-", "\N{EN DASH}", "na", "n/a", "nan", "null", "none", "false", "f", "no", "n"})
YES = frozenset({"true", "t", "yes", "y"})
CROSS = "x"
"""An x means compatible if the other entries all mean no. Among other values it could mean either."""
_ZERO_OR_LESS = re.compile(r"[-\N{MINUS SIGN}].*|\+?(0+[.,]?0*|[.,]0+)(e[+-]?\d+)?\s*%?")
_ONE = re.compile(r"1([.,]0*)?(e[+-]?0+)?")
_WHOLE = re.compile(r"-?\d+(\.0*)?|-?\d\.\d+e\+\d+")
_NOTABLE_SHARE = 0.25
"""The heuristics' threshold for "many": the fraction of empty entries, repeated edges or bad cells that counts."""

Cells = list[list[str]]


class Shape(NamedTuple):
    """The parts of a matrix."""

    lines: list[int]
    """The line number of each row of entries."""
    entries: Cells
    """The entries' text, in lower case."""
    row_labels: list[str] | None
    column_labels: list[str] | None
    left_out: list[str]
    """Descriptions of what is not part of the matrix, such as a title or a row of totals."""


def _tidied(cell: str) -> str:
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.strip())


def _is_entry(cell: str) -> bool:
    cell = re.sub(r"(?<=\d)[\s.,](?=\d{3})", "", cell.lower())
    return cell in NO or cell in YES or cell == CROSS or is_number(cell.replace("\N{MINUS SIGN}", "-"))


def _says_no(cell: str) -> bool:
    return cell in NO or bool(_ZERO_OR_LESS.fullmatch(cell))


def _is_preamble(row: list[str], last: list[str]) -> bool:
    """Whether a row is a title or a line of sizes. `last` is the matrix's last row, for comparison."""
    filled = [cell for cell in row if cell]
    is_title = len(filled) == 1 and not _is_entry(filled[0]) and width_of(row) < max(len(last) - 1, 2)
    return is_title or (len(row) <= 2 < len(last) and all(cell.isdigit() for cell in row))


def _without_margins(cells: Cells) -> Cells:
    """Drop wholly blank columns on either side of the matrix, such as a delimiter at each line's end leaves."""
    start = min(next(i for i, cell in enumerate(row) if cell) for row in cells)
    end = max(map(width_of, cells))
    return [row[start:end] for row in cells]


def _counts_up(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _has_header(cells: Cells) -> bool:
    corner, *labels = cells[0]
    rest = cells[1:]
    if not all(map(_is_entry, labels)):
        return True
    # The first row is all numbers. They are labels only if they equal the rows' labels, or are consecutive.
    are_distinct = len(set(labels)) == len(labels) > 1
    same_as_rows = are_distinct and labels[: len(rest)] == [row[0] for row in rest][: len(labels)]
    if not _is_entry(corner):
        return same_as_rows or all(_is_entry(row[0]) for row in rest) or (are_distinct and _counts_up(labels))
    if not corner:
        has_blank_diagonal = len(rest) == len(labels) and rest[0][1:2] == [""] and not _counts_up(labels)
        return are_distinct and all(labels) and not has_blank_diagonal
    if same_as_rows and _counts_up(labels) and len(labels) > 2:
        return True
    # pandas heads a matrix that has no index with 0, 1, 2 and so on. But a square distance matrix may start so too.
    is_square = len(cells) == len(cells[0]) and all(row[-1].isdigit() for row in rest)
    return len(labels) > 1 and _counts_up(cells[0]) and not is_square


def _has_row_labels(header: list[str] | None, body: Cells) -> bool:
    firsts = [row[0] for row in body]
    if not all(map(_is_entry, firsts[1:] or firsts)):
        return True
    if header is None:
        return False
    return not header[0] or header[1 : len(firsts) + 1] == firsts[: len(header) - 1]


def shape_of(rows: Sequence[Row], header: bool | None) -> Shape:
    """Split rows that are not blank into labels and entries. `header` is `instance.header`, or None to infer it."""
    lines = [number for number, _ in rows]
    cells = [[_tidied(cell) for cell in row] for _, row in rows]
    left_out = []
    while len(cells) > 1 and _is_preamble(cells[0], cells[-1]):
        left_out.append(" ".join(cells.pop(0)).strip())
        lines.pop(0)
    if len(cells) > 1 and {len(row) for row in cells[1:]} == {len(cells[0]) + 1}:
        cells[0].insert(0, "")  # R writes no corner.
    cells = _without_margins(cells)
    row_labels = column_labels = None
    if len(cells) > 1 and (_has_header(cells) if header is None else header):
        column_labels = cells[0]
        cells = cells[1:]
        lines = lines[1:]
    if _has_row_labels(column_labels, cells):
        if column_labels:
            column_labels = column_labels[1:]
        row_labels = [row[0] for row in cells]
        cells = [row[1:] for row in cells]
    if row_labels and len(cells) > 1 and is_total(row_labels[-1]):
        left_out.append(f"the row {row_labels.pop()}")
        cells, lines = cells[:-1], lines[:-1]
    if column_labels and is_total(column_labels[-1]):
        left_out.append(f"the column {column_labels.pop()}")
        cells = [row[: len(column_labels)] for row in cells]
    return Shape(lines, [[cell.lower() for cell in row] for row in cells], row_labels, column_labels, left_out)


def _share_of_no(cells: list[str]) -> float:
    return sum(map(_says_no, cells)) / len(cells)


def _ends_and_others(entries: Cells) -> tuple[list[str], list[str]]:
    """The cells that a list of edges would take for labels, and the rest."""
    return [cell for row in entries for cell in row[:2]], [cell for row in entries for cell in row[2:]]


def _could_be_edges(entries: Cells, is_bipartite: bool) -> bool:
    """Whether the first two columns look like the numbers of vertices, in pairs that are mostly different."""
    ends = [(row[0], row[1]) for row in entries]
    if not all(_WHOLE.fullmatch(end) for pair in ends for end in pair):
        return False
    negatives = {end for pair in ends for end in pair if end.startswith("-")}
    if any(not negatives.isdisjoint(row[2:]) for row in entries):
        return False
    distinct = {pair for pair in ends if is_bipartite or pair[0] != pair[1]}
    return len(ends) - len(distinct) < _NOTABLE_SHARE * len(ends)


def _entries_imply_matrix(entries: Cells, is_bipartite: bool) -> bool:
    """Whether the entries alone show clearly that this is a matrix."""
    width = len(entries[0])
    if width < 3 or len(entries) < 2:
        return False
    # Only the first HEAD rows of a large matrix are here, and two of them may have been a title and a header.
    is_square = len(entries) == width or min(len(entries), width) >= HEAD - 2
    if is_square and all(_says_no(row[i]) or row[i] == CROSS for i, row in enumerate(entries[:width])):
        return True
    ends, others = _ends_and_others(entries)
    could_be_edges = _could_be_edges(entries, is_bipartite)
    if all(_says_no(cell) or cell in YES or _ONE.fullmatch(cell) for cell in ends + others):
        return width > 4 or (len(entries) > 2 and not could_be_edges)
    if could_be_edges or not (width > 3 or is_square):
        return False
    are_chances = all(_says_no(cell) or _ONE.fullmatch(cell) or re.match(r"0?[.,]\d", cell) for cell in ends + others)
    return are_chances or min(_share_of_no(ends), _share_of_no(others)) >= _NOTABLE_SHARE


def _is_ambiguous(entries: Cells, is_bipartite: bool) -> bool:
    """Whether entries that are not clearly a matrix would also be an unlikely list of edges."""
    if len(entries[0]) < 3 or len(entries) < 3 or _could_be_edges(entries, is_bipartite):
        return False
    ends, others = _ends_and_others(entries)
    return _share_of_no(ends) >= _NOTABLE_SHARE and _share_of_no(others) > 0


def _has_the_same_labels(shape: Shape) -> bool:
    """Whether rows and columns are mostly the same vertices."""
    rows = set(shape.row_labels or ())
    columns = set(shape.column_labels or ())
    shared = len(rows & columns)
    return shared >= 2 and 2 * shared > min(len(rows), len(columns)) and len(rows) == len(shape.entries)


def _labels_imply_matrix(shape: Shape) -> bool:
    if not (shape.row_labels and shape.column_labels) or len(set(shape.row_labels)) < len(shape.row_labels):
        return False
    if len(shape.column_labels) <= 2 or all(map(str.isdigit, shape.row_labels)):
        return False
    # Names that differ only in their numbers, such as P1, P2 and P3, are vertices and not the header of a table.
    patterns = set(map(pattern_of, shape.column_labels))
    are_numbered_names = len(patterns) == 1 and patterns != {"0"}
    columns_with_no = sum(any(map(_says_no, column)) for column in zip(*shape.entries, strict=True))
    return are_numbered_names or columns_with_no == len(shape.column_labels)


def is_matrix(head: Sequence[Row], layout: Layout, source: Source) -> bool:
    """Whether the first rows that are not blank are those of a matrix, and not of a list of edges."""
    reading = source.reading
    if layout.is_extra or not head:
        return False
    if reading.keys.get("format") == "matrix":
        return True
    if reading.columns.keys() - {"p"} or any(layout.is_header(row) for _, row in head):
        return False
    shape = shape_of(head, reading.keys.get("header"))
    are_entries = [_is_entry(cell) for row in shape.entries for cell in row]
    # A few bad cells or rows do not make it another kind of file. They are reported when the matrix is read.
    if _has_the_same_labels(shape) and are_entries.count(False) <= _NOTABLE_SHARE * len(are_entries):
        return True
    if len({len(row) for row in shape.entries}) > 1 or not all(are_entries):
        return False
    if shape.column_labels and len(shape.column_labels) != len(shape.entries[0]):
        return False
    if _labels_imply_matrix(shape) or _entries_imply_matrix(shape.entries, reading.bipartite):
        return True
    if not reading.keys.get("format") and _is_ambiguous(shape.entries, reading.bipartite):
        raise matrix_or_edges(source.path)
    return False

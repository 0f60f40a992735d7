"""A compatibility or score matrix: a row for each donor, and a column for each patient."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchbench.algorithms.core.errors import InputError, counted, require
from matchbench.algorithms.core.labels import Numerals
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.readers.assemble import Edges, Vertices
from matchbench.harness.instances.readers.graphs.sparse_matrices import two_sides
from matchbench.harness.instances.readers.kidney.listed_pool import as_pool
from matchbench.harness.instances.readers.kidney.matrix_shapes import CROSS, NO, YES, Shape, shape_of
from matchbench.harness.instances.readers.reading import listed
from matchbench.harness.instances.readers.source import Source
from matchbench.harness.instances.readers.tables.columns import Columns
from matchbench.harness.instances.readers.tables.grids import Rows, Table, is_blank, numbers_of
from matchbench.harness.instances.readers.tables.vertex_tables import with_listed_vertices

_MAX_EXTRA_ROWS = 3
"""A matrix with up to this many more rows than columns, or the reverse, may be a square one beside other data."""
_SIGNIFICANCE = 1e-4
"""An empty diagonal is taken as deliberate if it would occur by chance with a lower probability than this."""


class Matrix(NamedTuple):
    """A matrix whose entries are not yet parsed."""

    table: Table
    """The entries' text, row after row, in the single column "entry"."""
    at: Array
    """`at[i, j]` is the index of entry (i, j) in that column."""
    row_labels: list[str] | None
    column_labels: list[str] | None


def _check_shape(shape: Shape, has_margin: bool, place: str, source: Source) -> None:
    width = len(shape.column_labels or shape.entries[0])
    require(width, f"{place} {shape.lines[0]}: a matrix needs entries, and this has only labels")
    for line, row in zip(shape.lines, shape.entries, strict=True):
        if len(row) != width:
            raise InputError(f"{place} {line}: expected {width} entries, found {len(row)}{source.cut_hint(line)}")
    for side, labels in (("row", shape.row_labels), ("column", shape.column_labels)):
        require(all(labels or ()), f"{source.path}: a {side} of the matrix has no label")
        twice = [label for label, count in Counter(labels).items() if count > 1]
        require(not twice, f"{source.path}: several {side}s of the matrix have the label {listed(twice[:1])}")
    has_blanks = any(not cell and i != j for i, row in enumerate(shape.entries) for j, cell in enumerate(row))
    if has_blanks and not (shape.row_labels and shape.column_labels):
        # A row or a column that is wholly blank cannot be told from a margin.
        is_whole = len(shape.entries) == width and shape.lines[-1] - shape.lines[0] == width - 1
        require(
            is_whole and (shape.row_labels or shape.column_labels or not has_margin),
            f"{source.path}: a matrix with blank entries needs labels for its rows and columns; or write 0 for a blank",
        )


def matrix_of(rows: Rows, place: str, source: Source, decimal: str = ".") -> Matrix:
    filled = []
    size = 0
    for number, row in rows:
        if not is_blank(row):
            size += len(row)
            check_size(f"{place} {number}", edges=size)
            filled.append((number, row))
    require(filled, f"{source.path} is empty")
    shape = shape_of(filled, source.keys.get("header"))
    has_margin = shape.lines[0] > 1 or not any(row[0].strip() for _, row in filled)
    _check_shape(shape, has_margin, place, source)
    source.format = "matrix"
    source.unused("parts of the matrix", shape.left_out)
    if source.keys.get("format") != "matrix":
        source.notes.append("it was read as a matrix; instance.source_column=1 reads it as a list of edges")
    height = len(shape.entries)
    width = len(shape.entries[0])
    entries = pa.chunked_array([pa.array(itertools.chain(*shape.entries), pa.string())])
    table = Table(Columns({"entry": entries}, np.repeat(shape.lines, width), place), decimal)
    at = np.arange(height * width).reshape(height, width)
    if source.keys.get("transpose"):
        return Matrix(table, at.T, shape.column_labels, shape.row_labels)
    return Matrix(table, at, shape.row_labels, shape.column_labels)


def _is_among(matrix: Matrix, words: frozenset[str]) -> Array:
    return pc.is_in(matrix.table.columns.text["entry"], pa.array(words)).to_numpy()[matrix.at]


def _own_rows(matrix: Matrix, source: Source) -> Array | None:
    """For each column, the row of the same pair. None if rows and columns are two sides."""
    height, width = matrix.at.shape
    rows = matrix.row_labels
    columns = matrix.column_labels
    if source.reading.bipartite:
        return None
    if rows and columns and set(columns) <= set(rows):
        number = {label: row for row, label in enumerate(rows)}
        return np.array([number[label] for label in columns])
    if rows and columns and not set(rows).isdisjoint(columns):
        hint = "instance.transpose=true if the rows are the patients, or " if set(rows) <= set(columns) else ""
        raise InputError(
            f"{source.path}: {listed(x for x in columns if x not in rows)} has a column and no row; set {hint}"
            "instance.bipartite=true if rows and columns are two sides"
        )
    if height == width and not source.reading.arrivals:
        if rows and columns:
            source.notes.append(
                f"the row {rows[0]!r} and the column {columns[0]!r} were taken for one pair, and so on in order; "
                "instance.bipartite=true makes them two sides"
            )
        return np.arange(width)
    require(
        not source.reading.caps,
        f"{source.path} has {height:,} rows and {width:,} columns, so which donor and patient are a pair is not "
        "known; give each pair's row and column the same label, and each altruist a row only",
    )
    source.notes.append("the rows and the columns were taken for the two sides of a bipartite graph")
    return None


def _values(matrix: Matrix, is_own: Array, source: Source) -> Array:
    """Each entry as a number, and NaN for a word that means no. `is_own` marks each pair's entry for itself."""
    says_no = _is_among(matrix, NO)
    is_cross = _is_among(matrix, frozenset({CROSS}))
    says_yes = _is_among(matrix, YES)
    if (says_no | is_cross | is_own).all():
        says_yes |= is_cross & ~is_own
    says_no |= is_cross & is_own
    is_word = np.zeros(matrix.at.size, np.bool_)
    is_word[matrix.at] = says_no | says_yes
    table = matrix.table._replace(columns=matrix.table.columns.blanked(is_word, ["entry"]))
    numbers = numbers_of(table, ["entry"], source)["entry"][matrix.at]
    return np.where(says_no, np.nan, np.where(says_yes, 1.0, numbers))


def _is_edge(values: Array, is_own: Array, source: Source) -> Array:
    """The mask of the entries that are edges. If negative numbers mean no edge, 0 is by default an ordinary score."""
    zeros = (values == 0) & ~is_own
    zero_is_a_score = source.keys.get("zeros")
    if zero_is_a_score is None:
        zero_is_a_score = bool((values[~is_own] < 0).any())
        if zero_is_a_score and zeros.any():
            source.notes.append(
                f"its negative entries say no, so {counted(int(zeros.sum()), 'zero')} taken for a score; "
                "instance.zeros=false overrides"
            )
    return (values > 0) | (zeros & zero_is_a_score)


def _vertices(matrix: Matrix, own_rows: Array | None, source: Source) -> Vertices:
    if own_rows is None:
        return two_sides(source, matrix.at.shape, matrix.row_labels, matrix.column_labels)
    height = len(matrix.at)
    labels: Sequence[str] = matrix.row_labels or matrix.column_labels or Numerals(height)
    altruist = ~np.isin(np.arange(height), own_rows)
    if altruist.any():
        source.notes.append(f"these rows have no column, and are altruists: {listed(np.array(labels)[altruist])}")
    return Vertices(labels, lambda row: source.path, altruist=altruist if altruist.any() else None)


def _is_undirected(edges: Edges) -> bool:
    """Whether the matrix is symmetric, or has only one triangle."""
    if edges.vertices.altruist is not None:
        return False
    if (edges.u <= edges.v).all() or (edges.u >= edges.v).all():
        return True
    forward = np.lexsort((edges.v, edges.u))
    backward = np.lexsort((edges.u, edges.v))
    mirrored = [(edges.u, edges.v), (edges.v, edges.u), *((x, x) for x in (edges.p, edges.weight) if x is not None)]
    return all((one[forward] == other[backward]).all() for one, other in mirrored)


def _seems_to_be_of_pairs(square: Array) -> bool:
    """Whether rows and columns seem to be the same pairs: the diagonal is empty, and not by chance. NaN is no edge."""
    is_empty = np.isnan(square)
    size = len(square)
    if size < 3 or is_empty.all() or not is_empty.diagonal().all():
        return False
    empty_share = (is_empty.sum() - size) / (square.size - size)
    return np.array_equal(square, square.T, equal_nan=True) or empty_share**size < _SIGNIFICANCE


def _check_two_sides(entries: Array, source: Source) -> None:
    """Refuse a rectangular matrix that seems to be a square one with a few rows or columns of other values."""
    kind = "row" if entries.shape[0] > entries.shape[1] else "column"
    upright = entries if kind == "row" else entries.T
    extra = upright.shape[0] - upright.shape[1]
    if not 1 <= extra <= _MAX_EXTRA_ROWS:
        return
    rows = f"1 {kind}" if extra == 1 else f"{extra} {kind}s"
    for place, square in (("first", upright[extra:]), ("last", upright[:-extra])):
        require(
            not _seems_to_be_of_pairs(square),
            f"{source.path} looks like a square matrix with {rows} of other values, which come "
            f"{place}; remove those, or set instance.bipartite=true if rows and columns are two sides",
        )


def _edges_of(matrix: Matrix, own_rows: Array | None, source: Source) -> Edges:
    """Entry (i, j) is an arc from i to j."""
    height, width = matrix.at.shape
    is_own = np.zeros((height, width), np.bool_)
    if own_rows is not None:
        is_own[own_rows, np.arange(width)] = True
    values = _values(matrix, is_own, source)
    is_edge = _is_edge(values, is_own, source)
    if own_rows is None and not (source.reading.bipartite or source.reading.arrivals or matrix.row_labels):
        _check_two_sides(np.where(is_edge, values, np.nan), source)
    u, column = np.nonzero(is_edge)
    v = height + column if own_rows is None else own_rows[column]
    places = matrix.at[u, column]
    entries = values[u, column]
    edges = Edges(_vertices(matrix, own_rows, source), u, v, lambda row: matrix.table.columns.where(places[row]))
    if source.keys.get("p_column") is not None:
        edges.p = entries if source.takes("p", "the entries") else None
    elif (entries != 1).any():
        edges.weight = entries if source.takes("weight", "the entries") else None
        if (entries <= 1).all():
            source.notes.append("if its entries are probabilities, set instance.p_column=entries")
    return edges


def _label_in_order(edges: Edges, vertices: Vertices, source: Source) -> None:
    count = len(vertices.labels)
    height = len(edges.vertices.labels)
    require(count == height, f"instance.vertices lists {count:,} vertices, and {source.path} has {height:,} rows")
    source.notes.append("its rows have no labels, and were taken in the order of instance.vertices")
    edges.vertices.labels = vertices.labels.to_pylist()


def content_of(matrix: Matrix, source: Source, vertices: Vertices | None) -> Edges:
    """The matrix as a bipartite graph, an undirected graph or a pool. `vertices` come from `instance.vertices`."""
    own_rows = _own_rows(matrix, source)
    edges = _edges_of(matrix, own_rows, source)
    is_graph = not source.reading.caps and _is_undirected(edges)
    if vertices:
        if own_rows is not None and not (matrix.row_labels or matrix.column_labels):
            _label_in_order(edges, vertices, source)
        edges = with_listed_vertices(edges, vertices, source)
    if own_rows is None:
        return edges
    if is_graph:
        source.notes.append("it is symmetric or triangular, so an entry was taken for an undirected edge")
        return edges
    if source.keys.get("transpose") is None:
        source.notes.append(
            "a row was taken for a donor and a column for a patient; instance.transpose=true swaps them"
        )
    return as_pool(edges, source)
